"""The bound and the best solution over time."""

import numpy as np

from treecrg.formats.display import number
from treecrg.numerics.arrays import Floats
from treecrg.numerics.tolerances import ZERO
from treecrg.report.drawing import Canvas, round_ticks, tick_label, widest
from treecrg.report.markup import BLUE, EM, GREY, ORANGE, WIDTH, add
from treecrg.run.result import Result

_TITLE = "Bounds over time"
_SERIES = {
    "estimate": ("master's estimate", GREY),
    "bound": ("proved bound", BLUE),
    "objective": ("best solution", ORANGE),
}
_OUTLYING = 4
"""A value this many times farther from the last than most others is left off the scale."""


def draw_bounds(result: Result) -> Canvas:
    series = {name: points for name in _SERIES if len(points := _points(result, name))}
    proved = [points[:, 1] for name, points in series.items() if name != "estimate"]
    if not proved:
        return Canvas(_TITLE, "The run has no bound and no solution.")
    values = np.concatenate(proved)
    estimates = series["estimate"][:, 1] if "estimate" in series else np.zeros(0)
    low, high = _scale(values, estimates, [history[-1] for history in proved])
    height, is_cut = WIDTH / 3, values.min() < low or values.max() > high
    svg = Canvas(_TITLE, "Some early values are off the scale." if is_cut else "", height + 3 * EM)
    labels = {(high - tick) / (high - low) * height: tick_label(tick) for tick in round_ticks(low, high)}
    (left, right), end = svg.grid(labels), result.seconds or 1.0
    svg.axis((0, end), (left, right), height)
    svg.write("seconds", (left + right) / 2, height + 2 * EM, "middle", fill=GREY)
    frame = add(svg, "svg", x=left, width=right - left, height=height)  # It clips the lines.
    for place, (name, points) in enumerate(series.items(), start=-len(series)):
        label, colour = _SERIES[name]
        x = points[:, 0] / end * (right - left)
        y = np.clip((high - points[:, 1]) / (high - low), -1, 2) * height
        add(frame, "path", d=_steps(x, y), fill="none", stroke=colour, stroke_width=1 + (name != "estimate"))
        if name != "estimate":
            dot = add(svg, "circle", cx=right, cy=y[-1], r=EM / 3 - place, fill=colour)
            add(dot, "title", f"{label}: {number(points[-1, 1])}")
        room = widest(text for text, _ in _SERIES.values())
        svg.write(label, WIDTH + room * place, -EM, fill=colour, font_weight="bold")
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
    margin = (high - low if high - low > ZERO * abs(high) else abs(high) or 1.0) / 16
    return low - margin, high + margin


def _steps(x: Floats, y: Floats) -> str:
    """A staircase with at most one step for each unit of width, however many rounds there were."""
    last = np.append(np.diff(np.floor(x)) > 0, True)
    steps = (f"H{across:.1f}V{down:.1f}" for across, down in zip(x[last], y[last], strict=True))
    return f"M{x[0]:.1f} {y[0]:.1f}" + "".join(steps)
