"""A model's optimum survives any change of units or of writing. `nox -s units` runs many more of these."""

import zlib

import pytest

from tests.units.models import KINDS
from tests.units.trials import WAYS, Trial


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("kind", KINDS)
def test_the_optimum_survives(kind, way, backend_name):
    """Every other run is stopped after a few rounds, and resumed."""
    seed = zlib.crc32(f"{kind} {way} {backend_name}".encode())
    trial = Trial(kind, seed % 5, seed, way, backend_name, stop=seed % 2 * (1 + seed % 7))
    outcome, _ = trial.run()
    assert outcome == "right" or (outcome == "misfit" and "crg" not in way and way != "auto")
