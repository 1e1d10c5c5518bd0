"""The readers' fast paths give what the parsers give alone: the same model and notes, or the same refusal."""

import random
from math import inf

import pytest

import treecrg
from tests.formats.damage import mutated
from tests.formats.samples import save
from treecrg.formats.lp import bulk as lp_bulk
from treecrg.formats.mps import bulk as mps_bulk
from treecrg.model.digest import model_digest

NAMES = ["x", "y1", "e2", "z[1,-2]", "w(a-b).c", "é", "_u", "gen(1)", "v[1:2]", "bin", "St"]
NUMBERS = ["1", "2.5", ".5", "3.", "1e2", "2E-1", "0"]
TRIALS = 400


def random_lp(rng):
    gap = rng.choice([[" "], [" "], [" ", "  ", "\t", "\n ", "\n"], ["", " "]])
    names = NAMES[: rng.choice([8, len(NAMES)])]

    def terms():
        words = []
        for name in rng.sample(names, rng.randint(1, 5)):
            sign, number = rng.choice("+-"), rng.choice(NUMBERS)
            words += rng.choice([[sign], [sign, number], [sign + number], [sign, "-" + number]])
            words.append(name)
        return "".join(word + rng.choice(gap) for word in words[rng.random() < 0.3 :])

    def row(at):
        label = rng.choice(["", f"r{at}: ", f"r{at}: ", f"{at}-a: ", f"r{at} :"])
        side = rng.choice(["", "-", "+", "- "]) + rng.choice(NUMBERS)
        ending = rng.choice(["<=", ">=", "=", "=<", ">", "=="])
        plain = f" {label}{terms()}{ending} {side}\n"
        return rng.choice([plain, plain, f" {label}-4 <= {terms()}<= 1e30 \\ why\n\n"])

    forms = ["@ free", "@ <= 4", "-inf <= @ <= +2", "@ >= -1", "1 <= @", "@ = 1", "3 >= @"]
    bounds = [f" {rng.choice(forms).replace('@', name)}\n" for name in rng.sample([*names, "idle"], 5)]
    title = rng.choice(["", "\\ SCIP STATISTICS\n"]) if "" not in gap else ""
    return (
        f"{title}Maximize\n obj: {terms()}+ 3\nSubject To\n{''.join(map(row, range(6)))}"
        f"Bounds\n{''.join(bounds)}Generals\n {' '.join(rng.sample(names, 3))}\nEnd\n"
    )


def random_mps(rng):
    lines = []
    for name in rng.sample(NAMES, 6):
        if rng.random() < 0.4:
            lines.append(f" M 'MARKER' '{rng.choice(['INTORG', 'INTEND'])}'")
        pairs = [f"{row} {rng.choice(NUMBERS)}" for row in rng.sample(["cost", "free", "a", "b", "c"], 3)]
        for group in rng.choice([[pairs[:2], pairs[2:]], [[pair] for pair in pairs]]):
            lines += [f"  {name}\t{'  '.join(group)}", *rng.choice([[], [], [""], ["* note"]])]
    return (
        "ROWS\n N cost\n L a\n N free\n G b\n E c\nCOLUMNS\n" + "\n".join(lines) + "\nRHS\n R a 1\nENDATA\n"
    )


def outcome(path):
    try:
        problem = treecrg.read(path)
    except treecrg.InputError as error:
        return str(error)
    return model_digest(problem.model), problem.model.rows, problem.notes


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("written", "module", "step"),
    [
        (random_lp, lp_bulk, "word_spans"),
        (random_mps, mps_bulk, "_fill"),
    ],
    ids=["lp", "mps"],
)
def test_fast_paths_agree(tmp_path, monkeypatch, written, module, step):
    """On random files and damaged ones, wherever the pieces end."""
    rng, calls, original, read = random.Random(0), [], getattr(module, step), 0
    monkeypatch.setattr(module, step, lambda *arguments: calls.append(1) or original(*arguments))
    monkeypatch.setattr(lp_bulk, "SHORTEST_RUN", 1)
    for trial in range(TRIALS):
        text = written(rng)
        path = save(tmp_path, {"m": mutated(text, rng) if trial % 2 else text})
        monkeypatch.setattr(module, "SHORTEST_TEXT", inf)
        expected = outcome(path)
        monkeypatch.setattr(module, "SHORTEST_TEXT", 0)
        monkeypatch.setattr(module, "CHUNK", rng.choice([rng.randint(10, 100), 10_000]))
        assert outcome(path) == expected, path.read_text()
        read += not isinstance(expected, str)
    assert min(read, len(calls)) > TRIALS / 3
