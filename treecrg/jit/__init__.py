"""The compiler of kernels, and its cache."""
