"""Products of literals in the objective of `rows`, as linear functions that never lie above them.

A reward is shared out among its free literals, and a penalty is charged in part on their sum. Any shares give
a bound; each node moves them towards those that its own solution makes tight.
"""

from typing import NamedTuple

from treecrg.jit.compiler import vectorised
from treecrg.numerics.arrays import Floats, Places
from treecrg.subproblems.pricing.parameters import TUNED
from treecrg.subproblems.pricing.rows.tableau import Node


class Products(NamedTuple):
    """Product `p` has the literals from `starts[p]`; `signs` is 1 for a variable and -1 for its complement.

    `shares` has one entry for each literal. A penalty uses only its first.
    """

    starts: Places
    variables: Places
    signs: Floats
    weights: Floats
    shares: Floats


@vectorised
def fold(products: Products, node: Node, undecided: Places, cost: Floats) -> float:
    """Move the products with at most one free literal into the cost, and return their constant.

    `undecided` holds a count and then the others.
    """
    kept, constant = 0, 0.0
    for index in range(1, undecided[0] + 1):
        product, free, last, broken = undecided[index], 0, products.starts[0], False
        for at in range(products.starts[product], products.starts[product + 1]):
            variable = products.variables[at]
            is_free = node.lower[variable] < node.upper[variable]
            broken |= (not is_free) & ((node.lower[variable] > 0.5) != (products.signs[at] > 0))
            free, last = free + is_free, at if is_free else last
        if broken:
            continue
        if free > 1:
            kept += 1
            undecided[kept] = product
        elif free:
            constant += _charge(products, last, products.weights[product], cost)
        else:
            constant += products.weights[product]
    undecided[0] = kept
    return constant


@vectorised
def underestimate(products: Products, node: Node, undecided: Places, cost: Floats) -> float:
    """Add the undecided products' linear forms to the cost, and return their constant."""
    constant = 0.0
    for index in range(1, undecided[0] + 1):
        product = undecided[index]
        first, last = products.starts[product], products.starts[product + 1]
        weight = products.weights[product]
        if weight > 0:
            part = weight * products.shares[first]
            if part > 0:
                constant -= part * (last - first - 1)
                for at in range(first, last):
                    constant += _charge(products, at, part, cost)
        else:
            total = 0.0
            for at in range(first, last):
                total += products.shares[at] * _is_free(products, node, at)
            for at in range(first, last):
                part = weight * products.shares[at] * _is_free(products, node, at) / total
                constant += _charge(products, at, part, cost)
    return constant


@vectorised
def learn(products: Products, node: Node, undecided: Places, errors: Floats) -> None:
    """Move the shares, and add to each variable's error what its products were underestimated by."""
    shares = products.shares
    for index in range(1, undecided[0] + 1):
        product = undecided[index]
        first, last = products.starts[product], products.starts[product + 1]
        weight = products.weights[product]
        excess, mean, total = 1.0, 0.0, 0.0
        for at in range(first, last):
            truth, share = _truth(products, node, at), shares[at] * _is_free(products, node, at)
            excess, mean, total = excess + truth - 1, mean + share * truth, total + share
        if weight > 0:
            error = weight * (max(excess, 0.0) - shares[first] * excess)
            shares[first] = min(max(shares[first] + TUNED.learning_rate * excess, 0.0), 1.0)
        else:
            mean /= total
            error = -weight * (mean - max(excess, 0.0))
            for at in range(first, last):
                if _is_free(products, node, at):
                    moved = shares[at] / total + TUNED.learning_rate * (mean - _truth(products, node, at))
                    shares[at] = max(moved, TUNED.least_share)
        for at in range(first, last):
            errors[products.variables[at]] += error


@vectorised
def value_at(products: Products, undecided: Places, point: Floats) -> float:
    total = 0.0
    for index in range(1, undecided[0] + 1):
        product, met = undecided[index], True
        for at in range(products.starts[product], products.starts[product + 1]):
            met &= (point[products.variables[at]] > 0.5) == (products.signs[at] > 0)
        total += products.weights[product] * met
    return total


@vectorised
def _charge(products: Products, at: int, amount: float, cost: Floats) -> float:
    """Make a literal cost the amount. Returns the constant that a complement brings."""
    cost[products.variables[at]] += amount * products.signs[at]
    return amount if products.signs[at] < 0 else 0.0


@vectorised
def _is_free(products: Products, node: Node, at: int) -> bool:
    return node.lower[products.variables[at]] < node.upper[products.variables[at]]


@vectorised
def _truth(products: Products, node: Node, at: int) -> float:
    return 0.5 + products.signs[at] * (node.values[products.variables[at]] - 0.5)
