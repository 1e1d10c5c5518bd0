"""The solvers' own parameters: those that are taken reach the solver, and none can falsify a bound."""

import pickle
import threading

import pytest
from pytest import approx

from tests.backends.programs import dense_lp, diet, market_split
from tests.big_m import star
from treecrg.backends import highs, load
from treecrg.backends.protocol import MipOptions
from treecrg.errors import InputError
from treecrg.runtime.budget import Limits

HARMLESS = {
    "highs": {"Presolve": "off", "mip_detect_symmetry": "TRUE", "mip_feasibility_tolerance": "1e-8"},
    "scip": {
        "presolving/maxrounds": "0",
        "lp/pricing": "s",
        "lp/presolving": "off",
        "numerics/feastol": 1e-8,
    },
    "gurobi": {"presolve": "0", "Heuristics": 1, "MIPFocus": 2.0, "IntFeasTol": "1e-8"},
}
LOGGING = {"highs": {"output_flag": True}, "scip": {"display/verblevel": 4}, "gurobi": {"OutputFlag": 1}}
REFUSED = {
    "highs": "mip_rel_gap mip_abs_gap objective_bound objective_target time_limit mip_max_nodes "
    "mip_max_improving_sols mip_feasibility_tolerance dual_feasibility_tolerance kkt_tolerance "
    "infinite_bound solve_relaxation",
    "scip": "limits/gap limits/absgap limits/primal limits/time limits/nodes limits/solutions limits/memory "
    "numerics/feastol numerics/epsilon lp/checkdualfeas reoptimization/enable",
    "gurobi": "MIPGap MIPGapAbs Cutoff BestObjStop BestBdStop TimeLimit WorkLimit SolutionLimit NodeLimit "
    "SoftMemLimit IntFeasTol OptimalityTol PoolGap TokenServer",
}
WHOLE_NUMBER = {"highs": "random_seed", "scip": "randomization/lpseed", "gurobi": "MIPFocus"}


def test_harmless_options_keep_the_optimum_and_survive_pickling(backend_name):
    problem, optimum = star(1e6, 1, seed=2)
    backend = load(backend_name, HARMLESS[backend_name])
    copy = pickle.loads(pickle.dumps(backend))
    assert copy.options == backend.options and len(copy.options) == len(HARMLESS[backend_name])
    assert not copy.notes()
    for subproblem in (True, False):
        assert copy.mip(problem.model.program, subproblem=subproblem).solve().bound == approx(optimum)


def test_logging_reaches_whole_models_only(backend_name, capfd):
    backend, brief = load(backend_name, LOGGING[backend_name]), MipOptions(limits=Limits(nodes=1))
    (note,) = backend.notes()
    assert f"{next(iter(LOGGING[backend_name]))!r} holds where" in note
    backend.mip(market_split()).solve(brief)
    assert not capfd.readouterr().out
    backend.mip(market_split(), subproblem=False).solve(brief)
    assert "gap" in capfd.readouterr().out.lower()


def test_an_option_replaces_our_tuning_and_a_tolerance_only_tightens():
    mip = load("highs", HARMLESS["highs"]).mip(market_split())
    mip.solve(MipOptions(limits=Limits(nodes=1)))
    held = [mip._engine._highs.getOptionValue(name.lower())[1] for name in HARMLESS["highs"]]
    assert held == ["off", True, 1e-8]


def test_what_could_falsify_a_bound_is_refused(backend_name):
    for name in REFUSED[backend_name].split():
        with pytest.raises(InputError, match=f"'{name}' is refused: "):
            load(backend_name, {name: "1"})


def test_an_unknown_name_gets_the_nearest(backend_name):
    name = WHOLE_NUMBER[backend_name]
    with pytest.raises(InputError, match=f"did you mean '{name}'"):
        load(backend_name, {name[:-1]: 1})
    with pytest.raises(InputError, match=r"no option 7; its manual lists them$"):
        load(backend_name, {7: 1})
    with pytest.raises(InputError, match="given twice"):
        load(backend_name, {name: 1, name.upper(): 1})


@pytest.mark.parametrize("value", ["many", "", 1.5, "nan", "inf", None, [1], -7, 10**30, 10**400])
def test_a_bad_value_is_named(backend_name, value):
    with pytest.raises(InputError, match=f"'{WHOLE_NUMBER[backend_name]}' (takes a whole|does not take)"):
        load(backend_name, {WHOLE_NUMBER[backend_name]: value})


def test_arguments_of_the_wrong_kind():
    with pytest.raises(InputError, match="options must map"):
        load("highs", "presolve=off")
    with pytest.raises(InputError, match="does not take the value 'maybe'"):
        load("highs", {"presolve": "maybe"})
    with pytest.raises(InputError, match="only the gurobi backend"):
        load("highs", environment=object())


def test_a_thread_resets_its_highs_scheduler_as_it_ends(monkeypatch):
    resets = []

    class Recording(highs._Highs):
        @staticmethod
        def resetThreadScheduler(blocking):
            resets.append((threading.get_ident(), blocking))

    monkeypatch.setattr(highs, "_Highs", Recording)
    thread = threading.Thread(target=load("highs").lp(market_split()).solve)
    thread.start()
    thread.join()
    assert (thread.ident, False) in resets


def test_options_reach_a_whole_model_that_is_an_lp(backend_name, capfd):
    logging = {"display/lpinfo": True} if backend_name == "scip" else LOGGING[backend_name]
    backend = load(backend_name, logging)
    assert backend.lp(diet()).solve().bound == approx(9)
    assert not any(capfd.readouterr())
    assert backend.mip(diet(), subproblem=False).solve().bound == approx(9)
    assert "iter" in "".join(capfd.readouterr()).lower()


def test_a_whole_lp_gets_its_method_and_its_threads():
    mip = load("highs", {"solver": "ipm"}).mip(dense_lp(30), subproblem=False, threads=2)
    assert mip.solve().bound == approx(load("highs").lp(dense_lp(30)).solve().value)
    solver = mip._lp._engine._highs
    assert solver.getInfo().ipm_iteration_count > 0
    assert solver.getOptionValue("threads")[1] == 2
