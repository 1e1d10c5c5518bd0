"""A user's options and Gurobi environment reach every backend of a run."""

import random

import pytest

from tests.analysis.stochastic import Depots
from treecrg import InputError, solve, verify
from treecrg.backends import Adapter
from treecrg.backends.seats import SEATS
from treecrg.run.config import load_settings

OPTIONS = {"highs": {"random_seed": 7}, "scip": {"randomization/lpseed": 7}, "gurobi": {"MIPFocus": 1}}
PROBLEM = Depots(0, count=12).problem()


@pytest.mark.parametrize("method", ["auto", "crg", "lshaped", "monolithic"])
def test_every_mip_gets_the_options(backend_name, method, monkeypatch):
    seen, mip = [], Adapter.mip
    monkeypatch.setattr(Adapter, "mip", lambda self, *a, **k: seen.append(self.options) or mip(self, *a, **k))
    options = OPTIONS[backend_name]
    result = solve(PROBLEM, method=method, backend=backend_name, options=options, initial={"open[0]": 1})
    assert (result.status, result.settings["options"]) == ("optimal", options)
    assert seen and all(each == options for each in seen)


def test_verify_closes_its_environments(tmp_path):
    pytest.importorskip("gurobipy")
    solve(PROBLEM, certificate=tmp_path / "proof.json")
    assert verify(PROBLEM, tmp_path / "proof.json", backend="gurobi").accepted
    assert SEATS._own and all(seat.closed for seat in SEATS._own)


@pytest.mark.parametrize("method", ["auto", "crg", "lshaped"])
def test_a_user_s_environment_is_used_and_ours_are_closed(method):
    gurobipy = pytest.importorskip("gurobipy")
    optimum = solve(PROBLEM, backend="gurobi", method="lshaped").objective
    assert all(seat.closed for seat in SEATS._own)
    ours = list(SEATS._own)
    with gurobipy.Env(params={"OutputFlag": 0, "SolutionLimit": 1}) as environment:
        result = solve(PROBLEM, backend="gurobi", environment=environment, method=method)
        assert (result.objective, ours) == (pytest.approx(optimum), SEATS._own)
        assert result.settings["environment"] == "Env" and "SolutionLimit" in result.notes[0]
        assert result.settings["workers"] == 1 and "one solve at a time" in result.notes[1]
        with pytest.raises(InputError, match="needs backend='gurobi'"):
            solve(PROBLEM, environment=environment)


def test_damaged_options_give_settings_or_a_message(tmp_path):
    rng, path, lines = random.Random(0), tmp_path / "a.toml", set()
    clean = 'risk = 0.5\nvss = true\n[options]\npresolve = "off"\nrandom_seed = 3\n'
    for _ in range(200):
        at, piece = rng.randrange(len(clean)), rng.choice([*'[]{}."=#\n9', "inf", "[[", "1979-05-27", ""])
        path.write_text(clean[:at] + piece + clean[at + rng.randrange(4) :])
        try:
            load_settings(path, {})
        except InputError as error:
            lines.add(error.line)
    assert None not in lines and len(lines) >= 5
