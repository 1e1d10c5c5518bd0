"""The bound and the best solution over time."""

from xml.etree.ElementTree import Element

import numpy as np

from treecrg.formats.display import number
from treecrg.numerics.arrays import Floats
from treecrg.report.markup import (
    BLUE,
    FAINT,
    GREY,
    ORANGE,
    WIDTH,
    add,
    add_remark,
    blank,
    canvas,
    round_ticks,
    widest,
)
from treecrg.run.result import Result

_TITLE = "Bounds over time"
_SERIES = {
    "estimate": ("master's estimate", GREY, 1),
    "bound": ("proved bound", BLUE, 2),
    "objective": ("best solution", ORANGE, 2),
}
_TOP, _HEIGHT = 50, 260
_OUTLYING = 4
"""A value this many times farther from the last than most others is left off the scale."""


def draw_bounds(result: Result) -> Element:
    series = {name: points for name in _SERIES if len(points := _points(result, name))}
    proved = [points[:, 1] for name, points in series.items() if name != "estimate"]
    if not proved:
        return blank(_TITLE, "The run has no bound and no solution.")
    values = np.concatenate(proved)
    estimates = series["estimate"][:, 1] if "estimate" in series else np.zeros(0)
    low, high = _scale(values, estimates, [history[-1] for history in proved])
    svg = canvas(_TITLE, _TOP + _HEIGHT + 40)
    if values.min() < low or values.max() > high:
        add_remark(svg, "Some early values are off the scale.")
    end = max(result.seconds, 1e-3)
    frame = _add_axes(svg, end, low, high)
    width = float(frame.attrib["width"])
    for place, (name, points) in enumerate(series.items(), start=-len(series)):
        label, colour, stroke = _SERIES[name]
        x = points[:, 0] / end * width
        y = np.clip((high - points[:, 1]) / (high - low), -1, 2) * _HEIGHT
        add(frame, "path", d=_steps(x, y), fill="none", stroke=colour, stroke_width=stroke)
        if name != "estimate":
            dot = add(svg, "circle", cx=WIDTH - 20, cy=_TOP + y[-1], r=3.5 - place, fill=colour)
            add(dot, "title", f"{label}: {number(points[-1, 1])}")
        left = WIDTH + 140 * place
        add(svg, "rect", x=left, y=11 - stroke / 2, width=16, height=stroke, fill=colour)
        add(svg, "text", label, x=left + 21, y=15)
    return svg


def _points(result: Result, name: str) -> Floats:
    """Times and values; the result's own value is the last."""
    pairs = [(record.seconds, getattr(record, name)) for record in result.history]
    pairs.append((result.seconds, getattr(result, name, None)))
    if name != "estimate" and pairs[-1][1] is None:
        pairs = []  # An infeasible or unbounded model's early values say nothing.
    return np.array([pair for pair in pairs if pair[1] is not None], dtype=float)


def _scale(proved: Floats, estimates: Floats, last: list[float]) -> tuple[float, float]:
    """The range to show. A trivial first bound would flatten all that follows."""

    def distance(values: Floats) -> Floats:
        return np.maximum(min(last) - values, values - max(last))

    def usual_distance(values: Floats) -> float:
        apart = np.unique(distance(values)[distance(values) > 0])
        return float(np.quantile(apart, 0.75, method="lower")) if len(apart) else 0.0

    values = np.append(proved, estimates)
    values = values[distance(values) <= max(_OUTLYING * usual_distance(proved), usual_distance(estimates))]
    low, high = float(values.min()), float(values.max())
    margin = 0.06 * (high - low) if high - low > 1e-9 * abs(high) else 0.01 * abs(high) or 1.0
    return low - margin, high + margin


def _add_axes(svg: Element, end: float, low: float, high: float) -> Element:
    """Returns the frame, which clips what is drawn in it."""
    labels = {tick: number(tick, 12) for tick in round_ticks(low, high)}
    left, bottom = 10 + widest(labels.values()), _TOP + _HEIGHT
    width = WIDTH - 20 - left
    for tick, label in labels.items():
        y = _TOP + (high - tick) / (high - low) * _HEIGHT
        add(svg, "line", x1=left, x2=left + width, y1=y, y2=y, stroke=FAINT)
        add(svg, "text", label, x=left - 6, y=y + 4, text_anchor="end", fill=GREY)
    for tick in round_ticks(0, end):
        x = left + tick / end * width
        add(svg, "line", x1=x, x2=x, y1=bottom, y2=bottom + 4, stroke=GREY)
        add(svg, "text", number(tick), x=x, y=bottom + 17, text_anchor="middle", fill=GREY)
    add(svg, "line", x1=left, x2=left + width, y1=bottom, y2=bottom, stroke=GREY)
    add(svg, "text", "seconds", x=left + width / 2, y=bottom + 34, text_anchor="middle", fill=GREY)
    return add(svg, "svg", x=left, y=_TOP, width=width, height=_HEIGHT)


def _steps(x: Floats, y: Floats) -> str:
    """A staircase with at most one step for each unit of width, however many rounds there were."""
    last = np.append(np.diff(np.floor(x)) > 0, True)
    steps = (f"H{across:.1f}V{down:.1f}" for across, down in zip(x[last], y[last], strict=True))
    return f"M{x[0]:.1f} {y[0]:.1f}" + "".join(steps)
