"""Text cut into rows and cells, and those read as named columns of numbers."""
