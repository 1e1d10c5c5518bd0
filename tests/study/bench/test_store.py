"""The results file: no run is lost, doubled, or mixed with those of another suite."""

import attrs
import pytest

from tests.study.bench.samples import instance, job, made_up
from treecrg import InputError
from treecrg.study.bench.job import Round
from treecrg.study.bench.store import RESULTS, Store, locked

ROUNDS = [Round(seconds=0.5, cuts=[2, 0], literals=[5, 0])]
RUNS = [made_up("vertex", rounds=ROUNDS, objective=3.0), made_up("hybrid", status="crashed", reason="é\n")]
JOBS = [run.job for run in RUNS]
FIRST, SECOND = (run.to_json().encode() + b"\n" for run in RUNS)


def stored(folder, content, jobs=JOBS):
    (folder / RESULTS).write_bytes(content)
    return Store(folder, jobs)


def test_runs_come_back_as_they_went_in(tmp_path):
    for run in RUNS:
        Store(tmp_path, JOBS).add(run)
    assert list(Store(tmp_path, JOBS).runs.values()) == RUNS


def test_a_kill_at_any_byte_loses_only_the_run_being_written(tmp_path):
    """A line that lacks only its end is whole."""
    for tail in [*(SECOND[:size] for size in (*range(20), *range(20, len(SECOND) - 1, 47))), b"{\0\0", b"\0"]:
        store = stored(tmp_path, FIRST + tail)
        assert list(store.runs.values()) == RUNS[:1]
        store.add(RUNS[1])
        assert store.path.read_bytes() == FIRST + SECOND
    store = stored(tmp_path, FIRST[:-1])
    store.add(RUNS[1])
    assert store.path.read_bytes() == FIRST + SECOND


def test_a_file_that_an_editor_saved_is_read(tmp_path):
    content = b"\xef\xbb\xbf" + (FIRST + b"\n" + SECOND).replace(b"\n", b"\r\n")
    assert list(stored(tmp_path, content).runs.values()) == RUNS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FIRST[:50] + b"\n" + SECOND, ":1: this line is not a run"),
        (FIRST + b"my notes", ":2: this line is not a run"),
        (FIRST.replace(b'"seconds":1.0', b'"seconds":"1"'), ":1: this line is not a run"),
        (FIRST + FIRST, ":2: this is a second run of vertex"),
        (FIRST.replace(b'"format_version":1', b'"format_version":2'), ":1: this run has format version 2"),
    ],
    ids=["cut", "foreign", "wrong type", "doubled", "newer"],
)
def test_other_damage_is_refused_and_left_alone(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        stored(tmp_path, content)
    assert (tmp_path / RESULTS).read_bytes() == content


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        (job(time_limit=5), "was made with time_limit = 100, not 5"),
        (job(backend="scip"), "was made with backend = 'highs', not 'scip'"),
        (job(on=instance(seed=1)), "is not in this suite"),
        (job(on=attrs.evolve(instance(seed=1), name=instance().name)), "different model"),
    ],
)
def test_a_changed_suite_is_refused(tmp_path, changed, message):
    with pytest.raises(InputError, match=message):
        stored(tmp_path, FIRST, [changed])


def test_only_failures_are_forgotten(tmp_path):
    store = stored(tmp_path, FIRST + SECOND)
    store.forget_failures(JOBS[:1])
    assert len(store.runs) == 2
    store.forget_failures(JOBS)
    assert store.path.read_bytes() == FIRST


def test_one_bench_at_a_time(tmp_path):
    with locked(tmp_path / "new"), pytest.raises(InputError, match="another bench"), locked(tmp_path / "new"):
        pass
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="it is a file"), locked(tmp_path / "file"):
        pass
