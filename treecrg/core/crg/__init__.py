"""Column-and-row generation: the loop, and one module for each of its steps."""
