"""A run may be killed at any moment, so whatever it could have saved must lead to the optimum."""

import threading
import zlib

import numpy as np
import pytest

from tests.units.changes import changed
from tests.units.trials import WAYS, first_model
from treecrg import solve
from treecrg.run.checkpoints import keeper

CASES = [
    ("crg", "stable_set"),
    ("crg", "temporal_knapsack"),
    ("crg", "facility_expansion"),
    ("crg", "frustrated_problem"),
    ("lshaped", "servers"),
    ("lshaped", "fleets"),
    ("lshaped", "facility_location"),
    ("lshaped", "linear_tree"),
    ("lshaped", "mixed_tree"),
    ("lshaped", "many_scenarios"),
    ("paper lshaped", "depots"),
    ("paper crg", "frustrated_problem"),
    ("monolithic", "unit_commitment"),
    ("scenario", "depots"),
]


def every_checkpoint(problem, path, settings, monkeypatch):
    """The file as it would be saved whenever a function of the methods is called or returns."""
    files, keepers, attach = {}, [], keeper.Keeper.attach
    monkeypatch.setattr(
        keeper.Keeper, "attach", lambda self, *rest: attach(self, *rest) or keepers.append(self)
    )

    def save(frame, event, _):
        module = frame.f_globals.get("__name__", "")
        if event in ("call", "return") and module.endswith(
            (".loop", ".schedule", ".method", ".monolithic", ".scenario")
        ):
            contents = keepers[0].contents()
            arrays = [array.tobytes() for state in contents.states.values() for array in state.values()]
            files.setdefault(zlib.crc32(b"".join(arrays) + repr(contents.bound).encode()), contents)

    threading.setprofile(save)
    try:
        solve(problem, checkpoint=path, **settings)
    finally:
        threading.setprofile(None)
    return list(files.values())


@pytest.mark.parametrize(("way", "kind"), CASES)
def test_every_state_leads_to_the_optimum(way, kind, tmp_path, monkeypatch):
    models = (first_model(kind, seed) for seed in range(1, 9))
    first, _, optimum = next(model for model in models if model[1] == "optimal")
    rng = np.random.default_rng(zlib.crc32(kind.encode()))
    written, settings = changed(first, rng)[0], WAYS[way] | {"workers": 1}
    problem, path = written.problem(), tmp_path / "checkpoint"
    states = every_checkpoint(problem, path, settings, monkeypatch)
    assert states
    for contents in states:
        keeper.archive.write(contents, path)
        result = solve(problem, checkpoint=path, **settings)
        assert result.status == "optimal"
        assert result.objective / written.factor == pytest.approx(optimum, rel=2e-6, abs=1e-6)
