"""What treecrg asks of the operating system."""
