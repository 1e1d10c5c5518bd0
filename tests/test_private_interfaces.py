"""Each private interface of another library is used in one module, and is named here when it changes.

The tests of numba's and Dask's are in `jit/test_cache.py` and `cluster/test_cluster.py`.
"""

import re
from pathlib import Path

import pytest

import treecrg

PACKAGE = Path(treecrg.__file__).parent
HOMES = {
    r"highspy\._core": "backends/highs.py",
    r"numba\.core": "jit/internals.py",
    r"\._smap": "adapters/pyomo/solver.py",
    r"\._mpisppy_": "adapters/pyomo/mpisppy.py",
    r"worker\.state": "cluster/resident.py",
}


@pytest.fixture(scope="module")
def sources():
    return {path.relative_to(PACKAGE).as_posix(): path.read_text("utf-8") for path in PACKAGE.rglob("*.py")}


@pytest.mark.parametrize("interface", HOMES)
def test_one_module_uses_it(sources, interface):
    assert [name for name, text in sources.items() if re.search(interface, text)] == [HOMES[interface]]


def test_the_private_class_of_highspy_has_every_method_that_we_call(sources):
    from highspy._core import _Highs

    called = set(re.findall(r"[hH]ighs(?:\(\))?\.(\w+)\(", sources["backends/highs.py"]))
    assert "run" in called
    assert not called - set(dir(_Highs)), "highspy._core._Highs has changed; see backends/highs.py"


def test_pyomo_loads_a_solution_through_the_results_private_symbol_map():
    pyo = pytest.importorskip("pyomo.environ")
    from pyomo.core import SymbolMap
    from pyomo.opt import Solution, SolverResults

    model, results, solution = pyo.ConcreteModel(), SolverResults(), Solution()
    model.x = pyo.Var()
    solution.variable["label"] = {"Value": 3}
    results.solution.insert(solution)
    results._smap = SymbolMap()
    results._smap.addSymbols([(model.x, "label")])
    model.solutions.load_from(results)
    assert model.x.value == 3, "SolverResults._smap has changed; see adapters/pyomo/solver.py"
