"""Ctrl-C and SIGTERM keep a run's result, and a program that is told to terminate does."""

import json
import os
import signal
import subprocess
import sys

import pytest

from tests.instances import endless_pair, pair
from treecrg import solve, write
from treecrg.cli.main import main
from treecrg.runtime import signals

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="SIGTERM cannot be caught")


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_the_command_writes_the_solution_in_hand(tmp_path, number, status):
    write(endless_pair(), tmp_path / "model.mps")
    (tmp_path / "out.json").write_text("earlier")
    flags = ["--method", "monolithic", "--json", tmp_path / "out.json", "--solution", tmp_path / "out.sol"]
    command = [sys.executable, "-m", "treecrg", "solve", tmp_path / "model.mps", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        rows = (line.split() for line in process.stdout)
        next(words for words in rows if words and words[0].isdigit() and words[-5] != "-")
        for _ in range(2):  # As `timeout` does.
            process.send_signal(number)
        _, errors = process.communicate()
    assert (process.returncode, errors) == (status, "")
    result = json.loads((tmp_path / "out.json").read_text())
    assert result["status"] == "interrupted" and result["objective"] >= 1
    assert "# Status = interrupted" in (tmp_path / "out.sol").read_text()


@pytest.mark.parametrize("command", ["solve", "inspect"])
def test_a_signal_while_the_command_starts_is_answered(tmp_path, command):
    write(endless_pair(), tmp_path / "model.mps")
    flags = ["--json", str(tmp_path / "out.json")] * (command == "solve")
    with signals.catching(owns_program=True):
        signal.raise_signal(signal.SIGTERM)
        assert main([command, str(tmp_path / "model.mps"), *flags]) == 143
    assert not flags or json.loads((tmp_path / "out.json").read_text())["status"] == "interrupted"


@pytest.mark.parametrize(
    ("patience", "then", "status"),
    [(60, "pass", 0), (60, "treecrg.solve(pair())", 143), (2, "time.sleep(100)", -signal.SIGTERM)],
    ids=["ends", "solves again", "goes on"],
)
def test_a_program_gets_its_result_and_then_ends(patience, then, status):
    script = (
        "import os, signal, time, treecrg\n"
        "from tests.instances import endless_pair, pair\n"
        f"treecrg.runtime.signals.PATIENCE_SECONDS = {patience}\n"
        "terminate = lambda record: record.objective is not None and os.kill(os.getpid(), signal.SIGTERM)\n"
        "result = treecrg.solve(endless_pair(), method='monolithic', progress=terminate)\n"
        "print(result.status, result.solution is not None, flush=True)\n"
        f"{then}"
    )
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (ended.returncode, ended.stdout, ended.stderr) == (status, "interrupted True\n", "")


def test_a_programs_own_handler_is_left_alone():
    heard = []
    before = signal.signal(signal.SIGTERM, handler := lambda number, _: heard.append(number))
    try:
        result = solve(pair(), progress=lambda _: os.kill(os.getpid(), signal.SIGTERM))
    finally:
        assert signal.signal(signal.SIGTERM, before) is handler
    assert result.status == "optimal" and set(heard) == {signal.SIGTERM}


def test_a_signal_that_is_repeated_after_the_patience_breaks_in(monkeypatch):
    monkeypatch.setattr(signals, "PATIENCE_SECONDS", 60)
    with signals.catching(owns_program=True) as catcher:
        signal.raise_signal(signal.SIGINT)
        catcher.first_heard[signal.SIGINT] -= 61
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_that_is_forked_during_a_run_can_be_terminated():
    with signals.on_signal(lambda: None):
        if not (child := os.fork()):
            signal.raise_signal(signal.SIGTERM)
            os._exit(0)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGTERM
