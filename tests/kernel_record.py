"""Holds the record of the kernels' signatures, which `treecrg compile` works from, to what the tests call."""

import importlib
import inspect
import json
import pkgutil
import sys
from pathlib import Path

import treecrg

RECORD = Path(treecrg.__file__).parent / "jit" / "cache" / "signatures.jsonl"
ADVICE = "run tests that call them with `pytest --record-kernels`, and commit signatures.jsonl"


def all_kernels():
    from treecrg.jit.cache.entries import KERNELS

    package = RECORD.parents[2]
    for path in package.rglob("*.py"):
        if "\n@kernel\n" in path.read_text(encoding="utf-8"):
            importlib.import_module(".".join(path.relative_to(package.parent).with_suffix("").parts))
    return {name: kernel for name, kernel in KERNELS.items() if name.startswith("treecrg.")}


def recorded():
    return set(RECORD.read_text(encoding="utf-8").splitlines())


def unrecorded():
    """The calls that this process has made, and that the record lacks."""
    if "treecrg.jit.cache.entries" not in sys.modules:
        return set()
    from treecrg.jit.cache.signatures import line_of

    kernels = all_kernels().items()
    return {line_of(name, call) for name, kernel in kernels for call in kernel.called_with} - recorded()


def fits(line):
    """Whether the kernel still exists, and it and its named tuples take so many arguments."""
    name, *arguments = json.loads(line)
    return _takes(name, arguments)


def _takes(name, arguments):
    try:
        inspect.signature(pkgutil.resolve_name(name)).bind(*arguments)
    except (AttributeError, ImportError, TypeError):
        return False
    return all(_takes(*item) for part in arguments if isinstance(part, dict) for item in part.items())


def append(lines):
    """Several processes may do so at once."""
    with RECORD.open("a", encoding="utf-8", newline="\n") as file:
        file.write("".join(f"{line}\n" for line in lines))


def tidy():
    RECORD.write_text("".join(f"{line}\n" for line in sorted(filter(fits, recorded()))), newline="\n")
