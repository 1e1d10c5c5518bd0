"""Every kind of pricer keeps the promises of the `Pricer` protocol."""

import contextlib
import itertools
import math

import attrs
import numpy as np
import pytest

from tests.backends.programs import indices, program
from tests.instances import all_points
from tests.subproblems.pricing.blocks import (
    Case,
    covering,
    knapsacks,
    linearised,
    mixed,
    modes,
    packing,
    signed,
    with_side_rows,
)
from treecrg.backends import load
from treecrg.core.crg.provisional import Provisional
from treecrg.numerics.bits import mask_of, no_words, pack, unpack
from treecrg.runtime.budget import Budget
from treecrg.runtime.endings import Stopped, UnboundedBlock
from treecrg.runtime.progress import Status
from treecrg.subproblems.pricing.binary import pricer as binary
from treecrg.subproblems.pricing.choice import choose
from treecrg.subproblems.pricing.general import pricer as general
from treecrg.subproblems.pricing.kind import Block, Tools
from treecrg.subproblems.pricing.mip import pricer as mip
from treecrg.subproblems.pricing.protocol import Guide, Scope
from treecrg.subproblems.pricing.rows import pricer as rows

SLACK = 1e-5
# The family, the block's variables, the shared ones, and who picks the pricer.
NARROW = {
    "packing": (packing, 14, 6, choose),
    "packing with side rows": (with_side_rows(packing), 14, 6, choose),
    "covering": (covering, 17, 6, choose),
    "covering with side rows": (with_side_rows(covering), 17, 6, choose),
    "knapsacks": (knapsacks, 17, 6, choose),
    "knapsacks by tabu search": (knapsacks, 17, 4, binary.fit),
    "linearised": (linearised, 18, 4, choose),
    "signed": (signed, 14, 6, choose),
    "signed by cutting planes": (signed, 14, 6, general.fit),
    "mixed": (mixed, 12, 5, rows.fit),
    "mixed by cutting planes": (mixed, 12, 5, general.fit),
    "mixed by the backend": (mixed, 12, 5, mip.fit),
}
WIDE = {
    "packing": (packing, 140, 70, choose),
    "covering": (covering, 140, 70, choose),
    "knapsacks": (knapsacks, 135, 66, choose),
    "modes": (modes, 74, 70, general.fit),
    "modes by the simplex kernel": (modes, 74, 70, rows.fit),
    "modes by the backend": (modes, 74, 70, mip.fit),
}


class Subject:
    """A pricer at work on a case."""

    def __init__(self, case, pick=choose, backend="highs", budget=None, with_cost=True):
        self.case, self.with_cost = case, with_cost
        self.choice = pick(Block(case.program, case.shared))
        self.pricer = self.choice.pricer(Tools(load(backend), budget or Budget()))
        self.provisional = isinstance(self.pricer, Provisional)
        self.objective = case.objective(self.pricer.keys, with_cost)
        self.bits, self.boundary = len(self.pricer.keys), self.objective.terms.singles
        self.rng = np.random.default_rng(0)

    def signatures(self, columns):
        return list(map(tuple, unpack(columns, self.bits)[:, self.boundary].tolist()))

    def values(self, columns):
        return self.objective.values(columns, self.pricer.cost_reader(columns)())

    def settled_value(self, column):
        """Checks the column's solution and its costs, before and after."""
        case, before = self.case, self.values(column[None])[0]
        solution = self.pricer.solution(column)
        if solution is None:
            assert self.provisional and self.values(column[None])[0] == math.inf
            return math.inf
        assert case.program.is_feasible(solution)
        assert (self.pricer.adopt(solution) == column).all()
        value = case.program.cost @ solution * self.with_cost + case.multiplied(solution[case.shared])
        assert before <= value + SLACK
        assert self.values(column[None])[0] == pytest.approx(value, abs=SLACK)
        return value

    def assert_prices_to(self, least, ceiling):
        """Every bound is valid, and is exact once the best column's cost is final."""
        for _ in range(300):
            priced = self.pricer.price(self.objective, ceiling)
            assert priced.bound <= least + SLACK
            if priced.bound >= ceiling - SLACK:
                return
            ranked = priced.columns[np.argsort(self.values(priced.columns))]
            if self.provisional:
                self.pricer.tighten(ranked, 2)
            if self.settled_value(ranked[0]) <= priced.bound + SLACK:
                assert priced.bound == pytest.approx(least, abs=SLACK)
                return
            assert self.provisional
        pytest.fail("the bound never met a column")


def subjects(name, seeds=3, **options):
    family, size, width, pick = NARROW[name]
    return [Subject(Case.draw(family, seed, size, width), pick, **options) for seed in range(seeds)]


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("packing", "packing kernel"),
        ("packing with side rows", "packing kernel with side rows"),
        ("covering", "covering kernel"),
        ("covering with side rows", "covering kernel with side rows"),
        ("knapsacks", "simplex kernel"),
        ("linearised", "simplex kernel on products"),
    ],
)
def test_a_block_gets_the_pricer_of_its_kind(name, kind):
    assert any(subject.choice.name.endswith(kind) for subject in subjects(name))


@pytest.mark.parametrize("name", NARROW)
@pytest.mark.parametrize("with_cost", [True, False], ids=["with costs", "phase one"])
@pytest.mark.parametrize("above", [math.inf, 0.01, -0.5])
def test_pricing_is_exact_up_to_the_ceiling(backend_name, name, with_cost, above):
    for subject in subjects(name, backend=backend_name, with_cost=with_cost):
        least = min(subject.case.values(with_cost).values())
        subject.assert_prices_to(least, least + above)


@pytest.mark.parametrize("name", NARROW)
def test_one_pricer_takes_many_objectives(name):
    (subject,) = subjects(name, seeds=1)
    first = subject.case
    for seed in range(1, 9):
        other = Case.draw(NARROW[name][0], seed, *NARROW[name][1:3])
        subject.case = case = attrs.evolve(first, singles=other.singles, products=other.products)
        subject.objective = case.objective(subject.pricer.keys)
        subject.assert_prices_to(
            min(cost + case.multiplied(key) for key, cost in first.costs.items()), math.inf
        )


@pytest.mark.parametrize("name", NARROW)
@pytest.mark.parametrize("with_cost", [True, False], ids=["with costs", "phase one"])
def test_search_finds_true_columns_and_claims_no_false_bound(name, with_cost):
    for subject in subjects(name, with_cost=with_cost):
        least, starts = min(subject.case.values(with_cost).values()), no_words(subject.bits)
        for _ in range(3):
            priced = subject.pricer.search(subject.objective, starts, subject.rng)
            assert priced.bound <= least + SLACK
            assert all(subject.settled_value(column) >= least - SLACK for column in priced.columns)
            assert len(starts) or len(priced.columns)
            starts = priced.columns[np.isfinite(subject.values(priced.columns))][:3]


def test_search_claims_no_bound_that_is_loose():
    """Each signature needs 0.5 more than its LP relaxation, which the cuts never show."""
    rows = [(1, [*np.zeros(6), 2], math.inf)]
    block = program([*np.full(6, 0.01), 1], rows, upper=[*np.ones(6), 5], integer=True)
    subject = Subject(Case(block, np.arange(6), np.zeros(6), {}), general.fit)
    for _ in range(3):
        priced = subject.pricer.search(subject.objective, no_words(subject.bits), subject.rng)
        assert priced.bound in (-math.inf, subject.values(priced.columns).min())
        for column in priced.columns:
            subject.pricer.solution(column)


@pytest.mark.parametrize("name", NARROW)
def test_completions_keep_the_fixed_values(name):
    for subject in subjects(name, seeds=2):
        fixed, completed = mask_of(subject.boundary[:3], subject.bits), set()
        for wanted in all_points(3):
            values = mask_of(subject.boundary[:3][wanted], subject.bits)
            columns = subject.pricer.complete(subject.objective, fixed, values, subject.rng)
            assert (columns & fixed == values).all()
            assert (np.diff(subject.values(columns)) >= -SLACK).all()
            if any(subject.settled_value(column) < math.inf for column in columns):
                completed.add(tuple(wanted.tolist()))
        possible = {signature[:3] for signature in subject.case.costs}
        assert completed <= possible and len(completed) >= len(possible) / 2


@pytest.mark.parametrize("name", NARROW)
@pytest.mark.parametrize("slack", [0.01, 4, math.inf])
def test_enumeration_misses_no_signature_below_the_ceiling(name, slack):
    for subject in subjects(name):
        values = subject.case.values()
        ceiling = min(values.values()) + slack
        subject.pricer.price(subject.objective, math.inf)
        columns = subject.pricer.enumerate(subject.objective, ceiling, 100_000, math.inf)
        assert_lists(subject, columns, {key: value for key, value in values.items() if value < ceiling})
        if not subject.provisional and name != "packing":
            assert len(set(subject.signatures(columns))) == len(columns)


@pytest.mark.parametrize("name", [name for name in NARROW if " by " not in name])
@pytest.mark.parametrize("parts", [1, 4])
def test_a_guided_listing_misses_no_signature_that_its_discounts_bring_below_the_ceiling(name, parts):
    """The two guides overlap in one variable."""
    for subject in filter(lambda subject: subject.pricer.is_guided, subjects(name, seeds=6)):
        values, width, rng = subject.case.values(), len(subject.boundary), subject.rng
        guides, discounted = [], dict(values)
        for places in (np.arange(width // 2 + 1), np.arange(width // 2, width)):
            flags = rng.permutation(all_points(len(places)))[: 2 ** len(places) // 2]
            discounts = np.sort(rng.uniform(0, 6, len(flags)))[::-1].copy()
            guides.append(Guide(subject.boundary[places], pack(flags), discounts))
            for key in values:
                discounted[key] -= discounts @ (flags == np.array(key)[places]).all(axis=1)
        ceiling = min(values.values()) + rng.uniform(-1, 3)
        listed = [
            subject.pricer.enumerate(subject.objective, ceiling, 9999, math.inf, Scope(guides, part, parts))
            for part in range(parts)
        ]
        wanted = {key: value for key, value in values.items() if discounted[key] < ceiling}
        assert_lists(subject, np.concatenate(listed), wanted)


def assert_lists(subject, columns, wanted):
    listed = subject.signatures(columns)
    for signature, value in wanted.items():
        own = columns[[other == signature for other in listed]]
        own = own[subject.values(own) <= value + SLACK]
        assert any(subject.settled_value(column) == pytest.approx(value, abs=SLACK) for column in own)


@pytest.mark.parametrize("name", NARROW)
def test_enumeration_gives_up_when_out_of_room(name):
    for subject in subjects(name):
        assert len(subject.case.costs) > 2
        assert subject.pricer.enumerate(subject.objective, math.inf, 2, math.inf) is None


@pytest.mark.parametrize("name", ["signed by cutting planes", "mixed by cutting planes"])
def test_settling_gives_up_only_when_the_cost_rose_by_the_allowance(name):
    for subject, twin in zip(subjects(name), subjects(name), strict=True):
        for column in subject.pricer.search(subject.objective, no_words(subject.bits), subject.rng).columns:
            final, before = twin.settled_value(column), subject.values(column[None])[0]
            if subject.pricer.settle(column, 0.5, thorough=True) is None and before < math.inf:
                assert before + 0.5 - SLACK <= subject.values(column[None])[0] <= final + SLACK
            assert subject.settled_value(column) == pytest.approx(final, abs=SLACK)


@pytest.mark.parametrize("name", WIDE)
def test_blocks_of_many_words(name):
    family, size, width, pick = WIDE[name]
    subject = Subject(Case.draw(family, 0, size, width), pick)
    least, second = subject.case.best_two.values()
    found = subject.pricer.search(subject.objective, no_words(subject.bits), subject.rng).columns
    assert least - SLACK <= min(map(subject.settled_value, found[:3])) < math.inf
    fixed = mask_of(subject.boundary, subject.bits)
    completed = subject.pricer.complete(subject.objective, fixed, found[0] & fixed, subject.rng)
    assert set(subject.signatures(completed)) == set(subject.signatures(found[:1]))
    subject.assert_prices_to(least, least + 1)
    columns = subject.pricer.enumerate(subject.objective, second + 0.01, 100_000, math.inf)
    assert_lists(subject, columns, subject.case.best_two)


class Fuse(Budget):
    """Runs out when it has been looked at so many times."""

    def __init__(self, looks):
        super().__init__()
        self._looks = itertools.count(looks, -1)

    def spent(self):
        if next(self._looks) <= 0:
            self.stop(Status.TIME_LIMIT)
        return super().spent()


@pytest.mark.parametrize("name", WIDE)
@pytest.mark.parametrize("looks", [0, 1, 2, 4, 8])
def test_pricing_cut_short_keeps_a_valid_bound(name, looks):
    family, size, width, pick = WIDE[name]
    subject = Subject(Case.draw(family, 0, size, width), pick, budget=Fuse(looks))
    least = min(subject.case.best_two.values())
    with contextlib.suppress(Stopped):
        for ceiling in (math.inf, least + 1):
            assert subject.pricer.price(subject.objective, ceiling).bound <= least + SLACK


def bare(block):
    return Case(block, indices(0, 1), np.array([0.5, -0.5]), {})


IMPOSSIBLE = {
    "binaries": program([1, 1, 1], [(1, [2, 2, 2], 1)], upper=1, integer=True),
    "many binaries": program(np.ones(20), [(21, np.ones(20), math.inf)], upper=1, integer=True),
    "a relaxation": program([1, 1, 1], [(5, [1, 1, 1], 9)], upper=[1, 1, 2], integer=[True, True, False]),
    "integers": program([1, 1, 1], [(3, [2, 2, 2], 3)], upper=[1, 1, 5], integer=True),
}


@pytest.mark.parametrize("name", IMPOSSIBLE)
@pytest.mark.parametrize("pick", [choose, lambda block: general.fit(block) or mip.fit(block), mip.fit])
def test_a_block_without_solutions_has_an_infinite_bound(backend_name, name, pick):
    subject = Subject(bare(IMPOSSIBLE[name]), pick, backend_name)
    subject.assert_prices_to(math.inf, math.inf)


@pytest.mark.parametrize("pick", [choose, lambda block: general.fit(block) or mip.fit(block), mip.fit])
def test_an_unbounded_block_is_reported(backend_name, pick):
    block = program([1, 1, -1], [(0, [-1, -1, 1], math.inf)], upper=[1, 1, math.inf], integer=True)
    subject = Subject(bare(block), pick, backend_name)
    with pytest.raises(UnboundedBlock):
        subject.pricer.price(subject.objective, math.inf)
