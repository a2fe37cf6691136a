"""How often an interval procedure covers a known truth, against its nominal level."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ...core.errors import DrawcheckError
from ...core.findings import certain, series, tested
from ...core.nulls import binomial_at_most, binomial_two_sided, clopper_pearson
from ...core.result import Figure, Finding, Power
from ...core.words import plural
from .intervals import Intervals

# At a threshold of 1e-9, a true coverage of 0.918 passes for 0.95 ± 0.01 with chance below 1e-12.
DEFAULT_REPEATS = 25_000
# A pass must rule out a coverage this far below the tolerated band.
_WEAKEST_PASS = 0.1


@dataclass(frozen=True)
class CoverageReport:
    findings: tuple[Finding, ...]
    power: Power
    # Why a run in which nothing failed is still no pass.
    inconclusive: str | None
    notes: tuple[str, ...]
    figures: tuple[Figure, ...]


def _percent(share: float) -> str:
    return f"{100 * share:.6g}%"


def caught_coverage(repeats: int, lowest: float, threshold: float) -> float:
    """The highest true coverage that fails with 99% probability, or 0 if none does."""
    least_passing = bisect_left(
        range(repeats), True, key=lambda k: 2 * binomial_at_most(k, repeats, lowest) > threshold
    )
    if least_passing == 0:
        return 0.0
    return float(special.betaincinv(least_passing, repeats - least_passing + 1, 0.01))


def _power(repeats: int, level: float, caught: float) -> Power:
    made = plural(repeats, "repeat")
    if not caught:
        return Power(f"With {made}, no shortfall in coverage could have been seen.")
    # Rounded down, so that the sentence claims no more than is true.
    shown = math.floor(caught * 1e4) / 1e4
    return Power(
        f"With {made}, a true coverage of {shown:.2%} or less, {100 * (level - shown):.2f} points "
        f"short of {_percent(level)}, would have failed with 99% probability.",
        coverage_shortfall=level - caught,
    )


def _doubt(seen: Intervals, lowest: float, caught: float, threshold: float) -> str | None:
    goal = lowest - min(_WEAKEST_PASS, lowest / 2)
    if caught < goal:
        enough = 100
        while caught_coverage(enough, lowest, threshold) < goal:
            enough += max(100, enough // 400 * 100)
        return (
            f"Too few repeats to tell: {seen.repeats:,} could miss a true coverage of "
            f"{_percent(goal)}, and it takes about {enough:,}."
        )
    if seen.all_alike:
        return "Every repeat gave the same interval, so coverage was not measured."
    return None


def _finding(seen: Intervals, level: float, band: tuple[float, float], threshold: float) -> Finding:
    covered, n = seen.covered, seen.repeats
    low, high = clopper_pearson(covered, n, threshold)
    allowed = "" if band[0] == band[1] else f" and {' to '.join(map(_percent, band))} is tolerated"
    detail = (
        f"{covered / n:.2%} of {plural(n, 'interval')} covered {seen.truth:.7g} "
        f"({low:.2%} to {high:.2%}), where {_percent(level)} is nominal{allowed}; "
        f"{seen.below:,} lay wholly below it and {seen.above:,} wholly above."
    )
    p_value = binomial_two_sided(covered, n, *band)
    return tested(
        "coverage",
        p_value,
        threshold,
        detail,
        observed=covered / n,
        expected=level,
        interval=(low, high),
    )


def _notes(seen: Intervals) -> tuple[str, ...]:
    notes = []
    if not math.isfinite(seen.total_width):
        notes.append("Some intervals are unbounded, so there is no mean width.")
    elif whole := seen.repeats - seen.broken:
        notes.append(f"The mean width is {seen.total_width / whole:.5g}.")
    if seen.sized:
        notes.append(f"An interval took {seen.total_n / seen.sized:,.1f} draws on average.")
    if seen.capped:
        notes.append(
            f"{seen.capped:,} of {seen.repeats:,} runs stopped at their cap, short of the "
            "precision asked for; their intervals are counted like the others."
        )
    if seen.all_alike and seen.repeats > 1:
        notes.append("All the intervals are equal: does the procedure seed a generator of its own?")
    return tuple(notes)


def _coverage_figure(
    history: list[tuple[int, int]], level: float, band: tuple[float, float], threshold: float
) -> Figure:
    repeats, covered = np.array(history).T
    low, high = zip(*(clopper_pearson(k, n, threshold) for n, k in history), strict=True)
    ends = [0, repeats[-1]]
    tolerated = series("tolerated", "band", "limit", ends, low=[band[0]] * 2, high=[band[1]] * 2)
    return Figure(
        "Coverage against nominal",
        "Coverage so far, with its exact interval. The check fails if the last interval misses "
        "the tolerated band.",
        "repeats",
        "coverage",
        (
            series(
                "measured", "points", "observed", repeats, covered / repeats, low=low, high=high
            ),
            series("nominal", "line", "expected", ends, [level] * 2),
            *([tolerated] if band[0] < band[1] else []),
        ),
        shows=("coverage",),
    )


def _convergence_figures(first: Any, truth: float) -> tuple[Figure, ...]:
    trace = getattr(first, "trace", None)
    try:
        n, value, low, high = np.array(
            [getattr(trace, k) for k in ("n", "value", "low", "high")], float
        )
    except (AttributeError, TypeError, ValueError):
        # No trace, or something else of that name, such as an array's method.
        return ()
    if n.ndim != 1 or not n.size or not (np.isfinite(n) & (n > 0)).all():
        return ()
    # The first few intervals are so wide that they would flatten the rest.
    late = n >= min(10, n.max() / 10)
    n = n[late]
    marks = (
        series("estimate", "line", "observed", n, value[late]),
        series("interval", "band", "observed", n, low=low[late], high=high[late]),
        series("truth", "line", "expected", [n.min(), n.max()], [truth] * 2),
    )
    caption = "The estimate and its interval as the draws of the first repeat come in."
    return (Figure("Convergence", caption, "draws", "estimate", marks, x_log=True),)


def _check_settings(truth: float, level: float, tolerance: float, repeats: int) -> None:
    if not math.isfinite(truth):
        raise DrawcheckError(f"the truth must be a finite number; got {truth}")
    if not 0 < level < 1:
        raise DrawcheckError(f"the level must lie between 0 and 1, as 0.95 does; got {level:g}")
    if not 0 <= tolerance < level:
        raise DrawcheckError(
            f"the tolerance must be at least 0 and below the level, with 0.01 for one point; "
            f"got {tolerance:g}"
        )
    if not 1 <= repeats <= 10**12:
        raise DrawcheckError(f"repeats must be from 1 to 1e12; got {repeats}")


def judge_coverage(
    procedure: Callable[[np.random.Generator], Any],
    truth: float,
    rng: np.random.Generator,
    *,
    level: float = 0.95,
    tolerance: float = 0.01,
    repeats: int = DEFAULT_REPEATS,
    threshold: float,
    progress: Callable[[int], None] | None = None,
) -> CoverageReport:
    """Call `procedure(rng)` `repeats` times. `progress` is told how many calls are done."""
    _check_settings(truth, level, tolerance, repeats)
    seen, history = Intervals(truth), []
    marks = {-(-repeats * tenth // 10) for tenth in range(1, 11)}
    stride = min(100, max(1, repeats // 200))
    for done in range(1, repeats + 1):
        seen.add(procedure(rng))
        if done in marks:
            history.append((done, seen.covered))
        if progress is not None and (done % stride == 0 or done == repeats):
            progress(done)
    band = (level - tolerance, min(1.0, level + tolerance))
    findings = [_finding(seen, level, band, threshold)]
    if seen.broken:
        detail = (
            f"{seen.broken:,} of {plural(repeats, 'interval')} had a NaN end or low above high, "
            f"the first being {seen.first_broken}; they count as misses."
        )
        findings.insert(0, certain("intervals", False, detail, observed=seen.broken, expected=0))
    failed = any(finding.verdict == "fail" for finding in findings)
    caught = caught_coverage(repeats, band[0], threshold)
    return CoverageReport(
        tuple(findings),
        _power(repeats, level, caught),
        None if failed else _doubt(seen, band[0], caught, threshold),
        _notes(seen),
        (
            _coverage_figure(history, level, band, threshold),
            *_convergence_figures(seen.first, truth),
        ),
    )
