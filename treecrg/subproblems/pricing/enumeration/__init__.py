"""What the kernels share when they enumerate columns."""
