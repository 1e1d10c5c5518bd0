"""Small problems on which the encodings differ (section 5 of the paper)."""

from treecrg.core.expressions import binary, integer, total
from treecrg.core.problem import Block, Problem
from treecrg.problems.arguments import require_whole


def parity_gadget(size: int) -> Problem:
    """Two blocks that share `tau` and `size` binaries `z` (section 5.4). The optimum is 0.

    Each block earns 1 when `tau` is 1, for which one needs an even number of ones in `z` and the other an odd
    number. The built-in encodings need exponentially many rows to prove that they cannot agree.
    """
    require_whole("size", size, 1, 100_000)
    tau, z = binary("tau"), [binary(f"z{position}") for position in range(1, size + 1)]

    def block(name: str, remainder: int) -> Block:
        pairs = integer(f"pairs_{name}", 0, size // 2)
        rows = [total(z) == 2 * pairs + remainder * tau, *(entry <= tau for entry in z)]
        return Block(name, rows, objective=-tau)

    return Problem([block("even", 0), block("odd", 1)], name=f"parity-{size}")
