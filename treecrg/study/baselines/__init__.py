"""The methods that the paper compares CRG with: integer L-shaped, and scenario decomposition."""
