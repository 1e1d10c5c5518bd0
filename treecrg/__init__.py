"""An exact solver for linear and mixed-integer programs that are made of blocks.

The public names load on first use, so that the command and child processes decide what numpy starts with.
"""

import concurrent.futures.thread as _pool  # noqa: F401 (it cannot load once the main thread has ended)
import importlib.util as _util
import typing as _typing
from importlib import import_module as _import

from treecrg.adapters.pyomo.registration import register as _register
from treecrg.runtime.version import VERSION as _VERSION

__version__ = _VERSION

if _typing.TYPE_CHECKING:
    from treecrg.api import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        if name.isidentifier() and _util.find_spec(f"treecrg.{name}"):
            return _import(f"treecrg.{name}")
        api = _import("treecrg.api")
        globals().update({public: getattr(api, public) for public in ["__all__", *api.__all__]})
        if name not in globals():
            raise AttributeError(f"module 'treecrg' has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*__getattr__("__all__"), *globals()})


_register(lambda model, **settings: _import("treecrg.api").solve(model, **settings), _VERSION)
