"""Generators of test problems."""

from treecrg.problems.facility import facility_expansion
from treecrg.problems.gadgets import parity_gadget
from treecrg.problems.graphs import dominating_set, stable_set

__all__ = ["dominating_set", "facility_expansion", "parity_gadget", "stable_set"]
