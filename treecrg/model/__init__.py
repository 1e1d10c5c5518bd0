"""What is solved: expressions, blocks, scenario trees, `Program` and `Tree`."""
