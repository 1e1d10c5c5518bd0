"""Where compiled kernels are kept, and who compiles them. No kernel's code depends on this package."""
