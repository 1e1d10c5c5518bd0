"""Imports point inward, and the heavy libraries load only where they are needed."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

import treecrg

PACKAGE = Path(treecrg.__file__).parent
BASE = {"errors", "numerics", "model"}
ENGINE = BASE | {"system", "presolve", "runtime", "search", "backends"}
INNER_LAYERS = {
    "errors": set(),
    "system": set(),
    "jit": {"errors", "system"},
    "numerics": {"jit"},
    "search": {"numerics", "runtime"},
    "model": BASE,
    "adapters": BASE,
    "formats": BASE,
    "problems": BASE,
    "presolve": BASE,
    "structure": BASE | {"presolve"},
    "runtime": BASE | {"system", "presolve"},
    "backends": ENGINE,
    "encodings": BASE,
    "subproblems": ENGINE | {"encodings", "jit"},
    "core": ENGINE | {"encodings", "jit", "subproblems"},
    "cluster": ENGINE | {"subproblems"},
}
PUBLIC_FACES = {"__init__", "__main__", "api", "errors", "plots", "pyomo"}
SOLE_IMPORTERS = {
    "highspy": "backends",
    "pyscipopt": "backends",
    "gurobipy": "backends",
    "numba": "jit",
    "distributed": "cluster",
}


def imported_names(path):
    """Those inside functions too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.fixture(scope="module")
def imports():
    """What each top-level module or package imports, split at the dots."""
    found = {}
    for path in PACKAGE.rglob("*.py"):
        part = path.relative_to(PACKAGE).with_suffix("").parts[0]
        found.setdefault(part, []).extend(name.split(".") for name in imported_names(path))
    return found


@pytest.fixture(scope="module")
def uses(imports):
    return {
        part: {name[1] for name in names if name[0] == "treecrg" and name[1:]} - {part}
        for part, names in imports.items()
    }


@pytest.mark.parametrize("layer", INNER_LAYERS)
def test_an_inner_layer_imports_only_those_within_it(uses, layer):
    assert uses[layer] <= INNER_LAYERS[layer]


@pytest.mark.parametrize("module", ["blocks", "certificate", "check"])
def test_the_verifier_shares_only_the_model_and_the_backend_protocol_with_the_methods(module):
    names = [name for name in imported_names(PACKAGE / "certificates" / f"{module}.py") if "treecrg" in name]
    shared = (
        "backends.protocol",
        "runtime.budget",
        "errors",
        "model",
        "numerics",
        "presolve.scaling",
        "presolve.magnitudes",
    )
    allowed = tuple(f"treecrg.{part}." for part in ("certificates", *shared))
    assert names
    assert all(name.startswith(allowed) for name in names)


def test_only_the_public_faces_lie_beside_the_packages():
    assert {path.stem for path in PACKAGE.glob("*.py")} == PUBLIC_FACES


def test_no_module_imports_the_public_face(imports, uses):
    assert set().union(*uses.values()) <= imports.keys()
    assert not any(["treecrg"] in names for names in imports.values())


def test_no_parts_import_each_other(uses):
    assert set(graphlib.TopologicalSorter(uses).static_order()) >= uses.keys()


def test_no_modules_import_each_other():
    files = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
        for path in PACKAGE.rglob("*.py")
    }
    graph = {
        module: {name if name in files else name.rpartition(".")[0] for name in imported_names(path)}
        - {module}
        for module, path in files.items()
    }
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= files.keys()


@pytest.mark.parametrize("library", SOLE_IMPORTERS)
def test_one_layer_imports_each_solver_and_the_compiler(imports, library):
    importers = {part for part, names in imports.items() if any(name[0] == library for name in names)}
    assert importers == {SOLE_IMPORTERS[library]}


def test_a_tiny_model_loads_neither_the_compiler_nor_another_solver():
    script = (
        "import sys, treecrg\n"
        "x, y, a, b = map(treecrg.binary, 'xyab')\n"
        "first = treecrg.Block('A', [a >= x - y, a >= y - x], a)\n"
        "second = treecrg.Block('B', [b + x + y == 1], b)\n"
        "for method in ('auto', 'crg', 'lshaped'):\n"
        "    assert treecrg.solve(treecrg.Problem([first, second]), method=method).objective == 1\n"
        "print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert set(loaded.split()) & SOLE_IMPORTERS.keys() == {"highspy"}
