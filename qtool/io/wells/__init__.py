"""Read well logs and checkshots."""
