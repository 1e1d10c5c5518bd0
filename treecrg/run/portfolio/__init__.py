"""Several methods at once, which share their solutions and bounds, and the cores between them."""
