"""Other libraries' models in memory. None of the libraries is imported before one of its models is given."""
