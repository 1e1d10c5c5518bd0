"""Two-stage programs by one branch-and-cut tree over the first stage. `search` holds the loop."""
