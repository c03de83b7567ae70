"""Work out how a file is laid out, and how it departs from the standard."""
