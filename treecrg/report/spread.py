"""How the scenarios' costs are spread: each one while they are few, and a histogram once they are many."""

from xml.etree.ElementTree import Element

import numpy as np

from treecrg.formats.display import counted, number, shortened
from treecrg.numerics.arrays import Floats
from treecrg.report.markup import (
    BLUE,
    FAINT,
    GREY,
    ORANGE,
    WIDTH,
    add,
    add_remark,
    canvas,
    round_ticks,
    widest,
)
from treecrg.run.result import Result

MOST_DRAWN = 20
_TOP, _LINE, _HEIGHT, _NAME_LENGTH = 70, 24, 170, 22
_MOST_BINS = 40
_TAIL = 0.05


class Spread:
    """The scenarios that have a cost, from the best to the worst."""

    def __init__(self, result: Result) -> None:
        self.word, sign = ("value", -1) if result.sense == "max" else ("cost", 1)
        costed = [(s.name, s.probability, s.cost) for s in result.scenarios if s.cost is not None]
        costed.sort(key=lambda scenario: sign * scenario[2])
        self.names = [name for name, _, _ in costed]
        self.probabilities = np.array([probability for _, probability, _ in costed])
        self.costs = np.array([cost for _, _, cost in costed])

    @property
    def mean(self) -> float:
        return float(np.average(self.costs, weights=self.probabilities))

    @property
    def is_flat(self) -> bool:
        return bool(np.ptp(self.costs) <= 1e-9 * np.abs(self.costs).max())

    def facts(self) -> dict[str, str]:
        shares = self.probabilities / self.probabilities.sum()
        reached = shares.cumsum()
        in_tail = np.clip(reached - (1 - _TAIL), 0, shares)
        return {
            "best": f"{_amount(self.costs[0])}, in {shortened(self.names[0], 80)}",
            "median": _amount(self.costs[np.searchsorted(reached, 0.5 - 1e-9)]),
            "mean": _amount(self.mean),
            "standard deviation": _amount(np.sqrt(shares @ (self.costs - self.mean) ** 2)),
            f"mean of the worst {_TAIL:.0%}": _amount(in_tail @ self.costs / in_tail.sum()),
            "worst": f"{_amount(self.costs[-1])}, in {shortened(self.names[-1], 80)}",
        }

    def worst(self, count: int) -> list[tuple[str, str, str]]:
        """Names, probabilities and costs as text, the worst first."""
        places = range(len(self.names))[: -count - 1 : -1]
        return [(self.names[at], _chance(self.probabilities[at]), _amount(self.costs[at])) for at in places]


def draw_spread(spread: Spread) -> Element:
    """The costs must differ."""
    return _dots(spread) if len(spread.names) <= MOST_DRAWN else _histogram(spread)


def _dots(spread: Spread) -> Element:
    rows = spread.worst(MOST_DRAWN)[::-1]
    names = [shortened(name, _NAME_LENGTH) for name, _, _ in rows]
    bottom = _TOP + _LINE * len(rows)
    svg = canvas(f"The {spread.word} in each scenario", bottom + 25)
    add_remark(svg, "The first stage is included. Beside each name is its probability.")
    chances_end = widest(names) + 12 + widest(chance for _, chance, _ in rows)
    left, right = chances_end + 25, WIDTH - 25 - widest(cost for _, _, cost in rows)
    places, mean = _add_axis(svg, spread, left, right, bottom)
    for index, (name, (_, chance, cost), x) in enumerate(zip(names, rows, places, strict=True)):
        y = _TOP + _LINE * (index + 0.5)
        add(svg, "text", name, x=0, y=y + 4)
        add(svg, "text", chance, x=chances_end, y=y + 4, text_anchor="end", fill=GREY)
        add(svg, "line", x1=mean, x2=x, y1=y, y2=y, stroke=BLUE, stroke_width=2, opacity="0.35")
        add(svg, "circle", cx=x, cy=y, r=5, fill=BLUE)
        add(svg, "text", cost, x=WIDTH - 1, y=y + 4, text_anchor="end")
    return svg


def _histogram(spread: Spread) -> Element:
    bins = min(_MOST_BINS, round(2 * len(spread.costs) ** 0.5))
    shares, edges = np.histogram(spread.costs, bins, weights=spread.probabilities)
    counts, _ = np.histogram(spread.costs, edges)
    bottom, left, right = _TOP + _HEIGHT, 55.0, WIDTH - 20.0
    svg = canvas(f"The {spread.word} over {counted(len(spread.costs), 'scenario')}", bottom + 25)
    add_remark(
        svg, f"The first stage is included. A bar's height is the probability of its range of {spread.word}s."
    )
    scale, width = _HEIGHT / shares.max(), (right - left) / bins
    for tick in round_ticks(0, shares.max()):
        y = bottom - tick * scale
        add(svg, "line", x1=left, x2=right, y1=y, y2=y, stroke=FAINT)
        add(svg, "text", _chance(tick), x=left - 6, y=y + 4, text_anchor="end", fill=GREY)
    for at in np.flatnonzero(counts).tolist():
        # A rare outlier must not vanish.
        height = max(shares[at] * scale, 1.5)
        bar = add(
            svg, "rect", x=left + at * width, y=bottom - height, width=width - 1, height=height, fill=BLUE
        )
        span = f"{_amount(edges[at])} to {_amount(edges[at + 1])}"
        add(bar, "title", f"{span}: {counted(counts[at], 'scenario')}, {_chance(shares[at])}")
    _add_axis(svg, spread, left, right, bottom)
    return svg


def _add_axis(svg: Element, spread: Spread, left: float, right: float, bottom: float) -> tuple[Floats, float]:
    """Draws the scale and the mean, and returns where the costs and the mean lie."""
    ends, room = [spread.costs.min(), spread.costs.max()], [left, right]
    add(svg, "line", x1=left, x2=right, y1=bottom, y2=bottom, stroke=GREY)
    free = 0.0
    for tick in round_ticks(*ends):
        x, label = float(np.interp(tick, ends, room)), number(tick, 12)
        add(svg, "line", x1=x, x2=x, y1=bottom, y2=bottom + 4, stroke=GREY)
        if free + (half := widest([label]) / 2) <= x <= WIDTH - half:
            add(svg, "text", label, x=x, y=bottom + 17, text_anchor="middle", fill=GREY)
            free = x + half + 6
    mean, label = float(np.interp(spread.mean, ends, room)), f"mean {_amount(spread.mean)}"
    half = widest([label]) / 2
    add(svg, "line", x1=mean, x2=mean, y1=_TOP - 8, y2=bottom, stroke=ORANGE, stroke_width="1.5")
    add(
        svg,
        "text",
        label,
        x=min(max(mean, half), WIDTH - half),
        y=_TOP - 13,
        text_anchor="middle",
        fill=ORANGE,
    )
    return np.interp(spread.costs, ends, room), mean


def _amount(value: float) -> str:
    return number(float(value), 12 if abs(value) >= 1e7 else 7)


def _chance(probability: float) -> str:
    return f"{100 * probability:.3g}%"
