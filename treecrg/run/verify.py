"""The entry point for checking a certificate."""

from os import PathLike
from pathlib import Path

from treecrg.backends import load, session
from treecrg.certificates.certificate import read_certificate
from treecrg.certificates.check import Verdict, check
from treecrg.errors import InputError
from treecrg.formats import read
from treecrg.model.problem import Problem
from treecrg.run.settings import Settings


def verify(
    problem: Problem | str | PathLike[str],
    certificate: str | PathLike[str],
    *,
    backend: str = "highs",
    workers: int | None = None,
) -> Verdict:
    """Check a certificate's solution, and prove its bound again: from its duals, or with a MIP solver.

    Raises:
        InputError: For a file that cannot be read, or a bad setting. A false claim is no error.
        SolverError: If the backend fails.
    """
    settings = Settings(backend=backend, workers=workers)
    if not (isinstance(problem, Problem | str | PathLike) and isinstance(certificate, str | PathLike)):
        raise InputError("expected a Problem or the path of a model file, and the path of a certificate")
    claims = read_certificate(Path(certificate))
    model = (problem if isinstance(problem, Problem) else read(problem)).model
    with session():
        return check(model, claims, load(backend) if claims.duals is None else None, settings.threads)
