"""Run a method over a file or stream: blocks, halos, threads, clusters and progress."""
