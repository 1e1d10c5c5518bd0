"""Wherever a run of CRG is saved or stopped, it goes on from there to the optimum."""

import attrs
import numpy as np
import pytest

from tests.core.crg.helpers import tune
from tests.instances import assert_solved, reference_optimum
from treecrg import Status, solve
from treecrg.problems import dominating_set, stable_set
from treecrg.run.checkpoints import archive
from treecrg.run.checkpoints.keeper import Keeper
from treecrg.runtime.budget import Allowance

SETTINGS = {"method": "crg", "pricing": "kernels", "sizing": "given", "workers": 1}
LISTS = "lists of crg"


@pytest.fixture
def path(tmp_path, monkeypatch):
    """For a run of many short passes, which the opening does not forestall while the kernels compile."""
    monkeypatch.setattr("treecrg.run.portfolio.entrants.OPENING_SECONDS", 600)
    tune(monkeypatch, effort=np.inf, first_slack=0.05)
    return tmp_path / "run.checkpoint"


def small(family):
    problem = family("binary", 8, blocks=3, nodes=20, edges=44, weighted=True, seed=3)
    return problem, reference_optimum(problem)


def at_each_look(patch, action):
    """A run looks at its limits between any two steps that change its state."""
    spent = Allowance.spent
    patch.setattr(Allowance, "spent", lambda budget: action(budget) or spent(budget))


@pytest.mark.parametrize(
    ("family", "words"), [(stable_set, 10**6), (dominating_set, 10**6), (stable_set, 150)]
)
def test_every_state_that_can_be_saved_leads_to_the_optimum(path, monkeypatch, family, words):
    tune(monkeypatch, list_words=words, most_nodes=4)
    (problem, optimum), keepers, files = small(family), [], {}

    def save(_):
        keepers[0]._save()
        contents = archive.read(path)
        arrays = [array for state in contents.states.values() for array in state.values()]
        files[contents.bound, *(array.tobytes() for array in arrays)] = contents

    with monkeypatch.context() as patch:
        begin = Keeper.begin
        patch.setattr(Keeper, "begin", lambda keeper, *given: keepers.append(keeper) or begin(keeper, *given))
        at_each_look(patch, save)
        solve(problem, checkpoint=path, **SETTINGS)
    assert sum(bool(contents.states.get(LISTS)) for contents in files.values()) > 2
    for contents in files.values():
        archive.write(contents, path)
        assert_solved(problem, solve(problem, checkpoint=path, **SETTINGS), optimum)


def test_a_run_that_is_stopped_anywhere_up_to_its_first_pass_goes_on(path, monkeypatch):
    (problem, optimum), looks, steps = small(stable_set), 0, []
    while "enumerate" not in steps:
        looks += 1
        left = iter(range(looks))
        path.unlink(missing_ok=True)
        with monkeypatch.context() as patch:
            at_each_look(
                patch, lambda own, left=left: next(left, None) is None and own._whole.stop(Status.INTERRUPTED)
            )
            steps = [record.step for record in solve(problem, checkpoint=path, **SETTINGS).history]
        assert_solved(problem, solve(problem, checkpoint=path, **SETTINGS), optimum)
    assert looks > 10


@pytest.mark.parametrize("allowed", [0.0, np.inf])
@pytest.mark.parametrize("passes", [[], [[0.0, -1e3, 0.01]]], ids=["no pass", "a pass that listed nothing"])
def test_an_attempt_that_was_saved_before_it_had_any_slack_goes_on(path, passes, allowed):
    """As the first release wrote it, whose ledger has seven numbers."""
    problem, optimum = small(stable_set)
    solve(problem, checkpoint=path, progress=lambda record: record.iteration > 2, **SETTINGS)
    contents = archive.read(path)
    state = {name: array for name, array in contents.states[LISTS].items() if "/" not in name}
    state |= {"passes": np.array(passes), "ledger": np.array([0, 0, 0.02, allowed, 0.15, -np.inf, 0])}
    archive.write(attrs.evolve(contents, states=contents.states | {LISTS: state}), path)
    assert_solved(problem, solve(problem, checkpoint=path, **SETTINGS), optimum)
