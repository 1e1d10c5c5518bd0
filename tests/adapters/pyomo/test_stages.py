"""The ways to say which variables form the first stage."""

import pytest

from treecrg import InputError, solve_pyomo_scenarios

pyo = pytest.importorskip("pyomo.environ")

ON = {"site[1].on", "site[north yard].on"}
SIZE = {"site[1].size", "site[north yard].size"}
SPARE = {"site[1].spare.on"}
FLOW = {f"flow[{year},{way}]" for year in (1, 2) for way in ("in", "out")}


def fill(model):
    model.site = pyo.Block([1, "north yard"])
    for site in model.site.values():
        site.on, site.size = pyo.Var(domain=pyo.Binary), pyo.Var(domain=pyo.Binary)
    model.site[1].spare = pyo.Block()
    model.site[1].spare.on = pyo.Var(domain=pyo.Binary)
    model.flow = pyo.Var([1, 2], ["in", "out"], domain=pyo.Binary)
    model.switches = pyo.Reference(model.site[:].on)
    model.early = pyo.Block()
    model.early.flow = pyo.Reference(model.flow[1, :])
    return model


def scenario(model, wanted):
    """Each variable that the two scenarios share costs a half."""
    variables = list(fill(model).component_data_objects(pyo.Var))
    model.cost = pyo.Objective(expr=sum(1 - variable if wanted else variable for variable in variables))
    return model


def two():
    return [scenario(pyo.ConcreteModel(), wanted) for wanted in (0, 1)]


@pytest.mark.parametrize(
    ("stage", "shared"),
    [
        (lambda m: [m.site[:].on], ON),
        (lambda m: m.site[:].on, ON),
        (lambda m: [m.site[:].component("on")], ON),
        (lambda m: [pyo.Reference(m.site[:].on)], ON),
        (lambda m: pyo.Reference([site.on for site in m.site.values()]), ON),
        (lambda m: pyo.Reference(m.flow), FLOW),
        (lambda m: [m.switches], ON),
        (lambda m: ["switches"], ON),
        (lambda m: ["site[*].on"], ON),
        (lambda m: ["site[*].s*"], SIZE | SPARE),
        (lambda m: [m.site], ON | SIZE | SPARE),
        (lambda m: m.site[:], ON | SIZE | SPARE),
        (lambda m: [m.site[1].spare, "site[north yard].on"], SPARE | {"site[north yard].on"}),
        (lambda m: ["site[1]"], {"site[1].on", "site[1].size"} | SPARE),
        (lambda m: [m.early], {"flow[1,in]", "flow[1,out]"}),
        (lambda m: [m.flow[:, "in"]], {"flow[1,in]", "flow[2,in]"}),
        (lambda m: ["flow[2, *]"], {"flow[2,in]", "flow[2,out]"}),
        (lambda m: ["flow[*]"], FLOW),
        (lambda m: [m.flow[...], m.flow[1, "in"]], FLOW),
        (lambda m: (site.on for site in m.site.values()), ON),
    ],
)
def test_just_the_variables_that_are_meant_are_shared(stage, shared):
    """The objects come from one scenario, and hold for both."""
    models = two()
    result = solve_pyomo_scenarios(models, first_stage=stage(models[0]))
    assert (set(result.first_stage), result.objective) == (shared, len(shared) / 2)


def test_scenarios_may_be_blocks_of_one_model():
    model = pyo.ConcreteModel()
    model.case = pyo.Block([0, 1])
    for wanted, block in model.case.items():
        scenario(block, wanted)
    for stage in ("site[*].on", model.case[:].site[:].on):
        result = solve_pyomo_scenarios(model.case, first_stage=stage)
        assert (set(result.first_stage), result.objective) == (ON, 1)


def test_a_member_that_is_named_outright_leaves_its_components_stage():
    models = dict(zip([("a", 0), ("b", 0)], two(), strict=True))
    result = solve_pyomo_scenarios(models, first_stage=["flow[1,in]"], later_stages=[["flow"]])
    assert (list(result.first_stage), result.objective) == (["flow[1,in]"], 0.5)
    with pytest.raises(InputError, match=r"'flow\[1,in\]' is in stages 1 and 2"):
        solve_pyomo_scenarios(models, first_stage=["flow[1,*]"], later_stages=[["flow[*,in]"]])


@pytest.mark.parametrize(
    ("stage", "message"),
    [
        (lambda m: ["site[*].onn"], r"did you mean 'site\[\*\].on'"),
        (lambda m: ["flow[3,*]"], "it has no variable"),
        (lambda m: ["flow[1"], "it has no variable"),
        (lambda m: [""], "it has no variable"),
        (lambda m: ["cost"], "it has no variable 'cost'"),
        (lambda m: [m.cost], "not the Objective 'cost'"),
        (lambda m: [3], "not 3"),
    ],
)
def test_what_names_no_variable_is_refused(stage, message):
    models = two()
    with pytest.raises(InputError, match=message):
        solve_pyomo_scenarios(models, first_stage=stage(models[0]))
