"""The search tree that every branching method works on."""
