"""Every check: `nox` runs them all, and `nox -s lint` or `nox -s tests-scip` runs one.

The paper's study runs only by name, as in `nox -s small-highs` or `nox -s paper-gurobi -- --seed 0`.

So do `nox -s units`, which is long, and `nox -s lowest` and `nox -s wheels`, which check the
dependencies and need the package index.

The other sessions use the environment that nox runs in, which needs `pip install -e '.[dev]'`.
"""

import re
import sys
import tomllib
from pathlib import Path

import nox

nox.options.default_venv_backend = "none"

PROJECT = tomllib.loads(Path(__file__).with_name("pyproject.toml").read_text(encoding="utf-8"))["project"]
PLATFORMS = {
    "linux-x86-64": ["manylinux_2_28_x86_64", "manylinux_2_27_x86_64", "manylinux2014_x86_64"],
    "linux-arm": ["manylinux_2_28_aarch64", "manylinux_2_27_aarch64", "manylinux2014_aarch64"],
    "macos-arm": ["macosx_14_0_arm64"],
    "macos-x86-64": ["macosx_14_0_x86_64"],
    "windows": ["win_amd64"],
}


def run_module(session: nox.Session, *arguments: str) -> None:
    session.run(sys.executable, "-m", *arguments)


@nox.session
def lint(session: nox.Session) -> None:
    """Check the style and the layout of all code."""
    run_module(session, "ruff", "check", ".")
    run_module(session, "ruff", "format", "--check", ".")


@nox.session
def types(session: nox.Session) -> None:
    """Check the package's types."""
    run_module(session, "mypy")


@nox.session(default=False, venv_backend="venv", python="3.11")
def lowest(session: nox.Session) -> None:
    """Run the tests on the lowest version of Python, and of each dependency, that pyproject.toml allows."""
    groups = [PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()]
    floors = [re.match(r"([\w-]+)>=([\d.]+)", requirement) for group in groups for requirement in group]
    session.install("--editable", ".[dev]", *(f"{floor[1]}=={floor[2]}" for floor in floors if floor))
    session.run("pytest", "-n", "2", *session.posargs)


@nox.session(default=False)
@nox.parametrize("tags", list(PLATFORMS.values()), ids=list(PLATFORMS))
def wheels(session: nox.Session, tags: list[str]) -> None:
    """Resolve a plain install for another platform, from wheels alone. `--python-version` may follow."""
    flags = ["--quiet", "--only-binary=:all:", "--dest=build/wheels", *(f"--platform={tag}" for tag in tags)]
    run_module(session, "pip", "download", *flags, *session.posargs, *PROJECT["dependencies"])


@nox.session(default=False)
def units(session: nox.Session) -> None:
    """Solve 20,000 random models in other units, on fresh seeds. `--runs` and `--seed` may follow."""
    run_module(session, "tests.units.long_run", *session.posargs)


def add_tests(backend: str) -> None:
    @nox.session(name=f"tests-{backend}", tags=["tests"])
    def tests(session: nox.Session) -> None:
        """Run one backend's tests. Those that take no backend run with HiGHS."""
        run_module(session, "pytest", "--backend", backend, "-n", "2", *session.posargs)


def add_study(suite: str, backend: str) -> None:
    @nox.session(name=f"{suite}-{backend}", default=False)
    def study(session: nox.Session) -> None:
        """Run a suite of the paper's study on one backend, or go on with it."""
        flags = ["--backend", backend, "--out", f"build/{suite}-{backend}"]
        run_module(session, "treecrg", "bench", suite, *flags, *session.posargs)


for name in ("highs", "scip", "gurobi"):
    add_tests(name)
    add_study("small", name)
    add_study("paper", name)
