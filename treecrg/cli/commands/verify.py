"""`treecrg verify`."""

import argparse
import sys
from pathlib import Path
from typing import Any

from treecrg.backends import load, session
from treecrg.cli.flags import REFUTED, add_model, file_path
from treecrg.formats import read
from treecrg.formats.display import counted, emit, number, percentage
from treecrg.run.config import load_settings
from treecrg.run.log.listener import labelled
from treecrg.run.settings import BACKENDS

PURPOSE = "check a certificate, with a MIP solver of your choice"


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument(
        "--certificate", type=file_path, metavar="FILE", required=True, help="from `solve --certificate`"
    )
    parser.add_argument("--backend", metavar="NAME", help=f"{', '.join(BACKENDS)} (default: highs)")
    parser.add_argument("--workers", type=int, metavar="N", help="threads (default: all cores)")


def run(
    model: Path, certificate: Path, dec: Path | None = None, omitted_values: str | None = None, **chosen: Any
) -> int:
    from treecrg.certificates.certificate import read_certificate
    from treecrg.certificates.check import TOLERANCE, check

    settings = load_settings(None, chosen)
    claims = read_certificate(certificate)
    backend = load(settings.backend) if claims.duals is None else None
    problem = read(model, dec, omitted_values=omitted_values)
    if backend is None:
        _say(certificate=f"{counted(len(claims.duals or ()), 'dual')}, which need no solver")
    else:
        _say(
            certificate=f"{counted(len(claims.blocks), 'block')}, {counted(len(claims.rows), 'multiplier')}",
            backend=f"{backend.name} {backend.version}; {counted(settings.threads, 'worker')}",
        )
    with session():
        verdict = check(
            problem.model, claims, backend, settings.threads, lambda name: _say(checked=f"block {name}")
        )
    if not verdict.accepted:
        _say(rejected=verdict.reason)
        return REFUTED
    if verdict.gap is None:
        proved = "the bound holds; there is no solution to check"
    elif verdict.gap <= TOLERANCE:
        proved = "the solution is feasible and optimal"
    else:
        proved = f"the solution is feasible, and within {percentage(verdict.gap)} of the optimum"
    _say(
        accepted=proved,
        objective=number(verdict.objective),
        bound=number(verdict.bound),
        tolerance=f"{TOLERANCE:g}: on scaled rows and bounds; relative on the objective and the bound",
    )
    return 0


def _say(**facts: str) -> None:
    emit(sys.stdout, "\n".join(labelled(facts)) + "\n")
