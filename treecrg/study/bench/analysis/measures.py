"""The paper's measures of a set of runs. Each function returns named numbers, with None where undefined."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from statistics import fmean
from typing import TypeAlias, TypeVar

from treecrg.study.bench.job import Run

Key = TypeVar("Key", bound=Hashable)
Measures: TypeAlias = Mapping[str, float | None]
Signatures: TypeAlias = Sequence[Sequence[int]]

_NEARLY_DUPLICATE = 0.2


def grouped(runs: Iterable[Run], key: Callable[[Run], Key]) -> dict[Key, list[Run]]:
    groups = defaultdict(list)
    for run in runs:
        groups[key(run)].append(run)
    return dict(groups)


def censored_seconds(run: Run) -> float:
    """An unsolved run counts for its whole time limit, however early it ended."""
    limit = run.job.settings.time_limit
    return run.seconds if run.solved or limit is None else float(limit)


def final_gap(run: Run) -> float:
    """In percent. A run that lacks a solution or a bound counts as 100."""
    return 0.0 if run.solved else 100.0 if run.gap is None else 100 * run.gap


def performance(runs: Sequence[Run]) -> Measures:
    return {
        "solved": sum(run.solved for run in runs),
        "runs": len(runs),
        "time": _mean(map(censored_seconds, runs)),
        "time_solved": _mean(run.seconds for run in runs if run.solved),
        "gap": _mean(map(final_gap, runs)),
        "unsolved_gap": _mean(final_gap(run) for run in runs if not run.solved),
    }


def rank(runs: Sequence[Run]) -> tuple[int, float, float]:
    """Most solved first, then least censored time, then least gap."""
    return -sum(run.solved for run in runs), fmean(map(censored_seconds, runs)), fmean(map(final_gap, runs))


def effort(runs: Sequence[Run]) -> Measures:
    """The first outer iteration has linear rows only, and each round of new rows begins another."""
    return _means(
        {
            "outer": (outer := len(run.rounds) + 1),
            "inner": run.iterations,
            "inner_per_outer": run.iterations / outer,
            "cuts": run.cuts,
        }
        for run in runs
    )


def diversity(runs: Sequence[Run]) -> Measures:
    """Of the first round's rows: averaged on each edge that has any, then in each run, then over runs."""
    return _means(
        _means(_diversity(rows, run.job.instance.source["coupling"]) for rows in run.signatures if rows)
        for run in runs
    )


def overlap(pairs: Sequence[tuple[Run, Run]]) -> Measures:
    """Of the first round's rows in pairs of a Generalized and a Reflected run, averaged as in `diversity`."""
    edges = (itertools.zip_longest(ours.signatures, theirs.signatures) for ours, theirs in pairs)
    by_instance = (_means(_overlap(ours, theirs) for ours, theirs in own if ours) for own in edges)
    return {"instances": len(pairs), **_means(by_instance)}


def _diversity(rows: Signatures, coupling: int) -> Measures:
    pairs = list(itertools.combinations(map(set, rows), 2))
    distances = [_distance(*pair) for pair in pairs]
    return {
        "budget_share": len(rows) / coupling,
        "density": fmean(map(len, rows)) / coupling,
        "jaccard": _mean(distances),
        "near_duplicate": _mean(distance <= _NEARLY_DUPLICATE for distance in distances),
        "nested": _mean(first <= second or second <= first for first, second in pairs),
    }


def _overlap(generalized: Signatures, reflected: Signatures | None) -> Measures:
    supports = [set(map(abs, row)) for row in reflected or ()]
    negative = [max(row) < 0 for row in generalized]
    nearest = [min(_distance(set(map(abs, row)), s) for s in supports) for row in generalized if supports]
    nearest_negative = list(itertools.compress(nearest, negative))
    return {
        "negative_only": _mean(negative),
        "exact_match": _mean(distance == 0 for distance in nearest_negative),
        "nearest": _mean(nearest),
        "nearest_negative": _mean(nearest_negative),
    }


def _distance(first: set[int], second: set[int]) -> float:
    """Jaccard's."""
    return len(first ^ second) / len(first | second)


def _mean(values: Iterable[float | None]) -> float | None:
    defined = [value for value in values if value is not None]
    return fmean(defined) if defined else None


def _means(items: Iterable[Measures]) -> Measures:
    every = list(items)
    return {name: _mean(item[name] for item in every) for name in (every[0] if every else ())}
