"""The `treecrg` command."""
