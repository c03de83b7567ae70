"""Text tables: Q, horizons, velocities and first breaks."""
