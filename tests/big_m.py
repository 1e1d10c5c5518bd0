"""Stars whose blocks switch a flow by a big M, with optima found by enumeration and no solver."""

from itertools import product

import numpy as np

from treecrg import Block, Problem, binary, continuous, integer

FORMS = ("cover", "stock", "inverted", "shared", "indicator", "equation")
"""In "stock" and "equation" no bound on the flow follows from the rows, so the M stays."""


def _block(name, form, big, need, site, rng):
    """The block, and its least cost for each value of the shared binary."""
    switch, trucks = binary(f"z{name}"), integer(f"k{name}", 0, 4)
    flow, short, spare = (continuous(f"{letter}{name}") for letter in "wus")
    a, b, c, per_truck, fixed, cheap = rng.uniform(1, 8, 6).round(2).tolist()
    dear = cheap + round(rng.uniform(2, 30), 2)
    # Some number of trucks suits the open switch, whatever the site does.
    low = round(b * int(rng.integers(1, 4)) - a - rng.uniform(0, 1), 2) + 0.005
    high = low + b + c
    load = b * trucks - a * switch + c * site
    covered = flow + short >= need
    rows = {
        "cover": [flow <= big * switch, covered],
        "stock": [flow <= big * switch, flow + short - spare == need],
        "inverted": [flow + big * switch <= big, covered],
        "shared": [flow <= big * site, flow + short - spare == need],
        "indicator": [short >= need - big * switch, covered],
        "equation": [flow + spare == big * switch, covered],
    }[form]

    def cost(x, z, k):
        flows = {"inverted": not z, "shared": x}.get(form, z)
        return per_truck * k + fixed * z + (cheap if flows else dear)

    choices = list(product((0, 1), range(5)))
    least = [min(cost(x, z, k) for z, k in choices if low <= b * k - a * z + c * x <= high) for x in (0, 1)]
    objective = per_truck * trucks + fixed * switch + cheap / need * flow + dear / need * short
    return Block(name, [load >= low, load <= high, *rows], objective), least


def star(big, need, seed, forms=FORMS):
    """A problem with a block of each form, and its optimum."""
    rng = np.random.default_rng(seed)
    sites, prices = [binary("x0"), binary("x1")], rng.uniform(0, 9, 2).round(2).tolist()
    hub = Block("hub", [sites[0] + sites[1] <= 1], prices[0] * sites[0] + prices[1] * sites[1])
    blocks, least = zip(
        *(_block(str(at), form, big, need, sites[at % 2], rng) for at, form in enumerate(forms)), strict=True
    )
    optimum = min(
        np.dot(prices, x) + sum(costs[x[at % 2]] for at, costs in enumerate(least))
        for x in ((0, 0), (0, 1), (1, 0))
    )
    return Problem([hub, *blocks]), float(optimum)
