"""Generators of test problems."""

from treecrg.problems.commitment import unit_commitment
from treecrg.problems.facility import facility_expansion
from treecrg.problems.gadgets import covering_gadget, opposing_faces_gadget, parity_gadget
from treecrg.problems.graphs import dominating_set, stable_set
from treecrg.problems.knapsack import temporal_knapsack
from treecrg.problems.location import facility_location
from treecrg.problems.lots import lot_sizing
from treecrg.problems.network import network_design

__all__ = [
    "covering_gadget",
    "dominating_set",
    "facility_expansion",
    "facility_location",
    "lot_sizing",
    "network_design",
    "opposing_faces_gadget",
    "parity_gadget",
    "stable_set",
    "temporal_knapsack",
    "unit_commitment",
]
