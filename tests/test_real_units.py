"""Tiny models in euros, tonnes and kWh, under every method. Each optimum can be worked out by hand."""

import numpy as np
import pytest

from tests.units.trials import WAYS
from treecrg import Block, Problem, Scenario, binary, continuous, integer, read, solve, verify, write
from treecrg.problems import facility_expansion


def two_stages(now, *later):
    return Scenario(now, children=[Scenario(block, 1 / len(later)) for block in later]).to_problem()


def billed(is_equation):
    """The second site alone: 2e6 tonnes at 103.79, and 3e6 to open."""
    site, tonnes, bill = binary("site", shape=3), continuous("tonnes", shape=3), continuous("bill")
    carriage = np.array([488, 103.79, 160.17]) @ tonnes
    rows = [tonnes.sum() == 2e6, tonnes <= 2e6 * site, bill == carriage if is_equation else bill >= carriage]
    return Problem([Block("sites", rows, bill + np.array([4e6, 3e6, 1e6]) @ site)])


def financed(price):
    """Building costs `price` and saves twice that; what is left to buy costs half of it."""
    build, cash, bought = binary("build"), continuous("cash"), continuous("bought", shape=14)
    later = [Block(f"need{k}", [bought + 4 * build >= k], price / 14 * bought.sum()) for k in (1, 5)]
    return two_stages(Block("now", [price * build + cash == 2 * price], price * build), *later)


def rows_in_millions():
    x, y = continuous("x"), continuous("y")
    return Problem([Block("all", [1e6 * (x + y) <= 1.4e9, 1e6 * x <= 9e9], 19 * x + y)], sense="max")


def values_in_millionths():
    x, y, a, up, on = continuous("x"), continuous("y"), continuous("a", 0, 1e-6), binary("up"), binary("on")
    rows = [1e6 * a + up >= on, 1e6 * (x + y) >= 328, 1e6 * x <= 370 * on, 1e6 * y <= 0]
    return Problem([Block("all", rows, 4.44e9 * a + 1110 * (up + on) + 9.25e6 * x + 7.75e6 * y)])


def thirds(rows):
    """A third to seven digits counts as a third, as the row is then missed by less than the tolerance."""
    open_, n = binary("open"), integer("n", 0, 9, shape=3)
    return two_stages(
        Block("now", [], open_), *[Block(f"s{k}", [*rows(n), n[0] >= open_], 3 * n.sum()) for k in range(2)]
    )


CASES = {
    "a bill": (lambda: billed(True), 210_580_000),
    "a bill from below": (lambda: billed(False), 210_580_000),
    "cash": (lambda: financed(3e9), 4.5e9),
    "a loan": (lambda: financed(1e11), 1.5e11),
    "rows in millions": (rows_in_millions, 26_600),
    "values in millionths": (values_in_millionths, 5254),
    "a third": (lambda: thirds(lambda n: [0.3333333 * n[0] >= 1]), 9),
    "three thirds": (lambda: thirds(lambda n: [0.3333333 * n.sum() == 1]), 9),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("case", CASES)
def test_the_optimum(case, way, backend_name):
    build, optimum = CASES[case]
    result = solve(build(), backend=backend_name, **WAYS[way])
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-7))


def test_an_exact_budget_in_billions_is_not_passed_by_a_euro(backend_name):
    project = binary("project", shape=3)
    rows = [np.array([1e9, 1e9, 2e9]) @ project <= 2e9 - 1]
    result = solve(Problem([Block("all", rows, project.sum())], sense="max"), backend=backend_name)
    assert (result.status, result.objective) == ("optimal", 1)


@pytest.mark.parametrize("unit", [1e-6, 1e8])
def test_a_certificate_speaks_of_the_users_own_units(unit, tmp_path):
    from tests.units.changes import Written

    first = facility_expansion(stages=2, branching=2, facilities=3, customers=4)
    written = Written.of(first)
    written = written.with_columns(np.arange(len(written.cost)), np.where(written.integer, 1, 1 / unit))
    written = written.with_rows(np.arange(len(written.row_lower)), 1e3)
    written.cost[:] *= 1 / unit
    write(written.problem(), model := tmp_path / "model.mps")
    result = solve(read(model), certificate=tmp_path / "proof.json")
    verdict = verify(model, tmp_path / "proof.json")
    assert verdict.accepted and verdict.gap <= 1e-6
    assert verdict.objective == pytest.approx(solve(first).objective / unit) == result.objective
