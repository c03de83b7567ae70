"""SEG-Y and SU files, and their geometry."""
