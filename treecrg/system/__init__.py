"""Threads and processes. Nothing here imports the rest of the package."""
