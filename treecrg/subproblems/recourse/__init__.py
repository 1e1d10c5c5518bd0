"""A block's cost as a function of the variables that reach into it."""
