"""What every method runs under: its budget, its bounds and its progress."""
