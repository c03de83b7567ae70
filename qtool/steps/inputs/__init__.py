"""An input, and what the options say of it: its start, edges, velocities and Q."""
