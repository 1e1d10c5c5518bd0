"""`SolverFactory("treecrg")` behaves as Pyomo's own solvers do."""

import math
import subprocess
import sys

import pytest

import treecrg

pyo = pytest.importorskip("pyomo.environ")
Ending = pyo.TerminationCondition


def knapsack():
    """The best load is the first two items, for 16."""
    model = pyo.ConcreteModel()
    model.take, model.idle = pyo.Var([1, 2, 3], domain=pyo.Binary), pyo.Var(initialize=7)
    model.room = pyo.Constraint(expr=3 * model.take[1] + 4 * model.take[2] + 6 * model.take[3] <= 8)
    model.gain = pyo.Objective(
        expr=6 * model.take[1] + 9 * model.take[2] + 11 * model.take[3] + 1, sense=pyo.maximize
    )
    return model


@pytest.mark.parametrize(
    "imports",
    [
        "import treecrg; assert 'pyomo' not in sys.modules; import pyomo.environ as pyo",
        "import pyomo.environ as pyo, treecrg",
    ],
)
def test_either_import_may_come_first(imports):
    """In a new process. Neither import loads the other libraries."""
    script = (
        f"import sys; {imports}; solver = pyo.SolverFactory('treecrg')\n"
        "print(solver.name, solver.available(), {'pulp', 'mpisppy', 'pyscipopt'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("treecrg True set()\n", "")


def test_the_results_and_the_model_are_as_after_highs(capsys):
    """Nothing is printed without `tee`."""

    def outcome(name):
        model = knapsack()
        results = pyo.SolverFactory(name).solve(model)
        solver, problem = results.solver, results.problem
        values = {variable.name: round(variable.value) for variable in model.component_data_objects(pyo.Var)}
        ending = solver.status, solver.termination_condition, len(results.solution)
        return ending, problem.sense, problem.lower_bound, problem.upper_bound, values, model.take[1].stale

    assert outcome("treecrg") == outcome("appsi_highs")
    assert capsys.readouterr().out == ""


def test_the_solver_describes_itself():
    with pyo.SolverFactory("treecrg") as solver:
        assert solver.available(exception_flag=False)
        assert solver.license_is_valid()
        assert solver.has_capability("integer")
        assert not solver.has_capability("quadratic_objective")
        assert ".".join(map(str, solver.version())).startswith(treecrg.__version__)


def test_a_solution_can_be_loaded_later_stored_and_written(capsys):
    model = knapsack()
    results = pyo.SolverFactory("treecrg").solve(model, load_solutions=False)
    assert model.take[1].value is None
    assert results.solution(0).variable["take[2]"] == {"Value": 1}
    model.solutions.load_from(results)
    assert (pyo.value(model.gain), model.idle.stale, model.idle.value) == (16, True, 7)
    model.solutions.store_to(results)
    results.write()
    assert "take[2]" in capsys.readouterr().out


def test_a_block_can_be_solved_alone():
    model = pyo.ConcreteModel()
    model.part = pyo.Block()
    model.part.transfer_attributes_from(knapsack())
    pyo.assert_optimal_termination(pyo.SolverFactory("treecrg").solve(model.part))
    assert pyo.value(model.part.gain) == 16


def test_endings_without_a_solution_raise_nothing():
    """The variables keep their values."""
    solver, model = pyo.SolverFactory("treecrg"), knapsack()
    results = solver.solve(model, timelimit=0)
    assert (results.solver.status, results.solver.termination_condition) == ("aborted", Ending.maxTimeLimit)
    model.gain.expr += model.idle
    results = solver.solve(model)
    assert (results.solver.termination_condition, results.problem.upper_bound) == (Ending.unbounded, math.inf)
    model.greedy = pyo.Constraint(expr=sum(model.take.values()) >= 3)
    assert solver.solve(model).solver.termination_condition == Ending.infeasible
    assert model.take[1].value is None


def test_a_run_that_is_stopped_loads_its_best_solution():
    """Of the pairs among six coins, at least six show the same side."""
    model = pyo.ConcreteModel()
    pairs = [(a, b) for a in range(6) for b in range(a)]
    model.x, model.same = pyo.Var(range(6), domain=pyo.Binary), pyo.Var(pairs, domain=pyo.Binary)
    model.pair = pyo.Block(pairs)
    for a, b in pairs:
        excess = model.x[a] + model.x[b] - 1
        model.pair[a, b].rows = pyo.Constraint(
            [1, -1], rule={s: model.same[a, b] >= s * excess for s in (1, -1)}
        )
    model.cost = pyo.Objective(expr=sum(model.same.values()))
    solver = pyo.SolverFactory("treecrg", options={"method": "crg", "preset": "paper"})
    solver.options["progress"] = lambda record: record.objective is not None
    results = solver.solve(model, blocks=model.pair)
    assert results.solver.termination_condition == Ending.userInterrupt
    assert results.problem.lower_bound <= 6 <= results.problem.upper_bound == pyo.value(model.cost)


def test_options_of_a_call_override_the_solvers_for_that_call(backend_name):
    solver = pyo.SolverFactory(f"treecrg:{backend_name}", options={"seed": 1, "gap": 0.01})
    solver.options["time_limit"] = 50

    def used(**keywords):
        solver.solve(knapsack(), keepfiles=False, symbolic_solver_labels=True, **keywords)
        return [solver.result.settings[name] for name in ("backend", "seed", "gap", "time_limit")]

    assert used(options={"seed": 2}, options_string="gap=0.02", timelimit=40) == [backend_name, 2, 0.02, 40]
    assert used() == [backend_name, 1, 0.01, 50]


@pytest.mark.parametrize("tee", [False, True])
def test_the_log_goes_to_the_screen_and_to_a_file(tee, tmp_path, capsys):
    pyo.SolverFactory("treecrg").solve(knapsack(), tee=tee, logfile=tmp_path / "run.log")
    assert "optimal" in (tmp_path / "run.log").read_text()
    assert ("optimal" in capsys.readouterr().out) == tee


def test_what_is_not_done_is_logged(caplog):
    model = knapsack()
    model.slack = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    pyo.assert_optimal_termination(pyo.SolverFactory("treecrg").solve(model))
    assert "the suffix 'slack' gets no values" in caplog.text


@pytest.mark.parametrize("whole", [True, False])
def test_a_warm_start_takes_the_values_that_the_variables_have(whole):
    model, solver = knapsack(), pyo.SolverFactory("treecrg")
    variables = list(model.component_data_objects(pyo.Var))
    for variable in variables if whole else variables[:1]:
        variable.set_value(0)
    model.unused = pyo.Var(initialize=3)
    pyo.assert_optimal_termination(solver.solve(model, warmstart=True))
    (note,) = solver.result.notes
    assert note == "the start has the objective 1" if whole else note.startswith("the start was completed")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"time_limit": 3}, "did you mean 'timelimit'"),
        ({"options": {"mipgap": 0.1}}, "did you mean 'gap'"),
        ({"logfile": "."}, "cannot write the log"),
    ],
)
def test_a_faulty_call_is_refused(keywords, message):
    with pytest.raises(treecrg.InputError, match=message):
        pyo.SolverFactory("treecrg").solve(knapsack(), **keywords)


def test_it_says_what_it_can_do():
    solver = pyo.SolverFactory("treecrg")
    assert solver.warm_start_capable() and solver.has_capability("sos1") and solver.has_capability("sos2")
    assert not solver.has_capability("quadratic_objective")
