"""Counts the lines and the numeric constants of a checkout's package, by folder.

    python benchmarks/code_size.py [CHECKOUT]

A named constant is a name that a module or a class binds to numbers alone, so a field of a class of
parameters is one; a field that starts at 0 or at infinity is state, and is not. A literal is any number
in the source other than a whole one from 0 to 2, so a constant that is written in place still counts.
"""

import argparse
import ast
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path


def numbers(node: ast.AST) -> list[float]:
    leaves = (leaf.value for leaf in ast.walk(node) if isinstance(leaf, ast.Constant))
    return [value for value in leaves if type(value) in (int, float)]


def named_constants(scope: ast.Module | ast.ClassDef) -> Iterator[str]:
    for statement in scope.body:
        if isinstance(statement, ast.ClassDef):
            yield from named_constants(statement)
        elif isinstance(statement, ast.Assign | ast.AnnAssign) and statement.value:
            found = numbers(statement.value)
            if any(found) or (found and isinstance(scope, ast.Module)):
                target = statement.targets[0] if isinstance(statement, ast.Assign) else statement.target
                yield from (leaf.id for leaf in ast.walk(target) if isinstance(leaf, ast.Name))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", nargs="?", type=Path, default=Path(__file__).parents[1])
    package = parser.parse_args().checkout / "treecrg"
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for path in package.rglob("*.py"):
        text = path.read_text(encoding="utf-8")
        module = ast.parse(text)
        own = Counter(
            lines=text.count("\n"),
            named=len(list(named_constants(module))),
            literals=sum(value not in (0, 1, 2) for value in numbers(module)),
        )
        counts["/".join(path.relative_to(package).parts[:-1][:2]) or "."] += own
    print(f"{'':24}{'lines':>8}{'named':>8}{'literals':>10}")
    for folder, own in [*sorted(counts.items()), ("total", sum(counts.values(), Counter()))]:
        print(f"{folder:24}{own['lines']:8}{own['named']:8}{own['literals']:10}")


if __name__ == "__main__":
    main()
