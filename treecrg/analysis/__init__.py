"""The questions around an optimum: starts, fixed decisions, risk, the VSS and the EVPI, and conflicts."""
