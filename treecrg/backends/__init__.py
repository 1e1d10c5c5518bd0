"""One interface over HiGHS, SCIP and Gurobi. Nothing else imports a solver."""
