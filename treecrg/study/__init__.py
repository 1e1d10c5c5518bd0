"""The paper's study: its baselines, and suites of runs."""
