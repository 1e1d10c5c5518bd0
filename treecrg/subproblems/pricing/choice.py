"""Which pricer a block gets: that of the first kind to say that it fits."""

from collections.abc import Callable

from treecrg.subproblems.pricing import linearised
from treecrg.subproblems.pricing.binary import pricer as binary
from treecrg.subproblems.pricing.covering import pricer as covering
from treecrg.subproblems.pricing.general import pricer as general
from treecrg.subproblems.pricing.kind import Block, Choice
from treecrg.subproblems.pricing.mip import pricer as mip
from treecrg.subproblems.pricing.packing import pricer as packing
from treecrg.subproblems.pricing.rows import pricer as rows


def choose(block: Block) -> Choice:
    return next(choice for fit in KINDS if (choice := fit(block)))


KINDS: tuple[Callable[[Block], Choice | None], ...] = (
    packing.fit,
    covering.fit,
    linearised.fit,
    rows.fit_binaries,
    general.fit,
    rows.fit,
    binary.fit,
    mip.fit,
)
