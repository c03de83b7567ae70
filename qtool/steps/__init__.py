"""Run the science over a whole input: which traces are read, and in what blocks."""
