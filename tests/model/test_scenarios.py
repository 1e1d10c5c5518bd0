"""Scenario trees built in Python."""

import math

import pytest

import treecrg
from treecrg import Block, InputError, Scenario

x, z = treecrg.binary("x"), treecrg.binary("z")
y = treecrg.integer("y", 0, 10)


def stock(low, high, most=10):
    """Buy 4 units now for 3, or single units later for 2, to meet a demand of 1 or 5."""
    later = [
        Scenario(Block(name, [y + 4 * x >= demand, y <= most], 2 * y), probability)
        for name, demand, probability in [("low", 1, low), ("high", 5, high)]
    ]
    return Scenario(Block("now", objective=3 * x), children=later).to_problem()


def coin(stakes):
    miss = treecrg.continuous("miss")
    return [Scenario(Block(str(c), [miss >= z - c, miss >= c - z], stakes * miss), 0.5) for c in (0, 1)]


def test_rounded_probabilities_are_scaled_as_in_a_file():
    result = treecrg.solve(stock(0.496, 0.496))
    assert result.objective == pytest.approx(4)
    assert any("children of 'now' sum to 0.992" in note for note in result.notes)


@pytest.mark.parametrize("costs", [(2, 2), (0, None)], ids=["costs later", "in one scenario"])
def test_a_scenarios_variable_in_a_row_of_the_root_gets_a_note(costs):
    """It is a first-stage decision, and `decides` says that this is meant."""
    later = [
        Scenario(Block(str(at), [x >= 0] if cost is None else [y >= at], cost * y if cost else 0), 0.5)
        for at, cost in enumerate(costs)
    ]
    now = Block("now", [x + y <= 9], x)
    result = treecrg.solve(Scenario(now, children=later).to_problem())
    assert "y" in result.first_stage and any("'y' is in a row of 'now'" in note for note in result.notes)
    assert not Scenario(now, children=later, decides=[y]).to_problem().notes + stock(0.5, 0.5).notes


def test_costs_are_weighted_and_recourse_is_local():
    """Each scenario has its own `y`, and the result shows the first stage."""
    result = treecrg.solve(stock(0.5, 0.5))
    assert result.objective == pytest.approx(4)
    assert result.solution == {"x": 1, "y@low": 0, "y@high": 1}
    assert result.first_stage == {"x": 1}
    assert treecrg.solve(stock(0.9, 0.1)).objective == pytest.approx(2.8)


def test_a_scenario_of_probability_zero_still_constrains():
    """As in the extensive form."""
    assert treecrg.solve(stock(1, 0, most=1)).objective == pytest.approx(3)


def test_a_decision_cannot_see_the_future():
    """A guess made before the coin falls is wrong half the time; one made after it never is."""

    def value(decides):
        guess = Scenario(Block("guess"), children=coin(1), decides=decides)
        return treecrg.solve(Scenario(Block("root"), children=[guess]).to_problem()).objective

    assert value([z]) == pytest.approx(0.5)
    assert value([]) == pytest.approx(0)


def test_a_variable_passes_through_a_stage_that_does_not_use_it():
    """The root's `z` reaches its grandchildren."""
    root = Scenario(Block("root", objective=z), children=[Scenario(Block("idle"), children=coin(4))])
    result = treecrg.solve(root.to_problem())
    assert (result.objective, result.first_stage) == (pytest.approx(2), {"z": 0})


def test_a_subtree_can_be_reused():
    """Repeated nodes are named by their paths, and weighted by the product of probabilities on them."""
    later = [Scenario(Block("up", objective=8 * y + 4), 0.25), Scenario(Block("down", objective=y), 0.75)]
    middle = [Scenario(Block("a"), 0.5, later), Scenario(Block("b"), 0.5, later)]
    problem = Scenario(Block("root"), children=middle).to_problem(sense="max")
    assert problem.partition.names == ["root", "a", "b", "a/up", "a/down", "b/up", "b/down"]
    assert problem.partition.parents.tolist() == [-1, 0, 0, 1, 1, 2, 2]
    assert problem.partition.probabilities.tolist() == [1, 0.5, 0.5, 0.125, 0.375, 0.125, 0.375]
    assert problem.model.variables == ["y@a/up", "y@a/down", "y@b/up", "y@b/down"]
    assert treecrg.solve(problem).objective == pytest.approx(0.25 * 84 + 0.75 * 10)


def test_a_long_chain_needs_no_recursion():
    """Depth is not limited by Python's stack."""
    node = Scenario(Block("0"))
    for stage in range(1, 1100):
        node = Scenario(Block(str(stage)), children=[node])
    assert len(node.to_problem().partition.names) == 1100


def test_a_huge_tree_is_counted_before_it_is_unfolded():
    """Forty stages of two reused outcomes are refused at once."""
    level = []
    for _ in range(40):
        level = [Scenario(Block(name), 0.5, level) for name in "ab"]
    with pytest.raises(InputError, match="the limit is 1,000,000"):
        Scenario(Block("root"), children=level).to_problem()


@pytest.mark.parametrize("probability", [-0.1, 1.5, math.nan, math.inf, "0.5", None, True])
def test_a_probability_is_a_number_from_zero_to_one(probability):
    """Anything else is refused with the node's name."""
    with pytest.raises(InputError, match="the probability of 'low' must be"):
        Scenario(Block("low"), probability)


def root_over(*children, block=None):
    return Scenario(block or Block("root"), children=children).to_problem()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: stock(0.5, 0.4), "children of 'now' sum to 0.9"),
        (lambda: Scenario(Block("root"), 0.5).to_problem(), "has probability 0.5, not 1"),
        (lambda: Scenario("root"), "needs a Block"),
        (lambda: root_over(Block("leaf")), "list of Scenario objects"),
        (lambda: Scenario(Block("root"), decides=x), "list of Variable objects"),
        (lambda: root_over(*[Scenario(Block("a"), 0.5)] * 2), "two children of 'root' are named 'a'"),
        (
            lambda: root_over(Scenario(Block("a", [x <= 1])), block=Block("r", [treecrg.binary("x@a") <= 1])),
            "are named 'x@a'",
        ),
        (
            lambda: root_over(Scenario(Block("a", [treecrg.integer("x") <= 1])), block=Block("r", [x <= 1])),
            "'x' differs in type or bounds",
        ),
    ],
)
def test_a_faulty_tree_is_refused(build, message):
    """Each fault is named."""
    with pytest.raises(InputError, match=message):
        build()
