"""Duals and reduced costs reach the libraries, with the signs that their own solvers give."""

import pytest

import treecrg

pyo, pulp = pytest.importorskip("pyomo.environ"), pytest.importorskip("pulp")


def blend(sign=1, need=6, price=3):
    model = pyo.ConcreteModel()
    model.x, model.y, model.z, model.one = (pyo.Var(bounds=(0, 20)) for _ in range(4))
    model.one.fix(1)
    # With a variable on the right, Pyomo turns the row round, and so its dual.
    model.need = pyo.Constraint(expr=model.x + model.y + model.z >= need * model.one)
    model.most = pyo.Constraint(expr=(1, model.y, 4))
    model.idle = pyo.Constraint(expr=model.x <= 19)
    model.cost = pyo.Objective(expr=sign * (price * model.x + model.y + 7 * model.z), sense=sign)
    model.dual, model.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    return model


def prices(model):
    return {item.local_name: value for suffix in (model.dual, model.rc) for item, value in suffix.items()}


def later(model):
    model.solutions.load_from(pyo.SolverFactory("treecrg").solve(model, load_solutions=False))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "solve",
    [treecrg.solve, treecrg.solve_pyomo, lambda model: pyo.SolverFactory("treecrg").solve(model), later],
)
def test_pyomos_suffixes_are_filled_as_by_its_own_solver(sign, solve):
    ours, theirs = blend(sign), blend(sign)
    solve(ours)
    pyo.SolverFactory("appsi_highs").solve(theirs)
    assert prices(ours) == pytest.approx(
        {name: value for name, value in prices(theirs).items() if name != "one"}
    )
    assert prices(ours)["most"] == -2 * sign


def test_a_block_gets_them_and_a_run_without_them_leaves_none_behind():
    holder = pyo.ConcreteModel()
    holder.part = pyo.Block()
    holder.part.transfer_attributes_from(blend())
    pyo.SolverFactory("treecrg").solve(holder.part)
    assert prices(holder.part)["most"] == -2
    assert treecrg.solve_pyomo(holder.part, duals=False).duals is None
    assert not prices(holder.part)


def test_scenarios_get_the_derivatives_of_the_expected_objective():
    models = {"low": blend(need=3), "high": blend(need=6)}
    result = treecrg.solve_pyomo_scenarios(models, first_stage=["y"], probabilities=[0.25, 0.75])
    assert result.duals["most@low"] == prices(models["high"])["most"]
    assert [prices(model)["need"] for model in models.values()] == pytest.approx([0, -0.75 * 3])
    assert [prices(model)["most"] for model in models.values()] == pytest.approx([1 - 0.75 * 3] * 2)


def test_scenario_models_are_written_as_smps(tmp_path):
    keys = [(a, b) for a in (1, 2) for b in (0, 3)]
    models = {key: blend(-1, need=3 + sum(key), price=2 + key[1]) for key in keys}
    stages = {"first_stage": ["y"], "later_stages": [["x"]], "probabilities": [0.1, 0.2, 0.3, 0.4]}
    treecrg.write(models, tmp_path / "m.cor", **stages)
    ours, read = treecrg.solve_pyomo_scenarios(models, **stages), treecrg.solve(tmp_path / "m.cor")
    assert read.objective == pytest.approx(ours.objective)
    assert read.first_stage == pytest.approx(ours.first_stage)
    assert [s.cost for s in read.scenarios] == pytest.approx([s.cost for s in ours.scenarios])


@pytest.mark.filterwarnings("ignore:PULP_CBC_CMD is deprecated")
@pytest.mark.parametrize("sign", [1, -1])
def test_pulp_gets_pi_and_dj(sign):
    model = pulp.LpProblem("blend", sign)
    x, y, z = (getattr(model, "add_variable", pulp.LpVariable)(name, 0, 20) for name in "xyz")
    rows = [x + y + z >= 6, y <= 4]
    model += sign * (3 * x + y + 7 * z)
    for row in rows:
        model += row
    model.solve(pulp.PULP_CBC_CMD(msg=False))
    theirs = [*(row.pi for row in rows), x.dj, z.dj]
    treecrg.solve(model)
    assert [*(row.pi for row in rows), x.dj, z.dj] == [None] * 4
    treecrg.solve(model, duals=True)
    assert [*(row.pi for row in rows), x.dj, z.dj] == pytest.approx(theirs)
    assert rows[0].pi == 3 * sign
