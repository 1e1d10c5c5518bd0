"""MPS files, whose line layout SMPS shares. `parser` reads them, and `writer` writes them."""
