"""Every check: `nox` runs them all, and `nox -s lint` or `nox -s tests-scip` runs one.

The paper's study runs only by name, as in `nox -s small-highs` or `nox -s paper-gurobi -- --seed 0`.

The sessions use the environment that nox runs in, which needs `pip install -e '.[dev]'`.
"""

import sys

import nox

nox.options.default_venv_backend = "none"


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
