"""Random streams, chunks, running moments, stopping rules, and the compiling of kernels."""
