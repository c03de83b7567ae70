"""Open a file or a pipe of traces, and detect its layout and its faults."""
