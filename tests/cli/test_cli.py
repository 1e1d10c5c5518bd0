"""The command: its flags, its files and its exit statuses."""

import io
import json
import os
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import treecrg
from treecrg.cli.main import main
from treecrg.problems import stable_set

DATA = Path(__file__).parents[2] / "examples" / "data"
COMMAND = [sys.executable, "-m", "treecrg"]
INFEASIBLE = "Minimize\n cost: x\nSubject To\n much: x >= 2\nBinary\n x\nEnd\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Each test runs in a folder with the examples' files."""
    shutil.copytree(DATA, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def solved(line):
    assert main(["solve", *line.split(), "--json", "out.json"]) == 0
    return json.loads(Path("out.json").read_text(), parse_constant=pytest.fail)


@pytest.mark.parametrize("method", ["crg", "monolithic"])
def test_solve_writes_the_contracts_keys(backend_name, method, capsys):
    """The JSON file, the solution file and the log agree."""
    result = solved(f"crews.lp --backend {backend_name} --method {method} --solution out.sol")
    assert (result["status"], result["method"]) == ("optimal", method)
    assert [result[key] for key in ("objective", "bound", "gap")] == pytest.approx([19, 19, 0], abs=1e-6)
    assert result["seconds"] > 0
    assert backend_name in result["versions"]
    assert "# Model = crews\n" in Path("out.sol").read_text()
    lines = [line.split() for line in Path("out.sol").read_text().splitlines() if line[0] != "#"]
    assert {name: float(value) for name, value in lines} == result["solution"]
    assert {job for job, taken in result["solution"].items() if taken} == {
        "joint1",
        "plaster",
        "wire",
        "test",
    }
    assert "objective    19\n" in capsys.readouterr().out


def test_the_summary_shows_the_first_stage(capsys):
    """Any file of an SMPS set names it."""
    assert solved("depots.sto")["first_stage"] == {"SMALL": 1, "LARGE": 0}
    assert "first stage  SMALL = 1\n" in capsys.readouterr().out


def test_one_output_that_fails_does_not_cost_the_others(monkeypatch, capsys):
    """Here the folder of the JSON file vanishes during the run."""
    from treecrg.run.runner import run

    Path("gone").mkdir()
    monkeypatch.setattr(
        "treecrg.run.runner.run", lambda *args, **kw: Path("gone").rmdir() or run(*args, **kw)
    )
    assert main(["solve", "crews.lp", "--json", "gone/a", "--solution", "a.sol", "--report", "a.html"]) == 2
    assert "gone/a: cannot be written" in capsys.readouterr().err
    assert "plaster 1" in Path("a.sol").read_text()
    assert "<h1>crews</h1>" in Path("a.html").read_text(encoding="utf-8")


def test_flags_override_the_config():
    """The file's time limit holds until a flag replaces it."""
    Path("run.toml").write_text('method = "monolithic"\ntime-limit = 0\n')
    assert solved("crews.lp --config run.toml")["status"] == "time_limit"
    result = solved("crews.lp --config run.toml --time-limit 60")
    assert (result["status"], result["method"]) == ("optimal", "monolithic")


def test_no_solution_leaves_no_solution_file(capsys):
    """The exit status is still 0."""
    Path("none.lp").write_text(INFEASIBLE)
    result = solved("none.lp --solution out.sol")
    assert result["status"] == "infeasible"
    assert [result[key] for key in ("objective", "bound", "gap", "solution")] == [None] * 4
    assert not Path("out.sol").exists()
    assert "out.sol was not written" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("slove crews.lp", "invalid choice: 'slove'"),
        ("solve", "required: MODEL"),
        ("solve absent.mps", "absent.mps"),
        ("solve absent\x1b[2J.mps", r"absent\x1b[2J.mps"),
        ("solve crews.lp crews.dec", "unexpected argument 'crews.dec'"),
        ("solve crews.lp --dec absent.dec", "absent.dec"),
        ("solve crews.lp --dec depots.tim", "depots.tim:1:"),
        ("solve crews.lp --time_limit=3", "did you mean '--time-limit'"),
        ("solve crews.lp --time-limit soon", "--time-limit: invalid float value: 'soon'"),
        ("solve crews.lp --time-limit -1", "time_limit must be"),
        ("solve crews.lp --gap nan", "gap must be"),
        ("solve crews.lp --workers 0", "workers must be"),
        ("solve crews.lp --backend hihgs", "did you mean 'highs'"),
        ("solve crews.lp --config crews.dec", "crews.dec:1: not valid TOML"),
        ("solve crews.lp --json", "expected one argument"),
        ("solve crews.lp --json=", "is not a file's name"),
        ("solve crews.lp --json absent/out.json", "its folder does not exist"),
        ("solve crews.lp --json .", "it is a folder"),
        ("solve crews.lp --json out --solution ./out", "two outputs"),
        ("solve crews.lp --json crews.lp", "is an input"),
        ("solve crews.lp --solution crews.dec", "is an input"),
        ("solve crews.lp --report crews.lp", "is an input"),
        ("solve crews.lp --report absent/out.html", "its folder does not exist"),
        ("solve depots.cor --solution depots.sto", "is an input"),
        ("inspect crews.lp --write-dec crews.dec", "is an input"),
        ("inspect crews.lp --picture crews.bmp", ".png, .svg, .pdf"),
        ("generate stable-set --topology star --out a", "required: --coupling"),
        ("generate stable-set --topology ring --coupling 2 --out a", "unknown topology 'ring'"),
        ("generate dominating-set --topology star --coupling 200 --out a", "from 0 to 100"),
        ("generate stable-set --topology star --coupling 2 --out absent/a", "its folder does not exist"),
        ("generate stable-set --topology star --coupling 2 --out .", "not a folder"),
        ("generate facility-expansion --stages 0 --out a", "stages"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(line, message, folder, capsys):
    """Nothing is solved, and no file is touched."""
    before = contents(folder)
    assert main(line.split()) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert err.startswith("treecrg: error: ")
    assert message in err
    assert contents(folder) == before


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (treecrg.SolverError("the licence is too small"), 2, "treecrg: error: the licence is too small\n"),
        (KeyboardInterrupt(), 130, "treecrg: interrupted\n"),
    ],
)
def test_a_run_without_a_result(error, status, message, monkeypatch, capsys):
    """A backend's refusal, or Ctrl-C before the solve begins, gets one line and no file."""

    def fail(*_, **__):
        raise error

    monkeypatch.setattr("treecrg.run.runner.run", fail)
    assert main(["solve", "crews.lp", "--json", "out.json"]) == status
    assert capsys.readouterr().err == message
    assert not Path("out.json").exists()


@pytest.mark.parametrize(
    ("line", "text"),
    [("--version", treecrg.__version__), ("solve -h", "--pricing-backend"), ("generate stable-set -h", "Q")],
)
def test_help_and_version(line, text, capsys):
    """They exit with 0."""
    assert main(line.split()) == 0
    assert text in capsys.readouterr().out


def test_no_command_lists_the_commands(capsys):
    """It is still bad usage."""
    assert main([]) == 2
    assert "solve a model" in capsys.readouterr().err


def test_generate_writes_what_the_generator_returns():
    """Every flag reaches it, and the blocks come back from the .dec file."""
    flags = "--topology binary --coupling 2 --stochastic --weighted --blocks 3 --nodes 6 --edges 7 --seed 4"
    assert main(["generate", "stable-set", *flags.split(), "--out", "my v1.2"]) == 0
    read = treecrg.read("my v1.2.mps")
    made = stable_set("binary", 2, stochastic=True, weighted=True, blocks=3, nodes=6, edges=7, seed=4)
    assert (read.model.sense, list(read.model.variables)) == ("max", made.model.variables)
    assert read.model.program.cost.tolist() == made.model.program.cost.tolist()
    assert (read.model.program.matrix != made.model.program.matrix).nnz == 0
    assert read.partition.row_block.tolist() == made.partition.row_block.tolist()


def test_generate_facility_expansion():
    """There is a block for each node of the scenario tree."""
    flags = "--stages 3 --branching 2 --facilities 2 --customers 2 --seed 1 --out sites"
    assert main(["generate", "facility-expansion", *flags.split()]) == 0
    assert len(treecrg.read("sites.mps").partition.names) == 7


def test_inspect_prints_the_structure(capsys):
    """The two crews share two jobs."""
    assert main(["inspect", "crews.lp"]) == 0
    out = capsys.readouterr().out
    assert "blocks       2, from the .dec file" in out
    assert "boundaries   2 shared binaries" in out
    assert "\nmethod  " in out


def test_inspect_writes_a_dec_that_solve_reads():
    """Whatever blocks are found, the optimum is the same."""
    Path("crews.dec").unlink()
    assert main(["inspect", "crews.lp", "--write-dec", "found.dec"]) == 0
    assert solved("crews.lp --dec found.dec")["objective"] == 19


def test_a_closed_pipe_loses_nothing():
    """As in `treecrg solve ... | head`."""
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [*COMMAND, "solve", "crews.lp", "--json", "out.json"], stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")
    assert json.loads(Path("out.json").read_text())["objective"] == 19


def test_json_on_standard_output_and_a_lean_start():
    """The log then goes to standard error. A small run, with a report, loads none of the heavy libraries."""
    arguments = [
        sys.executable,
        "-X",
        "importtime",
        *COMMAND[1:],
        "solve",
        "crews.lp",
        "--json",
        "/dev/stdout",
        "--report",
        "out.html",
    ]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["objective"] == 19
    assert "status       optimal" in done.stderr
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "scipy.sparse._base" in loaded
    assert not loaded & {"rich", "numba", "pyomo", "matplotlib", "networkx", "numpy.f2py.f2py2e"}


def test_importing_the_package_changes_nothing_in_the_process():
    """The command's start-up arrangements are for the command alone."""
    script = (
        "import gc, os, signal; state = lambda: (dict(os.environ), gc.isenabled(), signal.getsignal(2)); "
        "before = state(); from treecrg import solve; print(state() == before)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "True\n"


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="no device acts as a full disk")
@pytest.mark.parametrize("buffering", [0, 8192])
@pytest.mark.parametrize("line", ["solve crews.lp --json out.json", "inspect crews.lp", "--version"])
def test_standard_output_on_a_full_disk_fails_and_costs_no_file(line, buffering, monkeypatch, capsys):
    with suppress(OSError), Path("/dev/full").open("wb", buffering) as full, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", io.TextIOWrapper(full, write_through=True))
        status = main(line.split())
    assert status == 2
    assert "standard output cannot be written: no space left" in capsys.readouterr().err
    assert "json" not in line or json.loads(Path("out.json").read_text())["objective"] == 19


def test_the_public_names_load_on_first_use():
    script = (
        "import sys, treecrg; assert 'numpy' not in sys.modules; treecrg.errors.InputError; "
        "assert 'solve' in dir(treecrg) and not hasattr(treecrg, 'absent'); "
        "from treecrg import *; print(solve is treecrg.solve)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "True\n"


def test_the_entry_of_the_command_loads_no_numpy():
    """It sets the number of BLAS threads first."""
    script = "import sys, treecrg.cli.main; print('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False\n"
