"""The checks of a rejection sampler: its acceptance rate, its trials and its envelope."""

import math
from dataclasses import replace

import numpy as np

from ...generators.meter import LONGEST_WAIT, Meter
from ...generators.theory import Theory
from ..core.arrays import Floats, Ints
from ..core.findings import certain, series, skipped, tested
from ..core.nulls import binomial_two_sided, clopper_pearson, worst_count
from ..core.result import Figure, Finding
from ..core.words import amount, distinct, plural
from .claims import ROUNDING

# A c this many times the best one is worth a note.
_WASTEFUL = 1.01
# Numbers of trials are grouped where the geometric tail passes these: sixteenths, then halving
# down to 2**-46, which is less than one draw of the longest run.
_TAILS = np.concatenate([np.arange(15, 0, -1) / 16, 0.5 ** np.arange(5, 47)])


def _rates(bound: float) -> tuple[float, float]:
    """The acceptance rates that a rounded c can stand for. A c of 1 never rejects."""
    if bound == 1:
        return 1.0, 1.0
    return (1 - ROUNDING) / bound, min(1.0, (1 + ROUNDING) / bound)


def acceptance_rate(meter: Meter, bound: float, threshold: float) -> tuple[Finding, Figure]:
    """The exact binomial test of the null that each proposal is accepted with probability 1/c.

    It holds for a fixed number k of acceptances too: needing at most n proposals is the event
    Bin(n) ≥ k, and needing at least n is Bin(n − 1) ≤ k − 1, which implies Bin(n) ≤ k.
    """
    accepted, n = meter.accepted, meter.proposals
    rate, expected = accepted / n, 1 / bound
    low, high = clopper_pearson(accepted, n, threshold)
    # Enough digits to tell the two rates apart, but none below a hundredth of the interval.
    scale = min(high - low, abs(rate - expected) or 1) / 10
    shown = [distinct(x, max(scale, (high - low) / 100)) for x in (rate, low, high, expected)]
    detail = (
        f"{accepted:,} of {n:,} proposals were accepted, a rate of {shown[0]} "
        f"({shown[1]} to {shown[2]}), where c = {bound:.7g} gives {shown[3]}."
    )
    finding = tested(
        "acceptance-rate",
        binomial_two_sided(accepted, n, *_rates(bound)),
        threshold,
        detail,
        observed=rate,
        expected=expected,
        interval=(low, high),
    )
    marks = (
        series("measured", "points", "observed", [n], [rate], low=[low], high=[high]),
        series("1/c", "line", "expected", [0, 2 * n], [expected] * 2),
    )
    caption = "The share of proposals accepted, with its exact interval, which should reach 1/c."
    figure = Figure(
        "Acceptance rate against 1/c",
        caption,
        "proposals",
        "accepted",
        marks,
        shows=(finding.name,),
    )
    return replace(finding, formula=f"1/c, c = {bound:.5g}"), figure


def _chances(rate: float, firsts: Ints, stops: Floats) -> Floats:
    """P(first ≤ T < stop) for geometric trials T."""
    return np.asarray((1 - rate) ** (firsts - 1.0) - (1 - rate) ** (stops - 1))


def _trials_figure(waits: Ints, cuts: Ints, rate: float, unit: str) -> Figure:
    longer = np.cumsum(waits[::-1])[::-1]
    seen = cuts[longer[cuts] > 0]
    return Figure(
        "Trials a draw against the geometric law",
        f"The share of {unit} that took at least so many trials.",
        "trials",
        "share that took as many or more",
        (
            series("measured", "points", "observed", seen, longer[seen] / longer[1]),
            series("geometric", "line", "expected", seen, (1 - rate) ** (seen - 1.0)),
        ),
        y_log=True,
        shows=("trials",),
    )


def counted_unit(deliveries: int, draws: int) -> str:
    """What the sampler gave one count for."""
    return "pairs of draws" if round(draws / deliveries) == 2 else "draws"


def trials(
    meter: Meter, bound: float, draws: int, threshold: float
) -> tuple[Finding, Figure | None]:
    """The null is that the trials of each delivery are geometric with mean c.

    Each range of trials, and each tail, has an exact binomial test with a Bonferroni correction.
    """
    waits, rate = meter.waits, 1 / bound
    n = int(waits.sum())
    if not n:
        why = "The trials of each draw were not reported; use meter.add(trials=...) to check them."
        return skipped("trials", why), None
    with np.errstate(divide="ignore"):
        quantiles = 1 + np.ceil(np.log(_TAILS) / np.log1p(-rate))
    cuts = np.unique(np.minimum([1, 2, *quantiles], LONGEST_WAIT)).astype(np.int64)
    firsts = np.concatenate([cuts[:-1], cuts[1:]])
    stops = np.concatenate([cuts[1:], np.full(cuts.size - 1, np.inf)])
    ranges = np.add.reduceat(waits, cuts)
    counts = np.concatenate([ranges[:-1], np.cumsum(ranges[::-1])[-2::-1]])
    chances = _chances(rate, firsts, stops)
    error = np.max([np.abs(_chances(r, firsts, stops) - chances) for r in _rates(bound)], axis=0)
    i, p_value = worst_count(counts, n, chances, error)
    first, last = int(firsts[i]), stops[i] - 1
    if math.isinf(last):
        took = f"{first:,} or more trials"
    else:
        took = plural(first, "trial") if last == first else f"{first:,} to {last:,.0f} trials"
    unit = counted_unit(n, draws)
    detail = (
        f"{counts[i]:,} of {n:,} {unit} took {took}, where {amount(n * chances[i])} were expected "
        f"for c = {bound:.7g}; no other number of trials is further off."
    )
    finding = tested(
        "trials", p_value, threshold, detail, observed=counts[i], expected=n * chances[i]
    )
    return finding, _trials_figure(waits, cuts, rate, unit)


def envelope(meter: Meter, theory: Theory) -> tuple[Finding | None, str | None]:
    """Whether f ≤ c·g wherever f/g is known, and a note if c is larger than it need be."""
    bound, best = theory.bound, theory.best_bound
    ratio, point = meter.largest_ratio, meter.largest_ratio_at
    among = " among the proposals"
    if bound is not None and best is not None and best / bound * (1 + ROUNDING) >= ratio:
        ratio, among = best / bound, ""
        point = math.nan if theory.best_bound_at is None else theory.best_bound_at
    if ratio == -math.inf:
        why = "f/(c·g) was not reported; use meter.envelope(points, ratios) to check it."
        return None if bound is None else skipped("envelope", why), None
    at = "" if math.isnan(point) else f" at x = {point:.7g}"
    holds, note = ratio <= 1 + ROUNDING, None
    c = "c" if bound is None else f"c = {bound:.7g}"
    needed = f"{ratio:.7g} times as large" if bound is None else f"{ratio * bound:.7g}"
    if holds:
        detail = f"{c} is large enough: the largest f/(c·g){among} is {ratio:.6g}{at}."
    else:
        detail = (
            f"{c} is too small: f > c·g{at}, where f/(c·g) is {ratio:.7g}, "
            f"so c must be at least {needed}."
        )
    if 0 < ratio < 1 / _WASTEFUL:
        best_c = "the proposals suggest that the best c is about" if among else "the best c is"
        note = f"{c} is wasteful: {best_c} {needed}, which saves {1 - ratio:.0%} of the trials."
    return certain("envelope", holds, detail, observed=ratio, expected=1.0), note
