"""`treecrg bench`: a suite gives jobs, each job gives a run, and a folder keeps the runs for the analysis."""
