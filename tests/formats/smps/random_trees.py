"""Random stochastic programs, as SMPS files and as an extensive form that is built without the reader.

Data is a dict from a line's first fields to its value. Stage t has the columns x{t} (binary) and y{t},
and the rows p{t} and q{t}.
"""

import itertools
import math
import random
from typing import NamedTuple

import treecrg
from tests.formats.samples import stock


class Node(NamedTuple):
    label: str
    weight: float
    data: dict
    ancestors: tuple[str, ...]  # The label at each stage up to its own.


def random_program(seed, kind):
    """The files, and the problem that they state."""
    rng = random.Random(seed)
    stages = rng.randint(2, 4)
    core = {key: value for stage in range(stages) for key, value in _draw(rng, stage, 0.7).items()}
    core |= {("UP bnd", f"y{stage}"): 30 for stage in range(stages)}
    text, nodes = (_scenarios if kind == "SCENARIOS" else _elements)(rng, stages, core, kind)
    time = "".join(f" x{stage} p{stage} T{stage}\n" for stage in range(stages))
    return stock(text, _core_file(core, stages), f"PERIODS\n{time}ENDATA"), _extensive_form(nodes)


def _draw(rng, stage, share):
    """Values for a share of a stage's numbers."""
    rows = [f"p{stage}", f"q{stage}"]
    columns = [*(f"x{earlier}" for earlier in range(stage + 1)), f"y{stage}"]
    ranges = dict.fromkeys(itertools.product(["RHS", *columns], rows), (-2, 4))
    ranges |= {(f"x{stage}", "cost"): (-3, 6), (f"y{stage}", "cost"): (0, 4)}
    ranges |= {
        (f"y{stage}", rows[0]): (1, 3),
        (f"y{stage}", rows[1]): (-3, -1),
        ("UP bnd", f"y{stage}"): (4, 20),
    }
    return {key: rng.randint(*limits) for key, limits in ranges.items() if rng.random() < share}


def _lines(data, end=""):
    return "".join(f" {first} {second} {value}{end}\n" for (first, second), value in data.items())


def _core_file(core, stages):
    def lines_of(name):
        return _lines({key: value for key, value in core.items() if key[0] == name})

    rows = "".join(f" G p{stage}\n L q{stage}\n" for stage in range(stages))
    names = [f"{letter}{stage}" for stage in range(stages) for letter in "xy"]
    columns = "".join(lines_of(name) or f" {name} cost 0\n" for name in names)
    bounds = lines_of("UP bnd") + "".join(f" BV bnd x{stage}\n" for stage in range(stages))
    return f"ROWS\n N cost\n{rows}COLUMNS\n{columns}RHS\n{lines_of('RHS')}BOUNDS\n{bounds}ENDATA"


def _probabilities(rng, count):
    shares = [rng.randint(1, 5) for _ in range(count)]
    return [share / sum(shares) for share in shares]


def _scenarios(rng, stages, core, _):
    text, nodes = "SCENARIOS\n", {}
    paths, data = {"ROOT": ("", *["ROOT"] * stages)}, {"ROOT": core}
    for index, probability in enumerate(_probabilities(rng, rng.randint(1, 6))):
        name, parent, branch = f"s{index}", rng.choice(list(paths)), rng.randrange(1, stages)
        changes = {key: value for at in range(branch, stages) for key, value in _draw(rng, at, 0.3).items()}
        paths[name], data[name] = (*paths[parent][:branch], *[name] * stages), data[parent] | changes
        text += f" SC {name} {parent} {probability} T{branch}\n{_lines(changes)}"
        for stage in range(stages):
            path = paths[name][: stage + 1]
            before = nodes[path].weight if path in nodes else 0
            nodes[path] = Node(path[-1], before + probability, data[name], path)
    return text, list(nodes.values())


def _elements(rng, stages, core, kind):
    text, level = f"{kind}\n", [Node("", 1, core, ("",))]
    nodes, unused = list(level), {stage: list(_draw(rng, stage, 1)) for stage in range(stages)}
    for stage in range(1, stages):
        elements = []
        for index in range(rng.randint(0, 2 if stages < 4 else 1)):
            # A block may also reveal numbers of later stages.
            places = [stage] if kind == "INDEP" else [stage, rng.randrange(stage, stages), stage]
            keys = [(at, unused[at].pop(rng.randrange(len(unused[at])))) for at in places if unused[at]]
            outcomes = []
            for probability in _probabilities(rng, rng.randint(2, 3)):
                values = {key: _draw(rng, at, 1)[key] for at, key in keys}
                first = outcomes[0][1] if outcomes else {}
                differences = {key: value for key, value in values.items() if first.get(key) != value}
                outcomes.append((probability, values))
                if kind == "INDEP":
                    text += _lines(values, f" T{stage} {probability}")
                else:
                    text += f" BL b{stage}{index} T{stage} {probability}\n{_lines(differences)}"
            elements.append(outcomes)
        level = [child for node in level for child in _children(node, elements)]
        nodes += level
    return text, nodes


def _children(node, elements):
    for branch, outcomes in enumerate(itertools.product(*elements), 1):
        label = node.label or "S"
        if elements:
            label += f"{branch}" if label == "S" else f".{branch}"
        weight = node.weight * math.prod(probability for probability, _ in outcomes)
        changes = {key: value for _, values in outcomes for key, value in values.items()}
        yield Node(label, weight, node.data | changes, (*node.ancestors, label))


def _extensive_form(nodes):
    blocks = []
    for label, weight, data, ancestors in nodes:
        stage = len(ancestors) - 1
        end = f"@{label}" if stage else ""
        x, y = f"x{stage}", f"y{stage}"
        columns = {f"x{at}": treecrg.binary(f"x{at}@{each}".rstrip("@")) for at, each in enumerate(ancestors)}
        columns[y] = treecrg.continuous(y + end, upper=data["UP bnd", y])
        p, q, cost = (
            treecrg.total(data.get((name, row), 0) * columns[name] for name in names)
            - data.get(("RHS", row), 0)
            for row, names in [(f"p{stage}", columns), (f"q{stage}", columns), ("cost", [x, y])]
        )
        rows = {f"p{stage}{end}": p >= 0, f"q{stage}{end}": q <= 0}
        blocks.append(treecrg.Block(f"T{stage}{end}", rows, weight * cost))
    return treecrg.Problem(blocks)
