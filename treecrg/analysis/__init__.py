"""The questions around an optimum: starts, fixed decisions, risk, the worth of foresight, and conflicts."""
