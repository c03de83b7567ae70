"""Read a well, find it among the traces, and tie it to them."""
