"""The tables and figures of section 7 of the paper, from any set of runs."""
