"""What the command arranges before numpy loads. A program that imports treecrg is left as it is.

Python runs the package's `__init__` before `cli.run`, so `__init__` imports this module first.
"""

import gc
import importlib.util
import os
import signal
import sys

INTERRUPTED = 130


def finish() -> None:
    """Undo what was meant only for the time of the imports."""
    gc.freeze()
    gc.enable()
    if signal.getsignal(signal.SIGINT) is _leave:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _is_the_command() -> bool:
    if sys.argv[:1] == ["-m"]:
        return sys.orig_argv[-len(sys.argv) :][:1] == ["treecrg"]
    return any(os.path.basename(script) in ("treecrg", "treecrg.exe") for script in sys.argv[:1])  # noqa: PTH119


def _leave(*_: object) -> None:
    os._exit(INTERRUPTED)


def _defer(name: str) -> None:
    """Make a submodule load on first use."""
    parent, _, child = name.rpartition(".")
    spec = importlib.util.find_spec(name)
    if name not in sys.modules and spec is not None and spec.loader is not None:
        spec.loader = importlib.util.LazyLoader(spec.loader)
        sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[name])
        setattr(sys.modules[parent], child, sys.modules[name])


if _is_the_command():
    # The workers use the cores; a pool of BLAS threads would only take time to start, and compete.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _leave)
    gc.disable()
    # scipy copies all of numpy's namespace, which would load these two large and unused packages.
    _defer("numpy.f2py")
    _defer("numpy.testing")
