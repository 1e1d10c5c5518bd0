"""One run: settings, plan, portfolio, limits, checkpoints and result. `solve` starts here."""
