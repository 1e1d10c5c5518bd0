"""An encoding written against the public protocol alone."""

import itertools

import numpy as np
import pytest

from tests.instances import assert_solved, assert_sound, frustrated_problem, pair, reference_optimum
from treecrg import Encoding, InputError, binary, continuous, integer, solve, total


class Characters(Encoding):
    """The functions `(-1) ** sum(x[key])`: a complete family with negative values and a constant term."""

    def separate(self, mismatch):
        places = range(mismatch.width)
        return (key for size in places for key in itertools.combinations(places, size + 1))

    def evaluate(self, key, signatures):
        return (-1) ** signatures[:, key].sum(axis=1)

    def linearise(self, key, boundary, sign):
        odd, pairs = binary("odd"), integer("pairs", 0, len(key) // 2)
        return 1 - 2 * odd, [total(boundary[place] for place in key) == 2 * pairs + odd]


@pytest.mark.parametrize("settings", [{}, {"pricing": "kernels"}, {"preset": "paper"}], ids=str)
def test_a_complete_family_solves_the_model(settings):
    problem = frustrated_problem(13)
    result = solve(problem, encoding=Characters(), **settings)
    assert_solved(problem, result, reference_optimum(problem))
    assert result.method == "crg" and result.rows > 0


def test_an_incomplete_family_stalls_with_a_valid_bound():
    class FirstOnly(Characters):
        def separate(self, mismatch):
            return [(0,)]

    result = solve(pair(), encoding=FirstOnly())
    assert (result.status, result.rows) == ("stalled", 0)
    assert_sound(pair(), result, 1)


@pytest.mark.parametrize(
    ("method", "faulty", "message"),
    [
        ("evaluate", lambda self, key, signatures: 1.0, "one finite number for each signature"),
        ("evaluate", lambda self, key, signatures: np.full(len(signatures), np.nan), "one finite number"),
        ("linearise", lambda self, key, boundary, sign: (continuous("z"), []), "without finite bounds"),
        ("linearise", lambda self, key, boundary, sign: (0, [True]), "not a comparison"),
        ("linearise", None, "has no method 'linearise'"),
    ],
)
def test_a_faulty_encoding_is_refused(method, faulty, message):
    with pytest.raises(InputError, match=message):
        solve(pair(), encoding=type("Faulty", (Characters,), {method: faulty})())
