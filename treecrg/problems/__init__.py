"""Generators of test problems."""

from treecrg.problems.facility import facility_expansion
from treecrg.problems.gadgets import covering_gadget, opposing_faces_gadget, parity_gadget
from treecrg.problems.graphs import dominating_set, stable_set

__all__ = [
    "covering_gadget",
    "dominating_set",
    "facility_expansion",
    "opposing_faces_gadget",
    "parity_gadget",
    "stable_set",
]
