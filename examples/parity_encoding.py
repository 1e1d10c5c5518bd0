"""An encoding of your own: the parity function of section 5.4 of Angulo and Dey's paper.

On the parity gadget the built-in encodings need exponentially many rows. This one needs a single row.
"""

import treecrg
from treecrg.problems import parity_gadget


class Parity(treecrg.Encoding):
    """A key is a tuple of boundary positions. Its function is 1 where an odd number of them are 1.

    The paper's function is `tau * (-1) ** sum(z)`. On the gadget, that is linear in `tau` and this one.
    """

    def separate(self, mismatch):
        # The family has one member here; treecrg adds it only if it is violated.
        return [tuple(range(mismatch.width))]

    def evaluate(self, key, signatures):
        return signatures[:, key].sum(axis=1) % 2

    def linearise(self, key, boundary, sign):
        odd, pairs = treecrg.binary("odd"), treecrg.integer("pairs", 0, len(key) // 2)
        return odd, [treecrg.total(boundary[position] for position in key) == 2 * pairs + odd]


result = treecrg.solve(parity_gadget(12), method="crg", encoding=Parity(), preset="paper")
print(result.status, result.objective, "with", result.rows, "generated row")
