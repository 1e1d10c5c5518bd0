"""The cache never gives stale or damaged code, and compiling obeys a run's limits. On tiny kernels."""

import importlib
import json
import os
import shutil
import subprocess
import sys
import threading
import time
from pathlib import Path

import numba
import platformdirs
import psutil
import pytest
from numba.core.compiler_lock import global_compiler_lock

from tests.instances import wait_until
from treecrg.cli.main import main
from treecrg.jit.cache import entries, folders, signatures
from treecrg.jit.cache.waiting import announcing_compilation, end_helpers
from treecrg.run.supervisor import supervise
from treecrg.runtime.budget import Budget
from treecrg.runtime.endings import Stopped
from treecrg.runtime.progress import Status
from treecrg.system.threads import in_thread, joining_threads

FILES = {
    "__init__": "",
    "numerics/__init__": "",
    "numerics/steps": "STEP = 1\n",
    "inner": """
from treecrg.jit.compiler import subroutine
from tiny.numerics.steps import STEP

@subroutine
def stepped(x):
    return x + STEP
""",
    "outer": """
from treecrg.jit.compiler import kernel
from tiny import inner

@kernel
def twice(x):
    return 2 * inner.stepped(x)

@kernel
def negated(x):
    return -x
""",
    "unrelated": "",
}


class Package:
    def __init__(self, root):
        self.root, self.messages = root, []

    def forget(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == "tiny"]:
            del sys.modules[name]
        entries._source_digest.cache_clear()
        importlib.invalidate_caches()

    def imported(self):
        """As by a new process."""
        self.forget()
        return importlib.import_module("tiny.outer")

    def run(self):
        """The value of `twice(1)`, and whether it had to be compiled."""
        twice = self.imported().twice
        with announcing_compilation(self.messages.append):
            return twice(1), bool(twice.stats.cache_misses)

    @property
    def entries(self):
        return sorted(self.root.parent.rglob("*.nbc"))


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    package = Package(tmp_path / "tiny")
    (package.root / "numerics").mkdir(parents=True)
    for name, text in FILES.items():
        (package.root / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda *_, **__: tmp_path / "home")
    monkeypatch.setattr(folders, "BUILT_IN", tmp_path / "install")
    end_helpers()
    yield package
    end_helpers()
    package.forget()


@pytest.fixture
def read_only(monkeypatch):
    """Permissions would not stop a superuser."""

    def refuse(*_, **__):
        raise PermissionError

    def begin():
        monkeypatch.setattr(os, "access", lambda *_: False)
        monkeypatch.setattr(Path, "mkdir", refuse)

    return begin


def helpers():
    def is_helper(child):
        try:
            return "cache.waiting" in " ".join(child.cmdline())
        except psutil.NoSuchProcess:  # A zombie too.
            return False

    return list(filter(is_helper, psutil.Process().children()))


def test_numba_stores_and_loads_a_kernel(tiny):
    advice = "numba has changed what jit/cache/entries.py relies on"
    assert tiny.run() == (4, True) and len(tiny.entries) == 1, advice
    assert tiny.run() == (4, False), advice
    assert len(tiny.messages) == 1 and "cached for later" in tiny.messages[0], advice


def test_a_change_to_any_source_that_it_uses_compiles_it_again(tiny):
    tiny.run()
    (tiny.root / "unrelated.py").write_text("STEP = 7\n")
    assert tiny.run() == (4, False)
    (tiny.root / "inner.py").write_text(FILES["inner"].replace("x + STEP", "x - STEP"))
    assert tiny.run() == (0, True)
    (tiny.root / "numerics" / "steps.py").write_text("STEP = 5\n")
    assert tiny.run() == (-8, True)


def test_a_users_own_functions_are_cached_where_numba_puts_them(tiny):
    def folder():
        return numba.njit(cache=True)(tiny.imported().negated.py_func).stats.cache_path

    tiny.run()
    assert Path(folder()).parent == tiny.root.parent / "chosen" and not numba.config.CACHE_LOCATOR_CLASSES


def test_the_users_cache_folder_comes_next_and_then_the_install(tiny, tmp_path, monkeypatch):
    def homeless(*_, **__):
        raise RuntimeError("there is no home")

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tiny.root / "outer.py" / "no folder"))
    tiny.run()
    monkeypatch.setattr(platformdirs, "user_cache_path", homeless)
    assert [tiny.run(), tiny.run()] == [(4, True), (4, False)]
    assert [entry.relative_to(tmp_path).parts[0] for entry in tiny.entries] == ["home", "install"]


def test_kernels_are_compiled_though_the_user_has_turned_numba_off(tiny):
    script = (
        "import numba, tiny.outer as o; print(o.twice(1), len(o.twice.signatures), numba.config.DISABLE_JIT)"
    )
    variables = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run([sys.executable, "-c", script], env=variables, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("4 1 1\n", "")


def test_installs_in_two_places_share_a_chosen_folder(tiny, tmp_path, monkeypatch):
    tiny.run()
    shutil.copytree(tiny.root, tmp_path / "elsewhere" / "tiny", copy_function=shutil.copyfile)
    monkeypatch.syspath_prepend(tmp_path / "elsewhere")
    assert tiny.run() == (4, False)
    assert "elsewhere" in tiny.imported().__file__


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda data: data[:-100], lambda data: data[:999] + bytes([data[999] ^ 1]) + data[1000:]],
    ids=["empty", "cut", "one bit"],
)
def test_a_damaged_file_is_compiled_again(tiny, damage):
    tiny.run()
    (entry,) = tiny.entries
    entry.write_bytes(damage(entry.read_bytes()))
    assert tiny.run() == (4, True)
    assert tiny.run() == (4, False)


def test_a_warm_cache_that_cannot_be_written_is_used(tiny, read_only):
    tiny.run()
    read_only()
    assert tiny.run() == (4, False)


def test_with_nowhere_to_write_it_compiles_and_says_so(tiny, read_only):
    read_only()
    assert supervise(tiny.run, Budget()) == (4, True)
    assert "set NUMBA_CACHE_DIR" in tiny.messages[0] and not tiny.entries


def test_a_run_cut_short_keeps_what_is_compiled_and_leaves_nothing_running(tiny):
    outer, budget, before = tiny.imported(), Budget(), set(threading.enumerate())

    def method():
        assert outer.negated(1) == -1
        (helper,) = helpers()
        helper.suspend()
        threading.Timer(0.1, budget.stop, [Status.TIME_LIMIT]).start()
        outer.twice(1)

    with pytest.raises(Stopped), joining_threads(30):
        supervise(method, budget)
    assert not helpers() and not outer.negated.stats.cache_misses
    wait_until(lambda: set(threading.enumerate()) <= before)
    assert [entry.name.partition("-")[0] for entry in tiny.entries] == ["outer.negated"]


def test_a_run_that_ends_by_itself_lets_the_kernel_in_hand_finish(tiny):
    outer, budget = tiny.imported(), Budget()
    supervise(lambda: (in_thread(lambda: outer.twice(1)), wait_until(helpers)), budget)
    budget.stop(Status.INTERRUPTED)
    wait_until(lambda: not helpers())
    assert tiny.run() == (4, False)


@pytest.mark.parametrize("executable", ["a-program-with-python-inside", "python-that-is-gone"])
def test_without_a_helper_the_run_compiles_for_itself(tiny, executable, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(tiny.root / executable))
    assert supervise(tiny.run, Budget()) == (4, True)
    assert tiny.run() == (4, False)


def test_code_that_is_replaced_under_a_program_stays_apart_from_the_new(tiny):
    twice = tiny.imported().twice
    (tiny.root / "numerics" / "steps.py").write_text("STEP = 5\n")
    assert supervise(lambda: twice(1), Budget()) == 4
    assert tiny.run()[0] == 12


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_that_is_forked_while_a_thread_compiles_can_compile(tiny):
    outer, holding = tiny.imported(), threading.Event()

    def compiling():
        with global_compiler_lock:
            holding.set()
            time.sleep(0.1)

    threading.Thread(target=compiling).start()
    holding.wait()
    if not (pid := os.fork()):
        try:
            os._exit(outer.twice(1))
        finally:
            os._exit(1)
    child = psutil.Process(pid)
    try:
        assert child.wait(60) == 4
    except psutil.TimeoutExpired:
        child.kill()
        raise


@pytest.fixture
def record(tiny, monkeypatch):
    lines = [json.dumps([f"tiny.outer.{name}", "int64"]) for name in ("twice", "negated")]
    (path := tiny.root / "signatures.jsonl").write_text("\n".join(lines))
    monkeypatch.setattr(signatures, "RECORD", path)


@pytest.mark.usefixtures("record")
def test_the_command_compiles_what_is_missing(tiny, capsys):
    tiny.run()
    assert main(["compile"]) == main(["compile", "--workers", "1"]) == 0
    counted, summary, again = capsys.readouterr().out.splitlines()
    assert (counted, again) == ("1/1 negated", "all 2 kernels are in the cache")
    assert summary.startswith("compiled 1 of 2 kernels") and summary.endswith(
        str(tiny.root.parent / "chosen" / "treecrg")
    )
    assert len(tiny.entries) == 2 and not helpers()


@pytest.mark.usefixtures("record")
def test_the_command_refuses_at_once_if_it_cannot_write(read_only, capsys):
    read_only()
    assert main(["compile"]) == 2
    assert "set NUMBA_CACHE_DIR" in capsys.readouterr().err


@pytest.mark.usefixtures("record")
def test_an_image_keeps_its_kernels_for_another_user(tiny, tmp_path, monkeypatch, read_only):
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    monkeypatch.setattr(sys, "frozen", True, raising=False)  # A helper would not see these folders.
    assert main(["compile", "--workers", "1"]) == 0
    shutil.rmtree(tmp_path / "home")
    read_only()
    assert tiny.run() == (4, False)
