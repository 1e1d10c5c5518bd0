"""Makes `SolverFactory("treecrg")` work, whether Pyomo is imported before treecrg, after it, or never."""

import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_FACTORY_MODULE = "pyomo.opt.base.solvers"


def register(solve: Callable[..., Any], version: str) -> None:
    """The arguments are treecrg's own, which adapters cannot import."""

    def make_solver(**keywords: Any) -> Any:
        from treecrg.adapters.pyomo.solver import Solver

        return Solver(solve, version, **keywords)

    def enter(module: ModuleType) -> None:
        module.SolverFactory.register("treecrg", doc="Exact MIP solver for blocks on a tree")(make_solver)

    if hasattr(sys.modules.get(_FACTORY_MODULE), "SolverFactory"):
        enter(sys.modules[_FACTORY_MODULE])
    else:
        sys.meta_path.insert(0, _Watcher(enter))


class _Watcher:
    """Pyomo has no entry points for solvers, so this waits for its factory's module to be imported."""

    def __init__(self, then: Callable[[ModuleType], None]) -> None:
        self._then = then

    def find_spec(self, name: str, *where: Any, **more: Any) -> ModuleSpec | None:
        for finder in sys.meta_path[sys.meta_path.index(self) + 1 :] if name == _FACTORY_MODULE else ():
            if hasattr(finder, "find_spec") and (spec := finder.find_spec(name, *where, **more)):
                spec.loader = _Loader(spec.loader, self._then)  # type: ignore[assignment]
                return spec
        return None


class _Loader:
    """A module's own loader, and something to do once it has run."""

    def __init__(self, loader: Any, then: Callable[[ModuleType], None]) -> None:
        self._loader, self._then = loader, then

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        self._loader.exec_module(module)
        self._then(module)
