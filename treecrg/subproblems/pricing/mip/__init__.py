"""Any block, on the backend."""
