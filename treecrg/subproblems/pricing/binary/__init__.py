"""What every block of binaries has: local search, and side rows."""
