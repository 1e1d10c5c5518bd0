"""A digest of all the source that a kernel can use, which depends on no path and no date."""

import hashlib
import re
import sys
from functools import cache
from pathlib import Path

_IMPORT = re.compile(r"^[ \t]*(?:from +([\w.]+) +)?import +(\([^)]*\)|.*)", re.MULTILINE)


@cache
def source_digest(module: str) -> str:
    """Of the module and of all that it imports from its own top-level package, directly or not."""
    texts: dict[str, str] = {}
    waiting = [module]
    while waiting:
        if (name := waiting.pop()) not in texts and (text := source_of(name)) is not None:
            texts[name] = text
            waiting += _imported(text, module.partition(".")[0])
    return hashlib.sha256(repr(sorted(texts.items())).encode()).hexdigest()[:16]


@cache
def source_of(module: str) -> str | None:
    """Read once, at about the time of its import: an upgrade may replace the file under a running program."""
    package, *parts = module.split(".")
    for root in getattr(sys.modules.get(package), "__path__", []):
        stem = Path(root, *parts)
        for path in (stem / "__init__.py", stem.with_suffix(".py")):
            if path.is_file():
                return path.read_text(encoding="utf-8")
    return None


def _imported(text: str, package: str) -> list[str]:
    """Every name that may be a module. Parsing the source would take longer than loading its kernels."""
    names: list[str] = []
    for parent, listed in _IMPORT.findall(text):
        words = re.findall(r"[\w.]+", listed)
        names += [parent, *(f"{parent}.{word}" for word in words)] if parent else words
    return [name for name in names if name.partition(".")[0] == package and not name.startswith(__package__)]
