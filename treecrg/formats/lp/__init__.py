"""LP files in the CPLEX dialect. `parser` reads them."""
