"""The tree of a run, its rows by edge and its time by phase."""

from collections import Counter
from collections.abc import Sequence

import attrs
import numpy as np

from treecrg.formats.display import counted
from treecrg.model.expressions.printing import MOST_SHOWN
from treecrg.report.drawing import Canvas, places, widest
from treecrg.report.markup import BLUE, EM, GREY, MOST_LABELLED, ORANGE, WIDTH, add, short_name
from treecrg.run.log import layout
from treecrg.run.result import BlockSummary, Result

_MOST_BLOCKS = 2_000
_SIZES = ("variables", "rows", "boundary")


def draw_tree(result: Result) -> Canvas:
    title, blocks = "Blocks", _folded(result.blocks)[:_MOST_BLOCKS]
    if len(blocks) < 2:
        return Canvas(title, "The model was not split into blocks.")
    parents = [block.parent for block in blocks if block.parent is not None]
    labelled, spots = len(blocks) <= MOST_LABELLED, places(parents)
    depth, lines = spots.max(axis=0)
    height = 2 * EM * max(2, lines) if labelled else min(2 * EM * lines, WIDTH / 2)
    names = [short_name(block.name) if labelled else "" for block in blocks]
    spots = spots * [(WIDTH - 2 * EM - widest(names)) / depth, height / lines] + EM
    svg = Canvas(title, _tree_remark(result, len(blocks)), height + 2 * EM)
    stroke = min(1.0, 2 * height / lines / EM)
    for child, parent in enumerate(parents, start=1):
        xs, ys = spots[[parent, child]].T
        svg.line(xs, ys, ORANGE, stroke_width=f"{stroke:.2f}")
    halo = {"stroke": "white", "stroke_width": "0.3em", "paint_order": "stroke"}
    for block, name, (x, y) in zip(blocks, names, spots, strict=True):
        dot = add(svg, "circle", cx=x, cy=y, r=EM / 2 - 1 if labelled else 2, fill=BLUE)
        sizes = f"{counted(block.variables, 'variable')}, {counted(block.rows, 'row')}"
        add(dot, "title", f"{short_name(block.name, has_room=True)}: {sizes}")
        if labelled:
            svg.write(name, x + EM / 2 + 2, y - EM / 2, "start", **halo)
        if labelled and block.parent is not None:
            x, y = np.average([spots[block.parent], (x, y)], axis=0, weights=(1, 2))
            svg.write(str(block.boundary), x, y, "middle", fill=ORANGE, **halo)
    return svg


def draw_rows(result: Result) -> Canvas:
    title, blocks = "Rows by edge", result.blocks
    edges = [
        (blocks[block.parent].name, block.name, block.generated_rows)
        for block in blocks
        if block.parent is not None and block.generated_rows is not None
    ]
    total = sum(rows for *_, rows in edges)
    if not total:
        why = "CRG's last master had only linear rows" if edges else "no round of CRG was run on a tree"
        return Canvas(title, f"None: {why}.")
    remark = f"{counted(total, 'generated row')} in CRG's last master."
    if len(edges) > MOST_LABELLED:
        remark += f" These are the {MOST_LABELLED} edges with most, out of {len(edges):,}."
        edges = sorted(edges, key=lambda edge: -edge[2])[:MOST_LABELLED]
    bars = [(" \N{EN DASH} ".join(map(short_name, ends)), rows, f"{rows:,}") for *ends, rows in edges]
    return _bars(title, remark, bars, ORANGE)


def draw_phases(result: Result) -> Canvas:
    phases = layout.phases(result)
    phases["other"] = max(result.seconds - sum(phases.values()), 0.0)
    bars = [(name, seconds, f"{seconds:.2f} s") for name, seconds in phases.items()]
    remark = f"{result.seconds:.2f} s in all. Reading the model counts as other."
    return _bars("Time by phase", remark, bars, BLUE)


def _folded(blocks: Sequence[BlockSummary]) -> list[BlockSummary]:
    """In a large tree, one dot stands for most children of a crowded block, with their largest sizes."""
    if len(blocks) <= MOST_LABELLED:
        return list(blocks)
    children, seen = Counter(block.parent for block in blocks), Counter[int]()
    kept, place, rest = [blocks[0]], {0: 0}, dict[int, int]()
    for index, block in enumerate(blocks):
        if block.parent is None or block.parent not in place:
            continue
        seen[block.parent] += 1
        moved = attrs.evolve(block, parent=place[block.parent])
        if children[block.parent] <= 2 * MOST_SHOWN or seen[block.parent] <= MOST_SHOWN:
            place[index] = len(kept)
            kept.append(moved)
        elif (at := rest.setdefault(block.parent, len(kept))) == len(kept):
            kept.append(attrs.evolve(moved, name=f"{children[block.parent] - MOST_SHOWN:,} more"))
        else:
            sizes = {size: max(getattr(b, size) for b in (kept[at], block)) for size in _SIZES}
            kept[at] = attrs.evolve(kept[at], **sizes)
    return kept


def _tree_remark(result: Result, drawn: int) -> str:
    count = len(result.blocks)
    if drawn <= MOST_LABELLED:
        most = "" if drawn == count else ", at most"
        return f"{count:,} blocks. Each edge shows how many variables its blocks share{most}."
    boundary = max(block.boundary for block in result.blocks)
    part = f" Only {drawn:,} are drawn." if drawn < count else ""
    return f"{count:,} blocks, sharing up to {boundary:,} on an edge.{part}"


def _bars(title: str, remark: str, bars: Sequence[tuple[str, float, str]], colour: str) -> Canvas:
    """Each bar has a label, a length and the text of its value."""
    svg = Canvas(title, remark, 2 * EM * len(bars))
    labels, lengths, values = zip(*bars, strict=True)
    left = EM + widest(labels)
    scale = (WIDTH - left - EM - widest(values)) / (max(lengths) or 1)
    for index, (label, length, value) in enumerate(bars):
        y = EM * (2 * index + 1)
        svg.write(label, left - EM / 2, y, "end")
        add(svg, "rect", x=left, y=y - EM / 2, width=scale * length, height=EM, fill=colour)
        svg.write(value, left + scale * length + EM / 2, y, fill=GREY)
    return svg
