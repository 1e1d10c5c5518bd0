"""Where numba caches the kernels, and who compiles them."""
