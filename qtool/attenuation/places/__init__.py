"""Where the loss departs from that of the whole input."""
