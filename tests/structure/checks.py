"""What must hold of every tree, and the optimum of a small program by an independent solver."""

import numpy as np
from scipy import optimize, sparse

from tests.instances import as_constraint


def rows_of(program, columns):
    """A program's rows as hashable values, with its variables renumbered by `columns`."""
    matrix = program.matrix
    return [
        (tuple(columns[matrix.indices[start:end]].tolist()), tuple(matrix.data[start:end]), lower, upper)
        for start, end, lower, upper in zip(
            matrix.indptr[:-1], matrix.indptr[1:], program.row_lower, program.row_upper, strict=True
        )
    ]


def check_invariants(tree):
    program = tree.program
    holders, crossings = np.zeros((2, program.num_columns), dtype=int)
    for node in tree.nodes:
        assert (np.diff(node.columns) > 0).all()
        assert len(node.columns) or len(tree.nodes) == 1
        holders[node.columns] += 1
    assert holders.all()
    for node in tree.nodes:
        assert sparse.csr_array(node.program.matrix, copy=True).has_canonical_format
        assert np.array_equal(node.program.cost, program.cost[node.columns] / holders[node.columns])
        for field in ("lower", "upper", "integer"):
            assert np.array_equal(getattr(node.program, field), getattr(program, field)[node.columns])
    rows = [rows_of(node.program, node.columns) for node in tree.nodes]
    assert set().union(*rows) == set(rows_of(program, np.arange(program.num_columns)))
    assert [edge.child for edge in tree.edges] == list(range(1, len(tree.nodes)))
    for edge in tree.edges:
        assert 0 <= edge.parent < edge.child
        above, below = tree.nodes[edge.parent].columns, tree.nodes[edge.child].columns
        boundary = np.intersect1d(above, below)
        assert above[edge.in_parent].tolist() == below[edge.in_child].tolist() == boundary.tolist()
        assert program.binary[boundary].all()
        crossings[boundary] += 1
        within = set(boundary.tolist()).issuperset
        upper, lower = (
            [row for row in rows[end] if row[0] and within(row[0])] for end in (edge.parent, edge.child)
        )
        assert sorted(upper) == sorted(lower) == sorted(set(upper))
    assert np.array_equal(crossings, holders - 1), "the holders of a variable are not connected"


def best_solution(program):
    """An optimal solution of a bounded program, or None if it has no solution."""
    if not program.num_columns:
        return np.zeros(0) if program.is_feasible(np.zeros(0)) else None
    result = optimize.milp(
        program.cost,
        integrality=program.integer,
        bounds=(program.lower, program.upper),
        constraints=as_constraint(program) if program.num_rows else None,
        options={"mip_rel_gap": 0, "presolve": False},
    )
    assert result.status in (0, 2)
    return None if result.x is None else program.rounded(result.x)


def check_equivalent(model, tree):
    """The tree has the model's optimum, and its solution maps to one of the model. Says if there is one."""
    expected, found = best_solution(model.program), best_solution(tree.program)
    assert (expected is None) == (found is None)
    if found is None:
        return False
    recovered, value = tree.recover(found), tree.program.cost @ found + tree.offset
    assert model.program.is_feasible(recovered)
    assert np.isclose(value, model.program.cost @ recovered)
    assert np.isclose(value, model.program.cost @ expected, atol=1e-4)
    return True


def boundaries(tree):
    """The width of each edge, by the names of its parent and child."""
    return {(tree.nodes[edge.parent].name, tree.nodes[edge.child].name): edge.width for edge in tree.edges}
