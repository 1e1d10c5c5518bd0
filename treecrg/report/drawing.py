"""What the drawings share: a titled canvas, text, lines, scales, and the places of a tree's blocks."""

import math
from collections.abc import Iterable, Mapping, Sequence
from xml.etree.ElementTree import Element

import numpy as np

from treecrg.formats.display import number
from treecrg.numerics.arrays import Floats
from treecrg.report.markup import EM, FAINT, GREY, INK, WIDTH, add


class Canvas(Element):
    """A white drawing. Its title and its remark lie above the height 0; with no height, it is blank."""

    def __init__(self, title: str, remark: str, height: float = 0) -> None:
        top = 4 * EM
        whole = f"{top + height:.0f}"
        size = {"width": str(WIDTH), "height": whole, "viewBox": f"0 {-top} {WIDTH} {whole}"}
        style = {"font-family": "system-ui, sans-serif", "font-size": str(EM), "fill": INK}
        super().__init__("svg", size | style | {"xmlns": "http://www.w3.org/2000/svg", "aria-label": title})
        self.is_blank = not height
        add(self, "rect", y=-top, width="100%", height="100%", fill="white")
        self.write(title, 0, EM - top, font_size="125%", font_weight="bold")
        self.write(remark, 0, (EM - top) / 2, fill=GREY)

    def write(self, text: str, x: float, y: float, anchor: str = "start", **style: object) -> None:
        """With its middle at the height."""
        add(self, "text", text, x=x, y=y, dy="0.35em", text_anchor=anchor, **style)

    def line(self, xs: Sequence[float], ys: Sequence[float], colour: str, **style: object) -> None:
        add(self, "line", x1=xs[0], y1=ys[0], x2=xs[-1], y2=ys[-1], stroke=colour, **style)

    def grid(self, labels: Mapping[float, str]) -> tuple[float, float]:
        """A vertical scale: a faint line at each height, with its label on the left. Returns their ends."""
        left, right = EM + widest(labels.values()), WIDTH - 2 * EM
        for y, label in labels.items():
            self.line((left, right), [y], FAINT)
            self.write(label, left - EM / 2, y, "end", fill=GREY)
        return left, right

    def axis(self, ends: Sequence[float], room: Sequence[float], y: float) -> None:
        """A horizontal scale. A label that would touch its neighbour or the edge is left out."""
        self.line(room, [y], GREY)
        free = 0.0
        for tick in round_ticks(*ends):
            x, label = float(np.interp(tick, ends, room)), tick_label(tick)
            self.line([x], (y, y + EM / 2), GREY)
            if free + (half := widest([label]) / 2) <= x <= WIDTH - half:
                self.write(label, x, y + EM, "middle", fill=GREY)
                free = x + half + EM / 2


def tick_label(value: float) -> str:
    return number(value, 12)


def widest(texts: Iterable[str]) -> float:
    """Room enough for any of the texts, in whichever font the reader has."""

    def width(letter: str) -> float:
        return 12.5 if letter in "MWmw@%" or not letter.isascii() else 9.5 if letter.isupper() else 7.7

    return max(sum(map(width, text)) for text in texts)


def round_ticks(low: float, high: float) -> list[float]:
    """Three to eight round numbers in the range."""
    least = (high - low) / 7
    power = 10.0 ** math.floor(math.log10(least))
    step = next(size * power for size in (1, 2, 5, 10) if size * power >= least)
    return [index * step for index in range(math.ceil(low / step), math.floor(high / step) + 1)]


def depths(parents: Sequence[int]) -> list[int]:
    """Given the parent of each block but the root. Parents come first."""
    found = [0]
    for parent in parents:
        found.append(found[parent] + 1)
    return found


def depth_first(parents: Sequence[int]) -> list[int]:
    children: list[list[int]] = [[] for _ in range(len(parents) + 1)]
    for child, parent in enumerate(parents, start=1):
        children[parent].append(child)
    order, waiting = [], [0]
    while waiting:
        order.append(block := waiting.pop())
        waiting.extend(reversed(children[block]))
    return order


def places(parents: Sequence[int]) -> Floats:
    """Each block's depth and line: a line for each leaf, and a parent level with its children's middle."""
    inner, depth = set(parents), depths(parents)
    leaves = [block for block in depth_first(parents) if block not in inner]
    if len(leaves) == 1:
        # A path runs down the diagonal, as its blocks do in the matrix, which leaves room for the labels.
        return np.column_stack([depth, depth]).astype(float)
    total, children = np.zeros(len(depth)), np.zeros(len(depth))
    total[leaves], children[leaves] = np.arange(len(leaves)), 1
    for child in range(len(parents), 0, -1):
        total[parents[child - 1]] += total[child] / children[child]
        children[parents[child - 1]] += 1
    return np.column_stack([depth, total / children])
