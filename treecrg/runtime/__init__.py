"""What every method runs under: its budget, its threads, its bounds and its progress."""
