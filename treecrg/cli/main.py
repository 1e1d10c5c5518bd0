"""The process of the `treecrg` command. This module loads no numpy, so that it can prepare for it."""

import gc
import importlib.util
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from treecrg.cli.flags import INTERRUPTED
from treecrg.jit.cache.waiting import end_helpers
from treecrg.runtime import signals


def run() -> NoReturn:
    """The console entry."""
    with signals.catching(owns_program=True):
        # The workers use the cores; a pool of BLAS threads would only take time to start, and compete.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        gc.disable()
        # scipy copies all of numpy's namespace, which would load these two large and unused packages.
        _defer("numpy.f2py")
        _defer("numpy.testing")
        importlib.import_module("treecrg.cli.dispatch")
        gc.freeze()
        gc.enable()
        status = main()
        end_helpers()
        # An ordinary exit would wait for any solver thread that ignored its interrupt.
        os._exit(status)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit status."""
    from treecrg.cli.dispatch import dispatch

    with signals.catching(owns_program=True) as catcher:
        status = dispatch(sys.argv[1:] if arguments is None else arguments)
    if status == INTERRUPTED and signal.SIGTERM in catcher.first_heard:
        return signals.exit_status(signal.SIGTERM)
    return status


def _defer(name: str) -> None:
    """Make a submodule load on first use."""
    parent, _, child = name.rpartition(".")
    spec = importlib.util.find_spec(name)
    if name not in sys.modules and spec is not None and spec.loader is not None:
        spec.loader = importlib.util.LazyLoader(spec.loader)
        sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[name])
        setattr(sys.modules[parent], child, sys.modules[name])
