"""Other libraries' models in memory. Each library is imported on first use."""
