"""The exact binomial test of a procedure's coverage, with its power and its figures."""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ...core.findings import certain, series, tested
from ...core.nulls import MISS_RATE, binomial_at_most, binomial_two_sided, clopper_pearson
from ...core.result import Figure, Finding, Power, Subject, Verdict
from ...core.words import plural
from .intervals import Intervals

# A pass must rule out a coverage this far below the tolerated band.
_WEAKEST_PASS = 0.1


def _percent(share: float) -> str:
    return f"{100 * share:.6g}%"


@dataclass(frozen=True)
class CoverageTest:
    """The null hypothesis: each interval covers the truth with one probability within `band`."""

    level: float
    tolerance: float
    threshold: float

    @property
    def band(self) -> tuple[float, float]:
        return self.level - self.tolerance, min(1.0, self.level + self.tolerance)

    def caught(self, repeats: int) -> float:
        """The highest true coverage that fails with 99% probability, or 0 if none does."""

        def passes(covered: int) -> bool:
            return 2 * binomial_at_most(covered, repeats, self.band[0]) > self.threshold

        fewest = bisect_left(range(repeats), True, key=passes)
        return float(special.betaincinv(fewest, repeats - fewest + 1, MISS_RATE)) if fewest else 0.0

    def _power(self, repeats: int) -> Power:
        made = plural(repeats, "repeat")
        if not (caught := self.caught(repeats)):
            return Power(f"With {made}, no shortfall in coverage could have been seen.")
        # Rounded down, so that the sentence claims no more than is true.
        shown = math.floor(caught * 1e4) / 1e4
        return Power(
            f"With {made}, a true coverage of {shown:.2%} or less, "
            f"{100 * (self.level - shown):.2f} points short of {_percent(self.level)}, would have "
            "failed with 99% probability.",
            coverage_shortfall=self.level - caught,
        )

    def _why_inconclusive(self, seen: Intervals) -> str | None:
        goal = self.band[0] - min(_WEAKEST_PASS, self.band[0] / 2)
        if self.caught(seen.repeats) < goal:
            # The advice is in whole hundreds, and at most a quarter too high.
            enough = 100
            while self.caught(enough) < goal:
                enough += max(100, enough // 400 * 100)
            return (
                f"Too few repeats to tell: {seen.repeats:,} could miss a true coverage of "
                f"{_percent(goal)}, and it takes about {enough:,}."
            )
        if seen.all_alike:
            return "Every repeat gave the same interval, so coverage was not measured."
        return None

    def _finding(self, seen: Intervals) -> Finding:
        share, n = seen.covered / seen.repeats, seen.repeats
        low, high = interval = clopper_pearson(seen.covered, n, self.threshold)
        band = f" and {' to '.join(map(_percent, self.band))} is tolerated" * bool(self.tolerance)
        detail = (
            f"{share:.2%} of {plural(n, 'interval')} covered {seen.truth:.7g} "
            f"({low:.2%} to {high:.2%}), where {_percent(self.level)} is nominal{band}; "
            f"{seen.below:,} lay wholly below it and {seen.above:,} wholly above."
        )
        p_value = binomial_two_sided(seen.covered, n, *self.band)
        finding = tested("coverage", p_value, self.threshold, detail, interval=interval)
        return replace(finding, observed=share, expected=self.level)

    def _figure(self, history: list[tuple[int, int]]) -> Figure:
        n, covered = np.array(history).T
        low, high = np.transpose([clopper_pearson(k, at, self.threshold) for at, k in history])
        ends, (least, most) = [0, n[-1]], self.band
        marks = [
            series("measured", "points", "observed", n, covered / n, low=low, high=high),
            series("nominal", "line", "expected", ends, [self.level] * 2),
        ]
        if self.tolerance:
            marks += [series("tolerated", "band", "limit", ends, low=[least] * 2, high=[most] * 2)]
        caption = (
            "Coverage so far, with its exact interval. The check fails if the last interval misses "
            "the tolerated band."
        )
        title = "Coverage against nominal"
        return Figure(title, caption, "repeats", "coverage", tuple(marks), shows=("coverage",))

    def judge(self, name: str, seen: Intervals) -> Subject:
        checks = [self._finding(seen)]
        if seen.broken:
            detail = (
                f"{seen.broken:,} of {plural(seen.repeats, 'interval')} had a NaN end or low above "
                f"high, the first being {seen.first_broken}; they count as misses."
            )
            checks.insert(0, certain("intervals", False, detail, observed=seen.broken, expected=0))
        failed = checks[0].verdict == "fail"
        why_not = None if failed else self._why_inconclusive(seen)
        verdict: Verdict = "fail" if failed else "inconclusive" if why_not else "pass"
        summary = why_not or f"{checks[0].name}: {checks[0].detail}"
        return replace(
            Subject(name, "coverage", None, seen.repeats, verdict, summary),
            checks=tuple(checks),
            rules_out=None if failed else self._power(seen.repeats),
            notes=tuple(seen.notes()),
            figures=(self._figure(seen.history), *_convergence_figures(seen.first, seen.truth)),
        )


def _convergence_figures(first: object, truth: float) -> tuple[Figure, ...]:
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
