"""What `solve` certifies, `verify` accepts; and it accepts nothing false."""

import json
import math

import attrs
import numpy as np
import pytest

from tests.instances import assert_solved, frustrated_problem, pair, random_problem, reference_optimum, stock
from tests.structure.test_any_partition import random_model, random_partition
from treecrg import Block, InputError, Problem, binary, continuous, integer, solve, verify
from treecrg.cli.main import main
from treecrg.encodings import BY_NAME
from treecrg.formats import write_dec, write_mps
from treecrg.model.digest import model_digest
from treecrg.model.problem import flat_problem
from treecrg.problems import dominating_set, stable_set


@pytest.fixture
def path(tmp_path):
    return tmp_path / "proof.json"


def assert_certified(problem, path, backend="highs", **settings):
    optimum, result = reference_optimum(problem), solve(problem, certificate=path, **settings)
    assert_solved(problem, result, optimum)
    if optimum is None:
        assert result.certified_bound is None and not path.exists() and "infeasible" in result.notes[-1]
        return
    verdict = verify(problem, path, backend=backend)
    assert verdict.accepted, verdict.reason
    assert verdict.gap <= 1e-6 and verdict.objective == pytest.approx(optimum, abs=1e-5)
    assert verdict.bound == result.certified_bound
    path.unlink()


@pytest.mark.parametrize("settings", [{}, {"preset": "paper"}, {"pricing": "kernels"}], ids=str)
def test_mixed_models_are_certified(path, backend_name, settings):
    first = 10 * len(str(settings)) % 37
    for problem in [*map(random_problem, range(first, first + 6)), frustrated_problem(14), stock()]:
        assert_certified(problem, path, backend_name, **settings)


def test_copies_fixed_variables_and_shared_integers_are_certified(path):
    for seed in range(40):
        model = random_model(rng := np.random.default_rng(seed))
        assert_certified(flat_problem(model, random_partition(rng, model)), path)


@pytest.mark.parametrize("family", [stable_set, dominating_set])
@pytest.mark.parametrize("encoding", ["auto", "generalized"])
def test_graph_problems_are_certified(path, family, encoding):
    problem = family(topology="path", coupling=7, blocks=4, nodes=18, edges=40, seed=1)
    assert_certified(problem, path, encoding=encoding)


def test_an_open_gap_is_certified_as_open(path):
    result = solve(pair(), certificate=path, encoding="linear")
    verdict = verify(pair(), path)
    assert (result.status, verdict.accepted, verdict.objective) == ("stalled", True, 1)
    assert verdict.bound == pytest.approx(0, abs=1e-6) and "proves only a bound" in result.notes[-1]


def test_a_finished_checkpoint_can_be_certified_afterwards(path, tmp_path):
    solve(pair(), checkpoint=tmp_path / "run")
    assert_certified(pair(), path, checkpoint=tmp_path / "run")


def test_a_run_without_a_proof_says_so(path):
    result = solve(pair(), certificate=path, time_limit=0)
    assert result.certified_bound is None and "no certificate" in result.notes[-1] and not path.exists()


def test_a_certificate_that_cannot_be_written_does_not_cost_the_result(tmp_path):
    (folder := tmp_path / "gone").mkdir()
    result = solve(
        pair(), certificate=folder / "proof", progress=lambda _: folder.exists() and folder.rmdir()
    )
    assert (result.objective, result.certified_bound) == (1, None) and "cannot be written" in result.notes[-1]


@pytest.mark.parametrize("settings", [{"method": "lshaped"}, {"encoding": BY_NAME["vertex"]}], ids=list("me"))
def test_a_way_without_certificates_is_refused_at_once(path, settings):
    with pytest.raises(InputError, match="gives no certificate"):
        solve(pair(), certificate=path, **settings)


@pytest.fixture(scope="module")
def genuine(tmp_path_factory):
    path = tmp_path_factory.mktemp("genuine") / "proof.json"
    solve(pair(), certificate=path)
    return path.read_text()


def verdict_on(problem, path, document, **changes):
    path.write_text(json.dumps(document | {"model": model_digest(problem.model)} | changes))
    return verify(problem, path)


BLOCKS = [{"name": name.upper(), "variables": [name, "x1", "x2"], "bound": 0.5} for name in "ab"]


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"model": "0"}, "another model"),
        ({"solution": {}}, "breaks row 'B.1'"),
        ({"solution": {"b": 1, "a": 1}}, "objective is 2"),
        ({"solution": {"x1": 0.5, "x2": 0.5}, "objective": 0}, "'x1' is outside its domain"),
        ({"solution": {"b": 2, "a": -1}}, "outside its domain"),
        ({"solution": {"b": 1, "c": 0}}, "no variable 'c'"),
        ({"solution": None}, "only one of"),
        ({"objective": 0.9}, "objective is 1"),
        ({"bound": 1.001}, "give a bound of 1,"),
        ({"bound": 0.999}, "give a bound of 1,"),
        ({"rows": [], "blocks": BLOCKS}, "minima fall short"),
        (
            {"rows": [], "blocks": [BLOCKS[0] | {"bound": 2}, BLOCKS[1] | {"bound": -1}]},
            "block 'A' has a minimum of 0",
        ),
        ({"blocks": BLOCKS[:1]}, "does not have"),
        ({"blocks": [BLOCKS[0], BLOCKS[1] | {"variables": ["b"]}]}, "does not hold"),
        ({"bits": [{"variable": "x1", "base": 1, "place": 0}] * 2}, "has no bits"),
        ({"bits": [{"variable": "x1", "base": 0, "place": 1}] * 2}, "no binary digit 1"),
        ({"copies": {"x2": "x1"}}, "does not tie"),
        ({"step": 2}, "multiple of 2"),
        ({"step": -1}, "multiple of -1"),
    ],
    ids=str,
)
def test_a_changed_claim_is_rejected(genuine, path, changes, reason):
    verdict = verdict_on(pair(), path, json.loads(genuine), **changes)
    assert not verdict.accepted and reason in verdict.reason
    assert verdict.bound is None


def test_a_changed_model_is_rejected_even_with_its_own_digest(genuine, path):
    cheaper = pair(extra_cost=-0.5 * binary("a"))
    proof = json.loads(genuine) | {"solution": {"b": 1}, "step": 0}
    assert not verdict_on(cheaper, path, proof).accepted


def test_a_step_needs_integer_variables(genuine, path):
    assert "multiple of" in verdict_on(pair(extra_cost=continuous("y")), path, json.loads(genuine)).reason


def test_changed_multipliers_are_accepted_only_if_they_still_prove_the_claim(genuine, path):
    """The blocks' minima are found by brute force."""
    rng, accepted = np.random.default_rng(0), []
    for _ in range(30):
        proof = json.loads(genuine)
        proof["rows"][rng.integers(len(proof["rows"]))]["multiplier"] += rng.normal() * rng.choice([0.01, 3])
        minima = [math.inf, math.inf]
        for bits in np.ndindex(2, 2):
            values = [float(bits[0] != bits[1]), float(bits[0] == bits[1])]
            for row in proof["rows"]:
                if all(bits[at] for at in row["ones"]) and not any(bits[at] for at in row["zeros"]):
                    values[row["plus"]] += row["multiplier"]
                    values[row["minus"]] -= row["multiplier"]
            minima = np.minimum(minima, values)
        accepted.append(verdict_on(pair(), path, proof).accepted)
        assert sum(minima) > 0 or not accepted[-1]
    assert 0 < sum(accepted) < 30


def test_no_choice_of_blocks_proves_too_much(path):
    """Blocks that overlap, leave variables out or are unbounded, with a claim just past the optimum of 3."""
    n, free = integer("n", 3, 9), continuous("free", lower=-np.inf)
    problem = Problem([Block("only", [free >= n], free)])
    empty = {
        "format": "treecrg certificate",
        "format_version": 1,
        "step": 0,
        "copies": {},
        "bits": [],
        "rows": [],
    }
    for held in ([], [["free"]], [["n"]], [["n", "free"]] * 2, [["n", "free", "free"]]):
        blocks = [{"name": "", "variables": names, "bound": 3.01 / len(held)} for names in held]
        assert not verdict_on(problem, path, empty, blocks=blocks, bound=3.01).accepted
    blocks = [{"name": "", "variables": ["n", "free"], "bound": 1.5}] * 2
    assert attrs.astuple(verdict_on(problem, path, empty, blocks=blocks, bound=3)) == (
        True,
        "",
        None,
        3,
        None,
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format_version": 1', '"format_version": 2', "has version 2"),
        ("treecrg certificate", "other", "is not a certificate"),
        ('"step": 1.0', '"step": NaN', r"certificate\.step"),
        ('"step": 1.0', '"step": true', r"certificate\.step"),
        ('"step": 1.0', '"step": ', r"proof\.json:8: .*not valid JSON"),
        ('"place": 0', '"place": 0.5', r"bits\[0\]\.place"),
        ('"rows"', '"cols"', r"certificate\.rows is missing"),
    ],
)
def test_a_malformed_file_is_bad_input(genuine, path, old, new, message):
    path.write_text(genuine.replace(old, new))
    with pytest.raises(InputError, match=message):
        verify(pair(), path)


def test_the_commands(tmp_path, path, capsys):
    problem, model = pair(), tmp_path / "pair.mps"
    write_mps(problem.model, model)
    write_dec(problem.model, problem.partition, tmp_path / "pair.dec")
    files = [str(model), "--certificate", str(path)]
    assert main(["verify", *files]) == 2
    assert main(["solve", *files]) == 0 and "proves optimality" in capsys.readouterr().out
    assert main(["verify", *files]) == 0
    assert "accepted     the solution is feasible and optimal\nobjective    1\n" in capsys.readouterr().out
    write_mps(pair(extra_cost=1).model, model)
    assert main(["verify", *files]) == 1
    assert "rejected     it was made for another model" in capsys.readouterr().out
