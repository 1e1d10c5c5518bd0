"""A run goes on from its checkpoint, and a file that cannot be trusted is refused and left alone."""

import errno
import os
import subprocess
import sys
import time

import attrs
import numpy as np
import pytest

from tests.core.crg.helpers import tune
from tests.instances import (
    assert_solved,
    endless_pair,
    frustrated_problem,
    pair,
    penalised_star,
    reference_optimum,
    wait_until,
)
from treecrg import InputError, Status, read, solve
from treecrg.core.crg.enumeration.lists import Lists
from treecrg.formats import write_dec, write_mps
from treecrg.model.problem import flat_problem
from treecrg.problems import dominating_set, facility_expansion, stable_set
from treecrg.run.checkpoints import archive, keeper
from treecrg.subproblems.recourse.single import Recourse

PAPER = {"method": "crg", "preset": "paper", "start": "search"}
KERNELS = {"method": "crg", "pricing": "kernels", "finish": "converge", "sizing": "given"}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.checkpoint"


def graphs():
    return stable_set(topology="path", coupling=10, blocks=4, nodes=24, edges=60, seed=1)


def stop_after(rounds):
    return lambda record: record.iteration >= rounds


def rewrite(path, **changes):
    archive.write(attrs.evolve(archive.read(path), **changes), path)


@pytest.mark.parametrize(
    "first", [PAPER, KERNELS, {"method": "lshaped"}], ids=["paper", "kernels", "lshaped"]
)
@pytest.mark.parametrize(
    "second", [PAPER, KERNELS, {"method": "monolithic"}], ids=["paper", "kernels", "whole"]
)
def test_any_way_goes_on_from_any_other(path, backend_name, first, second):
    problem = frustrated_problem(14)
    rounds = 1 if first["method"] == "lshaped" else 4
    before = solve(problem, checkpoint=path, progress=stop_after(rounds), workers=1, **first)
    after = solve(problem, checkpoint=path, backend=backend_name, workers=2, **second)
    assert before.status == "interrupted" and "going on from" in after.notes[0]
    assert_solved(problem, after, reference_optimum(problem))


@pytest.mark.parametrize("settings", [PAPER, KERNELS], ids=["paper", "kernels"])
def test_columns_and_rows_come_back(path, settings):
    problem = frustrated_problem(14)
    before = solve(problem, checkpoint=path, progress=lambda record: record.rows > 0, **settings)
    rewrite(path, bound=-np.inf)
    after = solve(problem, checkpoint=path, progress=stop_after(1), **settings)
    assert after.history[0].rows == before.rows > 0 and after.history[0].columns >= before.columns


def test_multipliers_come_back(path):
    solve(graphs(), checkpoint=path, progress=stop_after(5), **KERNELS)
    before = archive.read(path).states["crg"]
    solve(graphs(), checkpoint=path, progress=stop_after(1), **KERNELS)
    after = archive.read(path).states["crg"]
    assert before["multipliers"].any() and (after["multipliers"] == before["multipliers"]).all()


@pytest.mark.parametrize("width", [8, 22], ids=["table", "mip"])
def test_lshaped_cuts_and_values_come_back(path, width):
    """With the bound forgotten, they prove it again before any decision is examined."""
    problem = penalised_star(0, width)
    before = solve(problem, checkpoint=path, method="lshaped")
    rewrite(path, bound=-np.inf)
    after = solve(problem, checkpoint=path, method="lshaped")
    assert_solved(problem, after, before.objective)
    assert [record.step for record in after.history].count("l-shaped") == 1 < before.iterations


def test_what_general_blocks_have_learned_comes_back(path, monkeypatch):
    """With the bound forgotten, their cuts and values prove it again without a subproblem."""
    problem = facility_expansion(stages=3, branching=2, facilities=3, customers=5, seed=2)
    before = solve(problem, checkpoint=path, method="crg", pricing="kernels")
    rewrite(path, bound=-np.inf)
    monkeypatch.setattr(Recourse, "solve", lambda *_, **__: pytest.fail("a MIP was solved again"))
    assert_solved(problem, solve(problem, checkpoint=path, method="crg", pricing="kernels"), before.objective)


def test_a_finished_run_is_not_repeated(path):
    solve(pair(), checkpoint=path)
    again = solve(pair(), checkpoint=path)
    assert (again.status, again.objective, again.iterations) == ("optimal", 1, 0)


def test_a_run_that_does_nothing_loses_nothing(path):
    before = solve(graphs(), checkpoint=path, progress=stop_after(5), **KERNELS)
    saved = archive.read(path).states["crg"]
    for method in ("crg", "monolithic"):
        after = solve(graphs(), checkpoint=path, time_limit=0, method=method)
        assert after.objective == before.objective
        np.testing.assert_equal(archive.read(path).states["crg"], saved)


def test_other_blocks_keep_only_the_solution_and_the_bound(path):
    problem = frustrated_problem(14)
    solve(problem, checkpoint=path, progress=stop_after(4), **PAPER)
    after = solve(flat_problem(problem.model), checkpoint=path, method="crg")
    assert "other blocks" in after.notes[1]
    assert_solved(problem, after, reference_optimum(problem))


def test_an_infeasible_column_is_not_loaded(path):
    problem = graphs()
    solve(problem, checkpoint=path, progress=stop_after(2), **KERNELS)
    state = dict(archive.read(path).states["crg"])
    for block in range(4):
        state[f"columns/{block}"] = np.ones_like(state[f"columns/{block}"])
    rewrite(path, states={"crg": state})
    assert_solved(problem, solve(problem, checkpoint=path, **KERNELS), reference_optimum(problem))


def assert_refused(path, message, problem=None):
    before = path.read_bytes()
    with pytest.raises(InputError, match=message):
        solve(problem or pair(), checkpoint=path)
    assert path.read_bytes() == before


def test_a_checkpoint_that_does_not_fit_is_refused(path, monkeypatch):
    solve(pair(), checkpoint=path)
    assert_refused(path, "another model", pair(extra_cost=1))
    rewrite(path, bound=2.0)
    assert_refused(path, "its own solution contradicts")
    rewrite(path, solution=np.zeros(4))
    assert_refused(path, "a solution that the model rejects")
    with monkeypatch.context() as newer:
        newer.setattr(archive, "FORMAT_VERSION", 2)
        path.unlink()
        solve(pair(), checkpoint=path)
    assert_refused(path, "version 2")


def test_damage_is_refused_or_harmless(path):
    solve(pair(), checkpoint=path, **PAPER)
    whole, contents = path.read_bytes(), attrs.asdict(archive.read(path))
    for length in (0, 10, len(whole) // 2, len(whole) - 1):
        path.write_bytes(whole[:length])
        assert_refused(path, "is damaged")
    for place in range(0, len(whole), 13):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 1 << place % 8]) + whole[place + 1 :])
        try:
            np.testing.assert_equal(attrs.asdict(archive.read(path)), contents)
        except InputError as error:
            assert "damaged" in str(error)


@pytest.mark.parametrize("bad", ["missing/run", ".", os.devnull, "", 3])
def test_an_unusable_path_is_refused_before_the_run(tmp_path, monkeypatch, bad):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError):
        solve(pair(), checkpoint=bad, progress=pytest.fail)


def test_a_full_disk_costs_neither_the_last_file_nor_the_result(path, monkeypatch):
    def no_space(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    result = solve(pair(), checkpoint=path, progress=lambda _: monkeypatch.setattr(os, "fsync", no_space))
    assert result.status == "optimal" and "no space left" in result.notes[-1]
    assert archive.read(path).bound == -np.inf and list(path.parent.iterdir()) == [path]
    assert_refused(path, "no space left")


def test_saving_goes_on_inside_a_long_mip(path, monkeypatch):
    monkeypatch.setattr(keeper, "SAVE_SECONDS", 0.02)

    def wait_for_a_save(record):
        if record.objective is not None:
            wait_until(lambda: archive.read(path).solution.size)
            return True
        return False

    result = solve(endless_pair(), checkpoint=path, method="monolithic", progress=wait_for_a_save)
    assert result.status == "interrupted"


def test_a_killed_run_goes_on(path, tmp_path):
    problem, model = graphs(), tmp_path / "graphs.mps"
    write_mps(problem.model, model)
    write_dec(problem.model, problem.partition, model.with_suffix(".dec"))
    script = (
        "import sys, time, treecrg, treecrg.run.checkpoints.keeper\n"
        "treecrg.run.checkpoints.keeper.SAVE_SECONDS = 0.001\n"
        "slowly = lambda record: print(flush=True) or time.sleep(0.05)\n"
        f"treecrg.solve(sys.argv[1], checkpoint=sys.argv[2], progress=slowly, **{PAPER})"
    )
    bounds = []
    for moment in (0.06, 0.17):
        with subprocess.Popen([sys.executable, "-c", script, model, path], stdout=subprocess.PIPE) as process:
            process.stdout.readline()
            time.sleep(moment)
            process.kill()
        bounds.append(archive.read(path).bound)
    assert bounds == sorted(bounds) and bounds[-1] > -np.inf
    assert_solved(read(model), solve(model, checkpoint=path, **KERNELS), reference_optimum(problem))


@pytest.fixture
def listing(monkeypatch):
    """Settings for many short passes, which the opening does not forestall while the kernels compile."""
    monkeypatch.setattr("treecrg.run.portfolio.entrants.OPENING_SECONDS", 600)
    tune(monkeypatch, effort=np.inf, first_slack=0.01)
    return {"method": "crg", "pricing": "kernels", "sizing": "given", "workers": 1}


def test_a_resumed_pass_repeats_no_failed_list_and_keeps_the_trend(path, monkeypatch, listing):
    problem = stable_set("binary", 8, blocks=7, nodes=24, edges=60, weighted=True, seed=0)
    join, failed = Lists._join, []

    def fail_and_stop(lists, block, parts, *arguments):
        if failed:
            lists._space.budget._whole.stop(Status.INTERRUPTED)
        elif lists.is_complete:
            failed.append(block)
            parts = [(None, part) for _, part in parts]
        return join(lists, block, parts, *arguments)

    with monkeypatch.context() as patch:
        patch.setattr(Lists, "_join", fail_and_stop)
        solve(problem, checkpoint=path, **listing)
    before = archive.read(path).states["lists of crg"]
    is_wanted = before["aims"] > before["best"]
    assert is_wanted.any() and not is_wanted[failed].any()
    solve(problem, checkpoint=path, progress=stop_after(2), **listing)
    after = archive.read(path).states["lists of crg"]
    assert len(after["passes"]) == len(before["passes"]) + 1
    assert after["trend"].tolist() == before["trend"].tolist()
    assert_solved(problem, solve(problem, checkpoint=path, **listing), reference_optimum(problem))


@pytest.mark.parametrize("seed", range(6))
def test_a_finish_that_is_stopped_in_the_middle_of_every_pass_still_ends(path, monkeypatch, listing, seed):
    """Each run is stopped at its second list. The later ones make no round, and first show their bound."""
    family = (stable_set, dominating_set)[seed % 2]
    problem = family("binary", 8, blocks=7, nodes=24, edges=60, weighted=True, seed=seed)
    join, made = Lists._join, []

    def join_and_stop(lists, *arguments):
        made.append(lists)
        if len(made) > allowed:
            lists._space.budget._whole.stop(Status.INTERRUPTED)
        return join(lists, *arguments)

    monkeypatch.setattr(Lists, "_join", join_and_stop)
    allowed, results = 8, []
    while not results or results[-1].status == "interrupted":
        made.clear()
        results.append(solve(problem, checkpoint=path, **listing))
        allowed = 1
        assert len(results) < 60
    assert len(results) > 2
    assert {record.step for result in results[1:] for record in result.history} == {"enumerate"}
    assert all(result.history[0].estimate is not None for result in results[1:])
    assert_solved(problem, results[-1], reference_optimum(problem))
