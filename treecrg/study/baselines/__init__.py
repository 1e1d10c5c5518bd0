"""Methods other than CRG: the backend alone, and integer L-shaped."""
