"""SEG-Y, SU, headers and text tables."""
