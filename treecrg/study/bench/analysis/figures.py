"""The paper's three kinds of figure, one of each for each problem."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from treecrg.formats.display import printable
from treecrg.study.bench.analysis.measures import censored_seconds, final_gap, grouped
from treecrg.study.bench.job import Run

Styles: TypeAlias = Mapping[str, Mapping[str, Any]]

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#333333", "#56b4e9", "#8c564b", "#999999")
_MARKERS = "osD^vXP*<>"


def all_figures(runs: Sequence[Run]) -> Iterator[tuple[str, Figure]]:
    """Each figure with its name. Only a problem on which rows were generated has the last two kinds."""
    methods = dict.fromkeys(run.job.method for run in runs)
    looks = zip(methods, itertools.cycle(_COLOURS), itertools.cycle(_MARKERS))
    styles = {method: {"color": colour, "marker": marker} for method, colour, marker in looks}
    for problem, own in sorted(grouped(runs, lambda run: run.job.instance.problem).items()):
        yield f"profile-{problem}", profile([run for run in own if not run.job.needs_star] or own, styles)
        if shown := _representative(own):
            yield f"convergence-{problem}", convergence(shown, styles)
            yield f"heatmaps-{problem}", heatmaps(shown)


def profile(runs: Sequence[Run], styles: Styles) -> Figure:
    """The share of runs solved within a time, continued by the share that ended within a gap."""
    figure = _figure(f"{runs[0].job.instance.problem}: time, then gap", 9, 4)
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=[3, 2])
    longest = 1.03 * max(*map(censored_seconds, runs), 1e-3)
    widest = 1.05 * max(map(final_gap, runs)) or 1.0
    groups = grouped(runs, lambda run: run.job.method)
    for method, own in groups.items():
        times = sorted(run.seconds for run in own if run.solved)
        gaps = sorted(final_gap(run) for run in own if not run.solved)
        for axes, values, before, end in ((left, times, 0, longest), (right, gaps, len(times), widest)):
            counts = before + np.array([0, *range(1, len(values) + 1), len(values)])
            marked = list(range(1, len(values) + 1, 1 + len(values) // 20))
            shares = 100 * counts / len(own)
            axes.step([0, *values, end], shares, where="post", markevery=marked, ms=4, **styles[method])
    left.set(xlim=(0, longest), ylim=(0, 103), xlabel="solved within (s)", ylabel="runs (%)")
    right.set(xlim=(0, widest), xlabel="unsolved, with a gap of at most (%)")
    for axes in (left, right):
        axes.grid(alpha=0.3)
    _legend(figure, {method: styles[method] for method in groups})
    return figure


def convergence(runs: Sequence[Run], styles: Styles) -> Figure:
    """The bounds of several methods on one instance, above the rows that each round added."""
    figure = _figure(runs[0].job.instance.name, 9, 5.5)
    upper, lower = figure.subplots(2, 1, sharex=True, height_ratios=[3, 1])
    for run in runs:
        style = styles[run.job.method]
        trace = np.array([*run.trace, [run.seconds, run.bound, run.objective]], dtype=float)
        seconds, bound, objective = trace.T
        upper.step(seconds, bound, where="post", color=style["color"])
        upper.step(seconds, objective, where="post", color=style["color"], linestyle="--")
        moments, cuts = [added.seconds for added in run.rounds], [sum(added.cuts) for added in run.rounds]
        upper.plot(moments, bound[np.searchsorted(seconds, moments, "right") - 1], ls="", **style)
        lower.vlines(moments, 0, cuts, color=style["color"])
        lower.plot(moments, cuts, ls="", **style)
    upper.set(ylabel=f"objective ({runs[0].job.instance.sense})")
    lower.set(xlabel="time (s)", ylabel="cuts added", xlim=(0, None))
    lower.set_ylim(0, 1.15 * max(sum(added.cuts) for run in runs for added in run.rounds))
    lower.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    for axes in (upper, lower):
        axes.grid(alpha=0.3)
    keys = {"proved bound": {"color": "grey"}, "best solution": {"color": "grey", "linestyle": "--"}}
    _legend(figure, {run.job.method: styles[run.job.method] for run in runs} | keys)
    return figure


def heatmaps(runs: Sequence[Run]) -> Figure:
    """For several methods on one instance, the rows of each outer iteration and edge."""
    figure = _figure(runs[0].job.instance.name, 2.5 + 2.2 * len(runs), 5)
    panels = figure.subplots(2, len(runs), sharex=True, sharey=True, squeeze=False)
    depth = max(len(run.rounds) for run in runs)
    width = max(len(added.cuts) for run in runs for added in run.rounds)
    cuts, literals = np.zeros((2, len(runs), depth, width))
    for index, run in enumerate(runs):
        panels[0, index].set_title(run.job.method, fontsize=10)
        for outer, added in enumerate(run.rounds):
            cuts[index, outer, : len(added.cuts)] = added.cuts
            literals[index, outer, : len(added.cuts)] = added.literals
    cuts[cuts == 0] = np.nan
    extent = (0.5, width + 0.5, depth + 0.5, 0.5)
    layers = {"mean support size": (literals / cuts, "viridis"), "cuts": (cuts, "plasma")}
    for row, (label, (values, colours)) in zip(panels, layers.items(), strict=True):
        for axes, grid in zip(row, values, strict=True):
            image = axes.imshow(grid, colours, vmin=0, vmax=np.nanmax(values), extent=extent, aspect="auto")
            axes.set_facecolor("#f0f0f0")
        figure.colorbar(image, ax=row, label=label, pad=0.015, ticks=MaxNLocator(5, integer=True))
        row[0].set_ylabel("outer iteration")
    for axis in (panels[0, 0].xaxis, panels[0, 0].yaxis):
        axis.set_major_locator(MaxNLocator(7, integer=True, min_n_ticks=1))
    figure.supxlabel("edge of the tree (grey: no cuts)", fontsize=10)
    return figure


def _representative(runs: Sequence[Run]) -> list[Run]:
    """The runs with rows on one instance: that with most of them, then with most rounds."""
    with_rows = [run for run in runs if run.rounds]
    groups = grouped(with_rows, lambda run: (run.job.instance.name, run.job.settings.seed))
    return max(groups.values(), key=lambda own: (len(own), sum(len(run.rounds) for run in own)), default=[])


def _figure(title: str, width: float, height: float) -> Figure:
    figure = Figure(figsize=(width, height), layout="constrained")
    figure.suptitle(printable(title[-100:]), parse_math=False)
    return figure


def _legend(figure: Figure, styles: Styles) -> None:
    handles = [Line2D([], [], **style) for style in styles.values()]
    figure.legend(handles, list(styles), loc="outside right center", frameon=False)
