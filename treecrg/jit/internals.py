"""All that the kernels and their cache need of `numba.core`."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import cgutils, config
from numba.core.compiler_lock import global_compiler_lock as compiler_lock
from numba.core.runtime import rtsys
from numba.core.typing.templates import AbstractTemplate, infer_global

from treecrg.system.processes import at_fork

__all__ = ["AbstractTemplate", "cgutils", "compiler_lock", "infer_global", "loading_only", "settings"]


@contextmanager
def settings(**values: object) -> Iterator[None]:
    """Change numba's configuration for a moment."""
    with compiler_lock:
        before = {name: getattr(config, name) for name in values}
        vars(config).update(values)
        try:
            yield
        finally:
            vars(config).update(before)


@contextmanager
def loading_only(context: Any) -> Iterator[None]:
    """Skip the `refresh` that comes before a load. It imports the whole compiler, which slows short runs."""

    def start_runtime() -> None:
        del context.refresh
        rtsys.initialize(context)

    context.refresh = start_runtime
    try:
        yield
    finally:
        vars(context).pop("refresh", None)


# Else a child could inherit the lock from a thread that it does not have.
at_fork(
    before=compiler_lock.acquire, after_in_parent=compiler_lock.release, after_in_child=compiler_lock.release
)
