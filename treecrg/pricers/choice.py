"""Which pricer a block gets: that of the first kind to say that it fits."""

from collections.abc import Callable

from treecrg.pricers import binary, covering, general, linearised, mip, packing, rows
from treecrg.pricers.kind import Block, Choice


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
