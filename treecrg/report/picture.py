"""A picture of the tree of blocks, beside the matrix with its rows and columns in block order."""

import importlib.util
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from treecrg.core.arrays import Floats, Indices
from treecrg.core.tree import Tree
from treecrg.errors import InputError
from treecrg.report.inspection import depths
from treecrg.report.outputs import replacing
from treecrg.report.text import counted, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SUFFIXES = (".png", ".svg", ".pdf")
_OWN, _SHARED, _BAND = "#1f5fa8", "#e2700c", "#e9eef5"
_MOST_LABELLED = 40
_RESOLUTION = 500


def check_picture(path: Path) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"a picture's name must end in one of {', '.join(SUFFIXES)}", path)
    if importlib.util.find_spec("matplotlib") is None:
        raise InputError("a picture needs matplotlib: pip install 'treecrg[plot]'")


def write_picture(tree: Tree, title: str, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 6.5), layout="constrained")
    figure.suptitle(printable(title[:100]), parse_math=False, fontweight="bold")
    left, right = figure.subplots(1, 2)
    order = _depth_first(tree)
    _draw_tree(left, tree, order)
    _draw_matrix(right, tree, order)
    with replacing(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=150)


def _depth_first(tree: Tree) -> list[int]:
    order, waiting = [], [0]
    while waiting:
        order.append(block := waiting.pop())
        edges = (tree.edges[index] for index in reversed(tree.incident[block]))
        waiting.extend(edge.child for edge in edges if edge.parent == block)
    return order


def _places(tree: Tree, order: list[int]) -> Floats:
    """The root on the left, leaves evenly spaced, and each parent level with the middle of its children."""
    parents = {edge.parent for edge in tree.edges}
    leaves = [block for block in order if block not in parents]
    total, children = np.zeros(len(order)), np.zeros(len(order))
    total[leaves], children[leaves] = -np.arange(len(leaves)), 1
    for edge in reversed(tree.edges):
        total[edge.parent] += total[edge.child] / children[edge.child]
        children[edge.parent] += 1
    places = np.column_stack([depths(tree), total / children])
    if len(leaves) == 1:
        # A path runs down the diagonal, as its blocks do in the matrix, which leaves room for the labels.
        places[:, 1] = -places[:, 0]
    return places


def _draw_tree(axes: "Axes", tree: Tree, order: list[int]) -> None:
    from matplotlib.collections import LineCollection

    places, labelled = _places(tree, order), len(order) <= _MOST_LABELLED
    segments = [places[[edge.parent, edge.child]] for edge in tree.edges]
    axes.add_collection(LineCollection(segments, colors=_SHARED, linewidths=1.2 if labelled else 0.4))
    axes.scatter(places[:, 0], places[:, 1], s=50 if labelled else 6, color=_OWN, zorder=3)
    if labelled:
        for node, (x, y) in zip(tree.nodes, places, strict=True):
            name = printable(node.name[:20])
            axes.annotate(name, (x, y), (6, 4), textcoords="offset points", fontsize=8, parse_math=False)
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        for edge, (start, end) in zip(tree.edges, segments, strict=True):
            x, y = 0.4 * start + 0.6 * end
            axes.text(x, y, str(edge.width), color=_SHARED, fontsize=8, ha="center", va="center", bbox=box)
    widths = "the width of each boundary" if labelled else f"boundaries of up to {tree.widest_boundary:,}"
    axes.set_title(counted(len(order), "block") + (f", with {widths}" if tree.edges else ""), fontsize=10)
    axes.margins(0.1, 0.05)
    axes.set_axis_off()


def _draw_matrix(axes: "Axes", tree: Tree, order: list[int]) -> None:
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    nodes = [tree.nodes[block] for block in order]
    position, shared = _column_order([node.columns for node in nodes], tree.program.num_columns)
    starts = np.cumsum([0, *(node.program.num_rows for node in nodes)])
    rows, columns = max(int(starts[-1]), 1), max(len(position), 1)
    # Painting a grid keeps the file small whatever the number of entries. Higher colours win a cell.
    height, width = min(rows, _RESOLUTION), min(columns, _RESOLUTION)
    grid = np.zeros((height, width), dtype=int)
    if len(nodes) <= _MOST_LABELLED:
        for top, bottom in zip(starts[:-1:2], starts[1::2], strict=True):
            grid[top * height // rows : bottom * height // rows] = 1
    for node, start in zip(nodes, starts, strict=False):
        entries = node.program.matrix.tocoo()
        column = node.columns[entries.col]
        cells = (start + entries.row.astype(np.int64)) * height // rows, position[column] * width // columns
        np.maximum.at(grid, cells, 2 + shared[column])
    colours = ListedColormap(["white", _BAND, _OWN, _SHARED])
    extent = (0, columns, rows, 0)
    axes.imshow(grid, colours, vmin=0, vmax=3, extent=extent, aspect="auto", interpolation="nearest")
    axes.legend(
        handles=[Patch(color=_OWN, label="in one block"), Patch(color=_SHARED, label="shared")], loc=1
    )
    axes.locator_params(integer=True)
    axes.set(xlabel="variables", ylabel="rows")
    axes.set_title("The matrix, block by block", fontsize=10)


def _column_order(holdings: list[Indices], count: int) -> tuple[Indices, Indices]:
    """Each variable's place, by the first and the last block that hold it, and 1 where those differ."""
    first, last = np.full(count, len(holdings)), np.zeros(count, dtype=int)
    for rank, columns in enumerate(holdings):
        first[columns], last[columns] = np.minimum(first[columns], rank), rank
    return np.argsort(np.lexsort((last, first))), (first < last).astype(int)
