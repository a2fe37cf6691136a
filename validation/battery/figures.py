"""The pictures that make the case for a verdict on fit and independence."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..core.arrays import Indices
from ..core.findings import series
from ..core.nulls import binomial_surprise
from ..core.result import Figure, Series
from ..laws.cells.grid import Grid
from .checks.correlation import near_lags
from .checks.tails import Tails
from .evidence import Evidence, NotApplicable
from .registry import OF_COUNTS
from .tallies.sequence import LAGS
from .two_sample import TwoSamples

# As many as stay legible in a picture.
_MOST_BARS, _MOST_LABELS = 60, 12
# A close-up shows this many stretches like the faulty one on each side of it.
_BESIDE = 12
# For each failed check, the first cell of its worst place and the one after its last, if any.
Faults = Mapping[str, tuple[int, int] | None]


def _shown_by(faults: Faults, *checks: str) -> tuple[str, ...]:
    return tuple(check for check in checks if check in faults)


def _mark(x: ArrayLike, y: ArrayLike) -> Series:
    return series("the fault", "points", "fault", x, y)


def _even_cuts(grid: Grid, bins: int) -> Indices | None:
    """Cuts into bins of about equal width over the body of the law, if any show its shape."""
    # Ever more of a heavy tail is left out, until no bin has over 8 times its part of the law.
    for tail in (1e-4, 5e-3, 5e-2):
        first, last = np.searchsorted(grid.below[:-1], [tail, 1 - tail]).tolist()
        edges = grid.law.decode(grid.edges[first : last + 1])
        # A plot could not square these.
        if abs(edges[-1]) > 1e150 or abs(edges[0]) > 1e150:
            continue
        wanted = np.linspace(edges[0], edges[-1], bins + 1)
        cuts = first + 1 + np.unique(np.searchsorted(edges[:-1], wanted))
        if cuts.size > bins / 2 and grid.between(cuts)[0].max() < 8 / bins:
            return np.asarray(cuts)
    return None


def _mass_function(evidence: Evidence, faults: Faults) -> Figure | None:
    grid, counts = evidence.grid, evidence.counts
    visible = np.maximum(grid.masses, counts / evidence.n) > 1e-4
    shown = np.flatnonzero((grid.widths == 1) & visible)
    if not grid.law.discrete or shown.size > _MOST_BARS or grid.masses[shown].sum() < 0.99:
        return None
    values, shares = grid.law.decode(grid.bounds[shown + 1]), counts[shown] / evidence.n
    marks = [
        series("draws", "bars", "observed", values, shares),
        series("law", "points", "expected", values, grid.masses[shown]),
    ]
    first, stop = faults.get("cells") or (0, 0)
    at = shown == first if stop == first + 1 else np.zeros(shown.size, bool)
    return Figure(
        "Draws against the law",
        "The share of the draws at each value, and the law's probability.",
        "value",
        "probability",
        (*marks, _mark(values[at], shares[at])) if at.any() else tuple(marks),
        shows=("cells",) if at.any() else (),
    )


def _labels(evidence: Evidence, faults: Faults) -> Figure:
    """Those that are most off, which of a few are all."""
    grid, (counts, expected) = evidence.grid, evidence.expected()
    gaps = np.abs(np.sqrt(counts) - np.sqrt(expected))
    order = np.argsort(-gaps, kind="stable")[:_MOST_BARS].tolist()
    cells = [cell for cell in order if grid.label(cell)][:_MOST_LABELS] or order[:1]
    x, names = np.arange(len(cells)) + 1, (grid.label(cell) or "others" for cell in cells)
    marks = (
        series("draws", "points", "observed", x, counts[cells]),
        series("expected", "points", "expected", x, expected[cells]),
        *[_mark(x[:1], counts[cells[:1]])] * bool(shows := _shown_by(faults, *OF_COUNTS)),
    )
    key = "; ".join(f"{place} is {name}" for place, name in zip(x, names, strict=True))
    caption = f"How often each label came, the furthest off first: {key}."
    return Figure("Labels", caption, "label", "draws", marks, y_log=True, shows=shows)


def _histogram(evidence: Evidence) -> Figure:
    grid, bins = evidence.grid, min(_MOST_BARS, max(10, math.isqrt(evidence.n) // 2))
    cuts = _even_cuts(grid, bins)
    if cuts is None:
        cuts = grid.cuts(bins)
        x, x_label = grid.at_cuts[0][cuts], "the law's CDF at the value"
        caption = "The law spans too many magnitudes to plot, so draws are placed by its CDF."
    else:
        x, x_label = grid.law.decode(grid.bounds[cuts]) + grid.law.discrete / 2, "value"
        caption = "The density of the draws over the body of the law, and the law's own."
    with np.errstate(all="ignore"):
        seen = np.diff(evidence.cumulative[cuts]) / evidence.n / np.diff(x)
        expected = grid.between(cuts)[0] / np.diff(x)
    marks = (
        series("draws", "steps", "observed", x, seen),
        series("law", "line", "expected", x[1:] / 2 + x[:-1] / 2, expected),
    )
    return Figure("Draws against the law", caption, x_label, "density", marks)


def _band(x: ArrayLike, limit: float) -> Series:
    return series("allowed", "band", "limit", x, low=[-limit] * 2, high=[limit] * 2)


def _cdf_error(evidence: Evidence, threshold: float, faults: Faults) -> Figure:
    grid, errors = evidence.grid, evidence.cdf_errors
    worst = int(np.argmax(np.abs(errors)))
    shown = np.union1d(grid.cuts(64)[1:-1] - 1, [worst]).astype(int)
    limit = evidence.critical_gap(threshold) + float(grid.allowed_error.max())
    pooled = isinstance(evidence, TwoSamples)
    shows = tuple(faults) if pooled else _shown_by(faults, "ks", "moments")
    curve = series(
        "draws", "line", "observed", np.r_[0, grid.below[shown], 1], np.r_[0, errors[shown], 0]
    )
    return Figure(
        "CDF error",
        f"The CDF of the draws less {evidence.whose}. Leaving the band of ±{limit:.2g} fails the "
        "run.",
        f"{'the pooled' if pooled else evidence.whose} CDF at the value",
        "CDF error",
        (_band([0, 1], limit), curve, *[_mark(grid.below[worst], errors[worst])] * bool(shows)),
        shows=shows,
    )


def _tails(evidence: Evidence, faults: Faults) -> Figure | None:
    tails, n = Tails.of(evidence.grid), evidence.n
    counts = tails.counts(evidence)
    shown = (tails.masses > 0) & ((n * tails.masses > 0.1) | (counts > 0))
    if shown.sum() < 2:
        return None
    depth = np.array([tails.masses[shown].max(), tails.masses[shown].min()])
    if depth[0] < 1.5 * depth[1]:
        return None
    marks = [series("law", "line", "expected", 1 / depth, n * depth)]
    for label, side in (("lower tail", ~tails.upper & shown), ("upper tail", tails.upper & shown)):
        if side.any():
            marks.append(series(label, "points", "observed", 1 / tails.masses[side], counts[side]))
    if shows := _shown_by(faults, "tails", "outlier"):
        low, high = tails.masses - tails.allowed_error, tails.masses + tails.allowed_error
        worst = np.argmax(np.where(shown, np.abs(binomial_surprise(counts, n, low, high)), -1))
        marks.append(_mark(1 / tails.masses[worst], counts[worst]))
    return Figure(
        "Tails",
        "The draws in ever further tails, and the number that the law expects.",
        "tail of probability one in",
        "draws in the tail",
        tuple(marks),
        x_log=True,
        y_log=True,
        shows=shows,
    )


def _correlations(evidence: Evidence, threshold: float, faults: Faults) -> Figure:
    ranks, sizes = near_lags(evidence, 0), near_lags(evidence, 1)
    marks = [series("rank", "points", "observed", ranks.lags, ranks.correlations())]
    with suppress(NotApplicable):
        marks.append(
            series("distance from median", "points", "observed", sizes.lags, sizes.correlations())
        )
    shows = _shown_by(faults, "serial-correlation", "magnitude-correlation")
    for check in shows[:1]:
        lagged = ranks if check == "serial-correlation" else sizes
        worst = np.argmax(np.abs(lagged.correlations()))
        marks.append(_mark(lagged.lags[worst], lagged.correlations()[worst]))
    limit = min(1, -float(special.ndtri(threshold / 2 / LAGS)) / math.sqrt(evidence.n))
    return Figure(
        "Correlation by lag",
        f"Correlation between draws 1 to {LAGS} apart. The band of ±{limit:.2g} is the normal "
        "approximation to the limit; the check itself uses an exact bound.",
        "lag",
        "correlation",
        (_band([0.5, LAGS + 0.5], limit), *marks),
        shows=shows,
    )


def _close_up(evidence: Evidence, shows: tuple[str, ...], first: int, stop: int) -> Figure:
    """One stretch with too few draws or too many, which is too narrow to show in the whole."""
    grid, steps = evidence.grid, np.arange(-_BESIDE, _BESIDE + 2)
    cuts = np.unique(np.clip(first + (stop - first) * steps, 0, grid.edges.size + 1))
    expected = evidence.n * grid.between(cuts)[0]
    seen, at = np.diff(evidence.cumulative[cuts]), int(np.searchsorted(cuts, first))
    # Stretches are placed by their upper ends, and one that has none by its lower end.
    x = grid.law.decode(grid.edges[np.minimum(cuts[1:] - 1, grid.edges.size - 1)])
    # Where under one draw is expected, a ratio is only noise.
    shown = (expected >= 1) | (np.arange(expected.size) == at)
    ratio = seen / np.maximum(expected, 1e-9)
    return Figure(
        "Close-up",
        f"The draws {grid.place(first, stop)} and in the stretches beside them, each divided by "
        "the number that the law expects.",
        "value at the end of the stretch",
        "draws ÷ expected",
        (
            series("law", "line", "expected", x[shown][[0, -1]], [1, 1]),
            series("draws", "points", "observed", x[shown], ratio[shown]),
            _mark(x[at], ratio[at]),
        ),
        shows=shows,
    )


def fit_figures(
    evidence: Evidence, threshold: float, faults: Faults | None = None
) -> Iterator[Figure]:
    if evidence.n < 2 or not evidence.grid.edges.size:
        return
    faults = faults or {}
    if evidence.grid.of_labels:
        yield _labels(evidence, faults)
    elif isinstance(evidence, TwoSamples):
        yield _cdf_error(evidence, threshold, faults)
    else:
        yield from _of_numbers(evidence, threshold, faults)
    if evidence.sequence is not None:
        with suppress(NotApplicable):
            yield _correlations(evidence, threshold, faults)


def _of_numbers(evidence: Evidence, threshold: float, faults: Faults) -> Iterator[Figure]:
    yield (whole := _mass_function(evidence, faults) or _histogram(evidence))
    yield _cdf_error(evidence, threshold, faults)
    shows = tuple(c for c in _shown_by(faults, "cells", "chi-square") if c not in whole.shows)
    if place := next(filter(None, map(faults.get, shows)), None):
        yield _close_up(evidence, shows, *place)
    if tails := _tails(evidence, faults):
        yield tails
