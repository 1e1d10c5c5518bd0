"""Writes three more kinds of tree-shaped model into a folder, for `against_solvers.py`.

    python benchmarks/textbook_models.py FOLDER [--seed N]

They have what the built-in applications lack: equations, continuous variables inside a deep tree's blocks,
and clauses.
"""

import argparse
from pathlib import Path

import numpy as np

import treecrg
from treecrg import Block, Problem, binary, continuous, total


def crew_pairing(rng: np.random.Generator, days: int = 20, flights: int = 24, pairings: int = 130) -> Problem:
    """Set partitioning: each flight is in exactly one pairing, and a few pairings run into the next day."""
    covers: list[list[treecrg.Variable]] = [[] for _ in range(days * flights)]
    costs: list[list[treecrg.Expression]] = [[] for _ in range(days)]
    for day in range(days):
        for number in range(pairings):
            legs = day * flights + rng.choice(flights, rng.integers(2, 6), replace=False)
            if day + 1 < days and rng.random() < 0.2:
                legs[len(legs) // 2 :] += flights
            pairing = binary(f"pairing[{day},{number}]")
            costs[day].append(int(40 + 10 * len(legs) + rng.integers(30)) * pairing)
            for leg in legs:
                covers[leg].append(pairing)
    blocks = []
    for day in range(days):
        charter = binary(f"charter{day}", shape=flights)
        rows = [total(covers[day * flights + leg]) + charter[leg] == 1 for leg in range(flights)]
        blocks.append(Block(f"day{day}", rows, objective=total(costs[day]) + 120 * charter.sum()))
    return Problem(blocks, name="crew_pairing")


def regional_depots(rng: np.random.Generator, regions: int = 31, own: int = 8, border: int = 4) -> Problem:
    """Capacitated facility location in regions on a binary tree. A border's sites serve both its sides."""
    customers = 25
    borders = [binary(f"border{region}", shape=border) for region in range(regions)]
    blocks = []
    for region in range(regions):
        sides = [side for side in (region, 2 * region + 1, 2 * region + 2) if side < regions]
        opened = np.concatenate([binary(f"site{region}", shape=own), *(borders[side] for side in sides)])
        sites, clients = rng.random((opened.size, 1, 2)), rng.random((customers, 2))
        demand, capacity = rng.integers(5, 36, customers), rng.integers(40, 160, opened.size)
        carriage = (10 * np.linalg.norm(sites - clients, axis=2)).round(2)
        rent = (rng.integers(0, 90, opened.size) + rng.uniform(20, 30, opened.size) * capacity**0.5).round()
        ship = continuous(f"ship{region}", shape=carriage.shape)
        rows = {"demand": ship.sum(axis=0) == demand, "capacity": ship.sum(axis=1) <= capacity * opened}
        blocks.append(Block(f"region{region}", rows, objective=rent @ opened + (carriage * ship).sum()))
    return Problem(blocks, name="regional_depots")


def satisfiability(rng: np.random.Generator, modules: int = 15, size: int = 30, shared: int = 10) -> Problem:
    """Weighted maximum 3-satisfiability, in modules on a random tree, with six clauses for each variable."""
    variables: list[list[treecrg.Variable]] = []
    blocks = []
    for module in range(modules):
        parent = variables[rng.integers(module)] if module else []
        taken = [parent[at] for at in rng.permutation(len(parent))[:shared]]
        variables.append(taken + [binary(f"x[{module},{at}]") for at in range(size - len(taken))])
        broken, rows = binary(f"broken{module}", shape=6 * size), []
        for clause in range(broken.size):
            chosen = [variables[module][at] for at in rng.choice(size, 3, replace=False)]
            rows.append(total(x if rng.random() < 0.5 else 1 - x for x in chosen) + broken[clause] >= 1)
        blocks.append(Block(f"module{module}", rows, objective=rng.integers(1, 11, broken.size) @ broken))
    return Problem(blocks, name="satisfiability")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    for build in (crew_pairing, regional_depots, satisfiability):
        treecrg.write(build(np.random.default_rng(options.seed)), options.folder / f"{build.__name__}.mps")


if __name__ == "__main__":
    main()
