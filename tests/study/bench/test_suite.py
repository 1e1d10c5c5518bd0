"""Reading suites, and slicing them."""

import shutil
from collections import Counter
from pathlib import Path

import pytest

from tests.study.bench.samples import SUITE
from treecrg import InputError
from treecrg.run.supervisor import GRACE_SECONDS
from treecrg.study.bench.suite import load_suite

DATA = Path(__file__).parents[3] / "examples" / "data"


@pytest.fixture
def load(tmp_path):
    def load(text=SUITE, settings=None, sizes=None, encoding="utf-8"):
        (tmp_path / "suite.toml").write_bytes(text.encode(encoding))
        return load_suite(str(tmp_path / "suite.toml"), settings or {}, sizes or {})

    return load


def test_the_paper_suite_is_the_papers_study():
    """180 instances for five encodings and the monolithic model, and 60 stars for the two other baselines."""
    jobs = load_suite("paper", {}, {}).jobs
    assert sorted(Counter(job.method for job in jobs).values()) == [60] * 2 + [180] * 6
    assert {(j.settings.preset, j.settings.backend, j.settings.time_limit) for j in jobs} == {
        ("paper", "gurobi", 1800)
    }
    assert len({job.instance.digest for job in jobs}) == 180


def test_the_small_suite_has_every_class_and_fits_in_half_an_hour():
    """Even if each run takes a second to start, meets its limit and uses its grace."""
    suite = load_suite("small", {}, {})
    assert sorted(Counter(job.method for job in suite.jobs).values()) == [12] * 2 + [36] * 6
    assert {job.settings.workers * suite.at_once for job in suite.jobs} == {2}
    assert sum(job.settings.time_limit + GRACE_SECONDS + 1 for job in suite.jobs) / suite.at_once < 1800


def test_methods_for_stars_get_only_stars(load):
    """Lists multiply, and the jobs come instance by instance."""
    assert [str(job) for job in load().jobs] == [
        "whole on stable-set-star-q2-b4-n6-s0",
        "lshaped on stable-set-star-q2-b4-n6-s0",
        "whole on stable-set-path-q2-b4-n6-s0",
    ]


def test_a_method_overrides_the_common_settings_and_flags_override_both(load):
    """A backend replaces those of single roles, and a list of seeds repeats each run."""
    own = '{ preset = "fast", pricing-backend = "scip", seed = [1, 2] }'
    text = SUITE.replace('{ method = "monolithic" }', own)
    first, second, third = (job.settings for job in load(text).jobs[:3])
    assert (first.preset, first.pricing_backend, first.method) == ("fast", "scip", "auto")
    assert (first.seed, second.seed, third.seed, third.preset) == (1, 2, 0, "paper")
    job = load(text, {"backend": "gurobi", "time_limit": 5}, {"nodes": 9}).jobs[0]
    assert (job.settings.backend_for("pricing"), job.settings.time_limit) == ("gurobi", 5)
    assert len(job.instance.build().model.variables) == 4 * 9 - 3 * 2


def test_files_lie_beside_the_suite(load, tmp_path):
    """An instance is known by its content, and is a star if its blocks form one."""
    shutil.copytree(DATA, tmp_path / "models")
    text = SUITE + '[[instances]]\nfile = ["models/crews.lp", "models/depots.cor"]\n'
    before = {job.instance.name: job.instance for job in load(text).jobs if job.method == "lshaped"}
    assert before["models/depots.cor"].problem == "files"
    model = tmp_path / "models" / "crews.lp"
    model.write_text(model.read_text().replace("<= 8", "<= 9"))
    after = {job.instance.name: job.instance for job in load(text).jobs}
    assert after["models/depots.cor"].digest == before["models/depots.cor"].digest
    assert after["models/crews.lp"].digest != before["models/crews.lp"].digest


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_suite_saved_on_windows_is_the_same_suite(load, encoding):
    assert load(SUITE.replace("\n", "\r\n"), encoding=encoding) == load()


def test_slices(load):
    """A value that the suite lacks is an error, not an empty slice."""
    suite = load()
    assert suite.slice({"topology": ["star"], "method": ["whole"], "seed": [0]}) == suite.jobs[:1]
    with pytest.raises(InputError, match="no run with method 'crg'; it has whole, lshaped"):
        suite.slice({"method": ["whole", "crg"]})
    with pytest.raises(InputError, match="no run of the suite has that topology and method together"):
        suite.slice({"topology": ["path"], "method": ["lshaped"]})


SECOND = 'nodes = 6\n[[instances]]\nproblem = "stable-set"\ntopology = "path"\n'


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[settings]", "[setings]", ":1: unknown key 'setings'; did you mean 'settings'"),
        ("[settings]", "gap = 0.1\n[settings]", ":1: 'gap' belongs under"),
        (
            "[settings]",
            "version = 2\nnew = 1\n[settings]",
            ":1: version 2 needs a newer treecrg",
        ),
        ("[settings]", "jobs = 0\n[settings]", ":1: jobs must be a whole number"),
        ("workers", "jobs", ":4: jobs is not a setting"),
        ("time_limit = 30", "time_limt = 30", ":3: unknown setting 'time_limt'; did you mean 'time_limit'"),
        ("time_limit = 30", "time_limit = inf", ":3: time_limit is too large"),
        ("workers = 1", "time-limit = 1", ":4: time_limit is set twice"),
        ('"paper"', '["paper", "fast"]', ":2: preset takes one value"),
        ('"paper"', "paper", ":2: not valid TOML"),
        ('"lshaped" }', '"lshape" }', ":8: unknown method 'lshape'"),
        ('{ method = "monolithic" }', '"monolithic"', ":7: whole must be a table"),
        ("whole =", '"a|b" =', ":7: a method's name is one word"),
        ("[[instances]]", "[instances]", ":10: a suite needs one or more tables"),
        ('problem = "stable-set"', "", ":10: these instances need a problem or a file"),
        ('"stable-set"', '"stable"', ":11: unknown problem 'stable'; did you mean 'stable-set'"),
        ('"path"]', '"pat"]', ":12: unknown topology 'pat'"),
        ('"path"]', '"star"]', ":12: topology lists a value twice"),
        ("coupling = 2", "", ":10: stable-set needs a coupling"),
        ("coupling = 2", "coupling = []", ":13: coupling is an empty list"),
        ("coupling = 2", "coupling = 7", ":13: coupling must be a whole number from 0 to 6"),
        ("blocks = 4", "block = 4", ":14: unknown key 'block'; did you mean 'blocks'"),
        ("nodes = 6", "nodes = 6\nedges = 16", ":16: edges, on 6 nodes, must be"),
        ("nodes = 6", "nodes = 6\nstochastic = true", ":16: stochastic weights are defined for the star"),
        ("nodes = 6", f"seed = {list(range(30_000))}", ":10: the suite has more than 100,000 runs"),
        ("nodes = 6", SECOND + "coupling = 101", ":19: coupling must be"),
        ("nodes = 6", SECOND + "coupling = 2\nblocks = 4\nnodes = 6", ":16: the instance .* twice"),
        ("nodes = 6", 'nodes = 6\n[[instances]]\nfile = "absent.mps"', ":17: .*absent.mps: cannot read"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_suite_names_its_line(load, old, new, message):
    with pytest.raises(InputError, match=f"suite.toml{message}"):
        load(SUITE.replace(old, new))


def test_an_unknown_name_suggests_a_shipped_suite():
    with pytest.raises(InputError, match="did you mean 'small'"):
        load_suite("smal", {}, {})
