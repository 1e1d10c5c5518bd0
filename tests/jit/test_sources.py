"""Whatever goes into a kernel's code comes from a file that the cache's key covers."""

import ast
import importlib
import pkgutil
import re
from inspect import ismodule
from pathlib import Path

from tests.kernel_record import recorded
from treecrg.jit.cache.entries import sources_in

DECORATORS = {"kernel", "inlined", "subroutine", "vectorised"}


def is_covered(module, covered):
    return module.startswith("treecrg.jit.cache") or Path(importlib.import_module(module).__file__) in covered


def names_in(nodes):
    return {leaf.id for node in nodes for leaf in ast.walk(node) if isinstance(leaf, ast.Name)}


def test_compiled_code_and_its_constants_use_no_other_file():
    covered, strays = sources_in("treecrg"), set()
    assert {"compiler.py", "lanes.py", "tolerances.py"} <= {path.name for path in covered}
    for path in covered:
        statements = ast.parse(path.read_text(encoding="utf-8")).body
        compiled = [node for node in statements if names_in(getattr(node, "decorator_list", [])) & DECORATORS]
        used = names_in(line for function in compiled for line in function.body)
        used |= names_in(node.value for node in statements if isinstance(node, ast.Assign))
        for node in statements:
            if isinstance(node, ast.ImportFrom) and node.module.startswith("treecrg"):
                for name in {alias.name for alias in node.names if (alias.asname or alias.name) in used}:
                    value = pkgutil.resolve_name(f"{node.module}.{name}")
                    if not is_covered(value.__name__ if ismodule(value) else node.module, covered):
                        strays.add(f"{path.name} uses {node.module}.{name}")
    assert not strays, "move these beside a kernel, or add their files to _SHARED in jit/cache/entries.py"


def test_the_named_tuples_that_kernels_take_are_covered():
    covered = sources_in("treecrg")
    modules = {module for line in recorded() for module in re.findall(r'{"([\w.]+)\.\w+":', line)}
    assert modules
    assert not [module for module in modules if not is_covered(module, covered)]
