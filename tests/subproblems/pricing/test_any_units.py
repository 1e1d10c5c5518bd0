"""Pricers are right, and the kernels as quick, however a block is written."""

import math

import attrs
import numpy as np
import pytest
from scipy import sparse

from tests.backends.programs import indices, program
from tests.subproblems.pricing.blocks import Case
from tests.subproblems.pricing.test_protocol import NARROW, Subject
from treecrg.numerics.bits import no_words
from treecrg.problems import dominating_set, stable_set, temporal_knapsack
from treecrg.subproblems.pricing.choice import choose
from treecrg.subproblems.pricing.general import pricer as general
from treecrg.subproblems.pricing.mip import pricer as mip
from treecrg.subproblems.pricing.rows import pricer as rows


def with_rows(case, picked, factors):
    block = case.program.with_rows(picked)
    matrix = sparse.csr_array(sparse.diags_array(factors) @ block.matrix).sorted_indices()
    sides = {"row_lower": block.row_lower * factors, "row_upper": block.row_upper * factors}
    return attrs.evolve(case, program=attrs.evolve(block, matrix=matrix, **sides))


def scaled_rows(case, rng, least=-6, most=9):
    count = case.program.num_rows
    return with_rows(case, np.arange(count), 10 ** rng.uniform(least, most, count))


def scaled_columns(case, rng):
    block = case.program
    units = np.where(block.integer, 1.0, 10 ** rng.uniform(-3, 3, block.num_columns))
    matrix = sparse.csr_array(block.matrix @ sparse.diags_array(units)).sorted_indices()
    bounds = {"lower": block.lower / units, "upper": block.upper / units}
    return attrs.evolve(case, program=attrs.evolve(block, cost=block.cost * units, matrix=matrix, **bounds))


def scaled_costs(case, factor):
    block = attrs.evolve(case.program, cost=case.program.cost * factor)
    products = {key: value * factor for key, value in case.products.items()}
    return Case(block, case.shared, case.singles * factor, products)


def with_penalties(case, rng, cost, count=3):
    """Binaries that each loosen a row by 1."""
    block = case.program
    loosened = rng.choice(block.num_rows, count, replace=False)
    signs = np.where(np.isfinite(block.row_upper[loosened]), -1.0, 1.0)
    entries = sparse.csr_array((signs, (loosened, np.arange(count))), (block.num_rows, count))
    more = {"cost": cost, "lower": 0.0, "upper": 1.0, "integer": True}
    arrays = {name: np.append(getattr(block, name), [value] * count) for name, value in more.items()}
    matrix = sparse.hstack([block.matrix, entries], format="csr")
    return attrs.evolve(case, program=attrs.evolve(block, matrix=matrix, **arrays))


def assert_prices_and_lists(subject, values, slack):
    """`values` has the signatures that pay no penalty. A bound may pass the least only by rounding."""
    pricer, (least, *_, last) = subject.pricer, sorted(values.values())[:4]
    for _ in range(300):
        priced = pricer.price(subject.objective, math.inf)
        assert priced.bound <= least + slack / 1000
        best = priced.columns[np.argmin(subject.values(priced.columns))]
        if subject.provisional:
            pricer.tighten(best[None], 1)
        solution = pricer.solution(best)
        if subject.values(best[None])[0] <= priced.bound + slack:
            break
        assert subject.provisional
    assert priced.bound >= least - slack and subject.case.program.is_feasible(solution)
    listed = subject.signatures(pricer.enumerate(subject.objective, last + slack, 10**5, math.inf))
    assert set(listed) >= {signature for signature, value in values.items() if value <= last}


@pytest.mark.parametrize("name", NARROW)
@pytest.mark.parametrize("seed", range(3))
def test_rows_columns_and_costs_in_any_units(name, seed):
    family, size, width, pick = NARROW[name]
    first, rng = Case.draw(family, seed, size, width), np.random.default_rng(seed)
    for factor in 10 ** rng.uniform([-9, -1, 4], [-5, 1, 9]):
        # A backend's tolerance on a row is absolute, so tiny rows and huge ones need the presolve.
        spread = (-2, 4) if " by " in name or name == "mixed" else (-6, 9)
        case = scaled_costs(scaled_columns(scaled_rows(first, rng, *spread), rng), factor)
        values = {signature: factor * value for signature, value in first.values().items()}
        assert_prices_and_lists(Subject(case, pick), values, 1e-5 * factor)


@pytest.mark.parametrize("name", NARROW)
@pytest.mark.parametrize("penalty", [1e6, 1e10])
def test_penalties_that_are_not_paid_blur_no_bound(name, penalty):
    family, size, width, pick = NARROW[name]
    for seed in range(2):
        first = Case.draw(family, seed, size, width)
        case = with_penalties(first, np.random.default_rng(seed), penalty)
        assert_prices_and_lists(Subject(case, pick), first.values(), 1e-5)


@pytest.mark.parametrize("name", ["packing", "covering", "knapsacks", "signed"])
def test_a_penalty_that_a_multiplier_outweighs_is_paid(name):
    family, _, width, pick = NARROW[name]
    for seed in range(3):
        first = Case.draw(family, seed, 12, width)
        case = with_penalties(first, np.random.default_rng(seed), 1e6, count=2)
        case = attrs.evolve(case, singles=case.singles * 1e6)
        assert_prices_and_lists(Subject(case, pick), case.values(), 1e-3)


BLOCKS = {
    "packing kernel": lambda: stable_set("path", 0, blocks=1, nodes=70),
    "covering kernel": lambda: dominating_set("path", 0, blocks=1, nodes=70, edges=350),
    "simplex kernel": lambda: temporal_knapsack(periods=16, overlap=20, block_rows=16),
}
CHANGES = {
    "rows scaled": scaled_rows,
    "costs times 0.95": lambda case, _: scaled_costs(case, 0.95),
    "costs times 1e3 / 3": lambda case, _: scaled_costs(case, 1e3 / 3),
    "costs times 1e-12": lambda case, _: scaled_costs(case, 1e-12),
    "penalties": lambda case, rng: with_penalties(case, rng, 1e6, count=5),
    "rows twice": lambda case, _: with_rows(
        case, np.tile(np.arange(count := case.program.num_rows), 2), np.ones(2 * count)
    ),
}


@pytest.mark.parametrize("kernel", BLOCKS)
@pytest.mark.parametrize("change", CHANGES)
def test_a_harmless_change_keeps_the_kernel_and_its_work(kernel, change):
    rng = np.random.default_rng(0)
    first = Case(BLOCKS[kernel]().model.program, np.arange(10), rng.normal(0, 0.3, 10), {})
    before, after = Subject(first), Subject(CHANGES[change](first, rng))
    assert kernel in after.choice.name and "side rows" not in after.choice.name
    work = [subject.pricer.effort(subject.objective, 1e9) for subject in (before, after)]
    assert work[1] <= 2 * work[0]


@pytest.mark.parametrize("kernel", ["packing kernel", "covering kernel"])
def test_penalties_do_not_mislead_the_tabu_search(kernel):
    rng = np.random.default_rng(0)
    first = Case(BLOCKS[kernel]().model.program, np.arange(40), rng.normal(0, 0.3, 40), {})
    best = []
    for subject in (Subject(first), Subject(with_penalties(first, rng, 1e9, count=5))):
        found = subject.pricer.search(subject.objective, no_words(subject.bits), subject.rng).columns
        best.append(subject.values(found).min())
    assert best[1] <= best[0] + 0.05 * abs(best[0])


@pytest.mark.parametrize("pick", [choose, rows.fit, general.fit, mip.fit])
@pytest.mark.parametrize(("entry", "least"), [(0.3333333, 3), (0.33333, 4)])
def test_a_row_of_integers_may_be_missed_by_the_tolerance_and_no_more(pick, entry, least):
    block = program([0, 0, 1], [(1, [0, 0, entry], math.inf)], upper=[1, 1, 9], integer=True)
    Subject(Case(block, indices(0, 1), np.zeros(2), {}), pick).assert_prices_to(least, math.inf)


def test_a_big_entry_does_not_round_a_needed_binary_to_zero():
    block = program([-2, -2, 1], [(0, [-1, -1, 1e8], math.inf)], upper=1, integer=True)
    subject = Subject(Case(block, indices(0, 1), np.zeros(2), {}))
    assert subject.choice.name.endswith("on products")
    subject.assert_prices_to(-3, math.inf)
