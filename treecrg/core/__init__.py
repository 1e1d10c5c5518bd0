"""The problem, the CRG loop and the protocols that its parts implement."""
