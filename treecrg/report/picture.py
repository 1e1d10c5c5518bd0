"""A picture of the tree of blocks, beside the matrix with its rows and columns in block order."""

import importlib.util
import warnings
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from treecrg.errors import InputError
from treecrg.formats.display import counted
from treecrg.formats.outputs import replacing
from treecrg.model.decomposition import Decomposition
from treecrg.numerics.arrays import Floats, Indices
from treecrg.report.drawing import depth_first, places
from treecrg.report.markup import BLUE, FAINT, MOST_LABELLED, ORANGE, WIDTH, short_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SUFFIXES = (".png", ".svg", ".pdf")


def check_picture(path: Path) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"a picture's name must end in one of {', '.join(SUFFIXES)}", path)
    if importlib.util.find_spec("matplotlib") is None:
        raise InputError("a picture needs matplotlib: pip install matplotlib")


def write_picture(tree: Decomposition, title: str, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 6.5), layout="constrained")
    figure.suptitle(short_name(title, has_room=True), parse_math=False, fontweight="bold")
    left, right = figure.subplots(1, 2)
    parents = [edge.parent for edge in tree.edges]
    _draw_tree(left, tree, places(parents) * [1, -1])
    _draw_matrix(right, tree, depth_first(parents))
    with replacing(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=150)


def _draw_tree(axes: "Axes", tree: Decomposition, spots: Floats) -> None:
    from matplotlib.collections import LineCollection

    labelled = len(spots) <= MOST_LABELLED
    segments = [spots[[edge.parent, edge.child]] for edge in tree.edges]
    axes.add_collection(LineCollection(segments, colors=ORANGE, linewidths=1 if labelled else 0.4))
    axes.scatter(spots[:, 0], spots[:, 1], s=None if labelled else 2, color=BLUE, zorder=3)
    if labelled:
        write = partial(axes.annotate, fontsize="small", parse_math=False)
        for node, spot in zip(tree.nodes, spots, strict=True):
            write(f"  {short_name(node.name)}", spot, va="bottom")
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        for edge, ends in zip(tree.edges, segments, strict=True):
            write(str(edge.width), ends.mean(axis=0), color=ORANGE, ha="center", va="center", bbox=box)
    widths = "the width of each boundary" if labelled else f"boundaries of up to {tree.widest_boundary:,}"
    axes.set_title(counted(len(spots), "block") + (f", with {widths}" if tree.edges else ""))
    axes.margins(x=0.1)
    axes.set_axis_off()


def _draw_matrix(axes: "Axes", tree: Decomposition, order: list[int]) -> None:
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    nodes = [tree.nodes[block] for block in order]
    position, shared = _column_order([node.columns for node in nodes], tree.program.num_columns)
    starts = np.cumsum([0, *(node.program.num_rows for node in nodes)])
    rows, columns = max(int(starts[-1]), 1), max(len(position), 1)
    # Painting a grid keeps the file small whatever the number of entries. Higher colours win a cell.
    height, width = min(rows, WIDTH), min(columns, WIDTH)
    grid = np.zeros((height, width), dtype=int)
    if len(nodes) <= MOST_LABELLED:
        for top, bottom in zip(starts[:-1:2], starts[1::2], strict=True):
            grid[top * height // rows : bottom * height // rows] = 1
    for node, start in zip(nodes, starts, strict=False):
        entries = node.program.matrix.tocoo()
        column = node.columns[entries.col]
        cells = (start + entries.row.astype(np.int64)) * height // rows, position[column] * width // columns
        np.maximum.at(grid, cells, 2 + shared[column])
    colours = ListedColormap(["white", FAINT, BLUE, ORANGE])
    extent = (0, columns, rows, 0)
    axes.imshow(
        grid, colours, vmin=0, vmax=colours.N - 1, extent=extent, aspect="auto", interpolation="nearest"
    )
    axes.legend(handles=[Patch(color=BLUE, label="in one block"), Patch(color=ORANGE, label="shared")], loc=1)
    axes.locator_params(integer=True)
    axes.set(title="The matrix, block by block", xlabel="variables", ylabel="rows")


def _column_order(holdings: list[Indices], count: int) -> tuple[Indices, Indices]:
    """Each variable's place, by the first and the last block that hold it, and 1 where those differ."""
    first, last = np.full(count, len(holdings)), np.zeros(count, dtype=int)
    for rank, columns in enumerate(holdings):
        first[columns], last[columns] = np.minimum(first[columns], rank), rank
    return np.argsort(np.lexsort((last, first))), (first < last).astype(int)
