"""The master problem: the first stage, and cuts on the cost of the recourse."""
