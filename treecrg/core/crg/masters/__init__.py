"""The two ways to choose multipliers."""
