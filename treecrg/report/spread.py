"""How the scenarios' costs are spread: each one while they are few, and a histogram once they are many."""

import math

import numpy as np

from treecrg.analysis.risk import Risk
from treecrg.formats.display import counted, number
from treecrg.numerics.arrays import Floats
from treecrg.numerics.tolerances import ZERO
from treecrg.report.drawing import Canvas, round_ticks, tick_label, widest
from treecrg.report.markup import BLUE, EM, GREY, MOST_LABELLED, ORANGE, WIDTH, add, short_name
from treecrg.run.result import Result
from treecrg.run.settings import Settings


class Spread:
    """The scenarios that have a cost, from the best to the worst."""

    def __init__(self, result: Result) -> None:
        self.word, sign = ("value", -1) if result.sense == "max" else ("cost", 1)
        costed = [(s.name, s.probability, s.cost) for s in result.scenarios if s.cost is not None]
        costed.sort(key=lambda scenario: sign * scenario[2])
        self.names = [name for name, _, _ in costed]
        self.probabilities = np.array([probability for _, probability, _ in costed])
        self.costs = np.array([cost for _, _, cost in costed])
        self.is_averse = bool(result.settings.get("risk"))
        self._cvar, self._sign = Risk(1.0, result.settings.get("confidence", Settings().confidence)), sign

    @property
    def mean(self) -> float:
        return float(np.average(self.costs, weights=self.probabilities))

    @property
    def is_flat(self) -> bool:
        return bool(np.ptp(self.costs) <= ZERO * np.abs(self.costs).max())

    def facts(self) -> dict[str, str]:
        shares = self.probabilities / self.probabilities.sum()
        cvar = self._sign * self._cvar.of(self._sign * self.costs, shares)
        best, worst = (short_name(self.names[at], has_room=True) for at in (0, -1))
        return {
            "best": f"{_amount(self.costs[0])}, in {best}",
            "median": _amount(self.costs[np.searchsorted(shares.cumsum(), 0.5 - ZERO)]),
            "mean": _amount(self.mean),
            "standard deviation": _amount(np.sqrt(shares @ (self.costs - self.mean) ** 2)),
            f"CVaR: the mean of the worst {_chance(1 - self._cvar.confidence)}": _amount(cvar),
            "worst": f"{_amount(self.costs[-1])}, in {worst}",
        }

    def worst(self, count: int) -> list[tuple[str, str, str]]:
        """Names, probabilities and costs as text, the worst first."""
        places = range(len(self.names))[: -count - 1 : -1]
        return [(self.names[at], _chance(self.probabilities[at]), _amount(self.costs[at])) for at in places]


def draw_spread(spread: Spread) -> Canvas:
    """The costs must differ."""
    return _dots(spread) if len(spread.names) <= MOST_LABELLED else _histogram(spread)


def _dots(spread: Spread) -> Canvas:
    names, chances, costs = zip(*spread.worst(len(spread.names))[::-1], strict=True)
    remark = "The first stage is included. Beside each name is its probability."
    svg = Canvas(f"The {spread.word} in each scenario", remark, 2 * EM * (len(names) + 2))
    chances_end = widest(map(short_name, names)) + EM + widest(chances)
    room = chances_end + 2 * EM, WIDTH - 2 * EM - widest(costs)
    places, mean = _add_scale(svg, spread, room, 2 * EM * (len(names) + 1))
    for line, (name, chance, cost, x) in enumerate(zip(names, chances, costs, places, strict=True), start=1):
        y = EM * (2 * line + 1)
        svg.write(short_name(name), 0, y)
        svg.write(chance, chances_end, y, "end", fill=GREY)
        svg.line((mean, x), [y], BLUE, stroke_width=2, opacity="0.35")
        add(svg, "circle", cx=x, cy=y, r=EM / 2 - 1, fill=BLUE)
        svg.write(cost, WIDTH - 1, y, "end")
    return svg


def _histogram(spread: Spread) -> Canvas:
    bins = min(MOST_LABELLED, 2 * math.isqrt(len(spread.costs)))
    shares, edges = np.histogram(spread.costs, bins, weights=spread.probabilities)
    counts, _ = np.histogram(spread.costs, edges)
    remark = f"The first stage is included. A bar's height is the probability of its range of {spread.word}s."
    bottom = WIDTH / 4
    svg = Canvas(f"The {spread.word} over {counted(len(spread.costs), 'scenario')}", remark, bottom + 2 * EM)
    scale = (bottom - 2 * EM) / shares.max()
    labels = {bottom - tick * scale: _chance(tick) for tick in round_ticks(0, shares.max())}
    left, right = svg.grid(labels)
    for at in np.flatnonzero(counts).tolist():
        # A rare outlier must not vanish.
        width, height = (right - left) / bins, max(shares[at] * scale, 2)
        x, y = left + at * width, bottom - height
        bar = add(svg, "rect", x=x, y=y, width=width - 1, height=height, fill=BLUE)
        span = f"{_amount(edges[at])} to {_amount(edges[at + 1])}"
        add(bar, "title", f"{span}: {counted(counts[at], 'scenario')}, {_chance(shares[at])}")
    _add_scale(svg, spread, (left, right), bottom)
    return svg


def _add_scale(svg: Canvas, spread: Spread, room: tuple[float, float], y: float) -> tuple[Floats, float]:
    """Draws the axis and the mean, and returns where the costs and the mean lie."""
    ends = spread.costs.min(), spread.costs.max()
    svg.axis(ends, room, y)
    mean, label = float(np.interp(spread.mean, ends, room)), f"mean {_amount(spread.mean)}"
    half = widest([label]) / 2
    svg.line([mean], (2 * EM, y), ORANGE, stroke_width=2)
    svg.write(label, min(max(mean, half), WIDTH - half), EM, "middle", fill=ORANGE)
    return np.interp(spread.costs, ends, room), mean


def _amount(value: float) -> str:
    """Seven digits, or as many as it takes to write a large amount out."""
    text = number(float(value), 7)
    return tick_label(float(value)) if "e+" in text else text


def _chance(probability: float) -> str:
    return f"{100 * probability:.3g}%"
