"""Whatever state the search could have saved leads to the optimum, and so do those of the first release."""

import math
import shutil
from pathlib import Path

import attrs
import numpy as np
import pytest

from tests.instances import assert_solved, assert_sound, reference_optimum
from tests.stars import branching_star, random_star, solve_as_given, switched_star, workspace_of
from treecrg import Block, Scenario, integer, solve
from treecrg.core.benders.checkpoint import keep_in
from treecrg.core.benders.parameters import TUNED
from treecrg.core.benders.workspace import Workspace
from treecrg.run.checkpoints import archive
from treecrg.runtime.budget import Budget
from treecrg.runtime.checkpoint_state import Vault
from treecrg.runtime.monitor import Monitor
from treecrg.search.tree import SearchTree
from treecrg.subproblems.recourse.oracle import Oracle

STORED = Path(__file__).parents[2] / "stored"


def exact_change():
    """The model of the stored files. Its first candidate costs 33, and the optimum is 26."""
    x, (a, b, c, d) = integer("x", 0, 3), (integer(name, 0, 2) for name in "abcd")
    paid, coarse = np.dot([14, 5, 2, 3, 19], [a, b, c, d, x]), 19 * a + 12 * d
    later = Block("later", [paid == 24, coarse >= 12], np.dot([20, 3, 19, 18], [a, b, c, d]))
    return Scenario(Block("now", objective=-4 * x), children=[Scenario(later)]).to_problem()


def monitor_of(problem, states):
    monitor = Monitor(problem.model, Budget())
    monitor.vault = Vault(states)
    return monitor


def every_state(problem, monkeypatch):
    """With the solution then in hand: at each record, and before and after each change of the tree or LP."""
    monitor, states = monitor_of(problem, {}), {}

    def save(*_):
        state = monitor.vault.contents()["two-stage"]
        key = (
            monitor.incumbent,
            *(state[name].tobytes() for name in ("bounds", "pruned_bound", "change_lower")),
        )
        states[key] = monitor.values, state

    def saving(step):
        return lambda *arguments: (save(), step(*arguments), save())[1]

    with monkeypatch.context() as patch:
        for step in ("take", "add", "replace"):
            patch.setattr(Workspace, "__init__", watching(Workspace.__init__, step, saving))
        patch.setattr(Workspace, "relax", saving(Workspace.relax))
        monitor.on_record = save
        solve_as_given(problem, monitor=monitor)
    return list(states.values())


def watching(genuine, step, saving):
    def init(space, *arguments):
        genuine(space, *arguments)
        setattr(space.tree, step, saving(getattr(SearchTree, step).__get__(space.tree)))

    return init


@pytest.mark.parametrize(
    "make",
    [
        exact_change,
        lambda: switched_star(7, sites=6, clients=6),
        lambda: random_star(5, ["integer", "binary"], ["integer"]),
    ],
    ids=["change", "sites", "integers"],
)
def test_every_state_leads_to_the_optimum(monkeypatch, make):
    problem = make()
    optimum, states = reference_optimum(problem), every_state(problem, monkeypatch)
    assert len(states) > 5 and any(
        -math.inf in state["bounds"] and len(state["bounds"]) > 1 for _, state in states
    )
    for values, state in states:
        for solution in [values, None] if len(values) else [None]:  # It may have come too late for the file.
            monitor = monitor_of(problem, {"two-stage": state})
            if solution is not None:
                monitor.offer(solution)
            assert solve_as_given(problem, monitor=monitor) == ("optimal", pytest.approx(optimum))


@pytest.mark.parametrize("name", ["v1.root.checkpoint", "v1.closed.checkpoint"])
def test_the_first_releases_cuts_are_kept_and_its_nodes_are_not(tmp_path, name):
    """One was saved while the root was in no queue, and the other after going on from there to a false 33."""
    problem, path = exact_change(), Path(shutil.copy(STORED / name, tmp_path))
    old = archive.read(path).states["two-stage"]
    assert_solved(problem, solve(problem, method="lshaped", checkpoint=path), 26)
    space, vault = workspace_of(problem), Vault({"two-stage": old})
    assert keep_in(vault, space)
    kept = vault.contents()["two-stage"]
    assert kept["kinds"].tolist() == old["kinds"].tolist() and kept["sides"][0] == pytest.approx(26)
    assert (kept["bounds"].tolist(), kept["pruned_bound"].tolist()) == ([-math.inf], [math.inf])


@pytest.mark.parametrize("seed", [6, 7])
def test_a_checkpoint_keeps_the_cuts_and_the_open_nodes(tmp_path, monkeypatch, seed):
    """The run is stopped after each few cuts, so it could not end if it began again each time."""
    (problem, optimum), path, calls, nodes = branching_star(seed), tmp_path / "state", [], []
    genuine = Oracle.relax

    def relax(oracle, *arguments, **keywords):
        calls.append(None)
        return genuine(oracle, *arguments, **keywords)

    monkeypatch.setattr(Oracle, "relax", relax)
    monkeypatch.setattr("treecrg.core.benders.loop.TUNED", attrs.evolve(TUNED, work_a_record=0.0))
    solve(problem, method="lshaped")
    unbroken = len(calls)
    for _ in range(20):
        calls.clear()
        result = solve(
            problem, method="lshaped", checkpoint=path, progress=lambda _: len(calls) > 0.6 * unbroken
        )
        assert_sound(problem, result, optimum)
        if result.status == "optimal":
            break
        nodes.append(len(archive.read(path).states["two-stage"]["bounds"]))
    assert_solved(problem, result, optimum)
    assert max(nodes) > 1 and result.history[0].rows > 20


def test_a_closer_gap_searches_again_what_a_wide_one_settled(tmp_path):
    problem, optimum = branching_star(6)
    solve(problem, method="lshaped", checkpoint=tmp_path / "state", gap=0.2)
    assert_solved(problem, solve(problem, method="lshaped", checkpoint=tmp_path / "state"), optimum)


@pytest.mark.parametrize("seed", range(6))
def test_the_baselines_checkpoint_is_taken_up(tmp_path, monkeypatch, seed):
    """With the bound forgotten, its cuts and values prove it again without a MIP."""
    problem, path = switched_star(seed), tmp_path / "state"
    solve(problem, method="lshaped", preset="paper", checkpoint=path)
    archive.write(attrs.evolve(archive.read(path), bound=-math.inf), path)
    monkeypatch.setattr(Oracle, "apply", lambda *_: pytest.fail("a MIP was solved again"))
    assert_solved(problem, solve(problem, method="lshaped", checkpoint=path), reference_optimum(problem))
    assert np.isfinite(archive.read(path).states["lshaped"]["cuts"]).all()
