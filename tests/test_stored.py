"""A file of each stored format, as the first release wrote it, still opens whole.

The files in `stored/` are never made again: a new version of a format gets a new file beside the old one.
"""

import json
import shutil
from pathlib import Path

import attrs
import numpy as np
import pytest

from treecrg import read, solve, verify
from treecrg.certificates.certificate import read_certificate, to_text
from treecrg.report.files import solution_lines
from treecrg.run.checkpoints import archive
from treecrg.run.config import load_settings
from treecrg.run.result import BlockSummary, Result
from treecrg.runtime.progress import Record, Status
from treecrg.study.bench.job import Run
from treecrg.subproblems.pricing.general.pricer import GeneralPricer

STORED = Path(__file__).parent / "stored"
MODEL, OPTIMUM = STORED / "model.mps", 19.25


def stored_result():
    values = json.loads((STORED / "v1.result.json").read_text())
    parts = {
        "status": Status(values["status"]),
        "blocks": [BlockSummary(**block) for block in values["blocks"]],
        "history": [Record(**record) for record in values["history"]],
    }
    return values, Result(
        **{key: value for key, value in (values | parts).items() if key != "format_version"}
    )


def test_every_key_of_the_result_is_still_written():
    values, result = stored_result()
    assert values.items() <= result.to_dict().items() and result.objective == OPTIMUM


def test_the_settings_of_a_result_are_still_settings():
    settings = stored_result()[0]["settings"]
    assert settings.items() <= attrs.asdict(load_settings(None, settings)).items()


def test_the_solution_file():
    assert "".join(solution_lines(stored_result()[1])) == (STORED / "v1.sol").read_text()


def test_the_settings_file():
    settings = load_settings(STORED / "v1.settings.toml", {})
    assert (settings.method, settings.time_limit, settings.gap) == ("crg", 600, 1e-4)
    assert (settings.backend, settings.pricing_backend, settings.finish) == ("highs", "scip", "converge")


def is_within(stored, read):
    """Whether every stored value is still there. A later version may add keys, at any depth."""
    if isinstance(stored, dict):
        return all(key in read and is_within(value, read[key]) for key, value in stored.items())
    return stored == read


def test_the_bench_results():
    line = (STORED / "v1.results.jsonl").read_bytes()
    run = Run.from_json(line)
    assert run.solved and is_within(json.loads(line), json.loads(run.to_json()))


def test_the_certificate(backend_name):
    path = STORED / "v1.certificate.json"
    assert json.loads(to_text(read_certificate(path))) == json.loads(path.read_text())
    assert attrs.astuple(verify(MODEL, path, backend=backend_name)) == (True, "", OPTIMUM, OPTIMUM, 0)


@pytest.mark.parametrize("method", ["crg", "lshaped"])
def test_the_checkpoint(tmp_path, method):
    """It has one row of CRG, and cuts and values that are enough for L-shaped."""
    path = Path(shutil.copy(STORED / "v1.checkpoint", tmp_path))
    contents = archive.read(path)
    assert contents.states.keys() == {"crg", "lshaped"} and np.isfinite(contents.bound)
    result = solve(read(MODEL), checkpoint=path, method=method, pricing="kernels", finish="converge")
    assert len(result.notes) == 1 and "objective 19.25" in result.notes[0]
    assert (result.history[0].rows if method == "crg" else result.iterations) == 1
    assert (result.status, result.objective) == ("optimal", OPTIMUM)


def test_the_checkpoint_with_cuts_and_values_of_general_blocks(tmp_path, monkeypatch):
    """Each of its three blocks has its own, under the hash of its recourse problem."""
    path, recalled = Path(shutil.copy(STORED / "v1.general.checkpoint", tmp_path)), []
    genuine = GeneralPricer.recall

    def recall(pricer, state):
        genuine(pricer, state)
        recalled.append({name: len(rows) for name, rows in pricer.learned().items()})

    monkeypatch.setattr(GeneralPricer, "recall", recall)
    result = solve(STORED / "general.mps", checkpoint=path, method="crg", pricing="kernels", sizing="given")
    assert len(recalled) == 3 and all(counts["cuts"] and counts["values"] for counts in recalled)
    assert (result.status, result.objective) == ("optimal", 158.5)


def test_the_checkpoint_with_a_list_that_stops_short_of_its_ceiling(tmp_path):
    path = Path(shutil.copy(STORED / "v1.short.checkpoint", tmp_path))
    state = archive.read(path).states["lists of crg"]
    assert any(reach[0] < reach[2] for name, reach in state.items() if name.endswith("/reach"))
    result = solve(STORED / "path.mps", checkpoint=path, method="crg", pricing="kernels", sizing="given")
    assert (result.status, result.objective, result.history[0].step) == ("optimal", 115, "enumerate")


def test_the_checkpoint_with_lists_and_open_nodes(tmp_path):
    """It was stopped in the middle of CRG's finish, and then in the two-stage method's tree."""
    path, problem = Path(shutil.copy(STORED / "v1.lists.checkpoint", tmp_path)), read(STORED / "star.mps")
    assert archive.read(path).states.keys() == {"crg", "lists of crg", "two-stage"}
    for method, first_step in (("crg", "enumerate"), ("lshaped", "relaxation")):
        shutil.copy(STORED / "v1.lists.checkpoint", path)
        result = solve(problem, checkpoint=path, method=method, pricing="kernels", sizing="given")
        assert (result.status, result.objective) == ("optimal", 141)
        assert result.history[0].step == first_step
