"""SciPy's discrete laws whose CDF is missing or slow, with sums of a mass function in its place."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import stats

from ...core.arrays import Curve, Draws, Floats
from ...core.errors import DrawcheckError
from ...core.nulls import deviance
from ..integration.quadrature import SLOWEST_TAIL, integrate, rule
from ..law import INT64_MAX, INT64_MIN, SUBTRACTION_ERROR, Family, Law, running_sums

# A user's mass function is summed over at most this many values, and allowed this much rounding.
_LONGEST_SUM, _LONGEST_SUM_ERROR = 2**22, 1e-10
# A smooth law is summed value by value if it has no more values than this.
_SHORT = 2**16
# Otherwise each piece of the sum gets this relative error, with at most so many more pieces.
_RELATIVE_ERROR, _MOST_PIECES = 1e-8, 2**13
# This is far below the thinnest tail that is cut into cells.
_NEGLIGIBLE = 1e-35


def _over_beta(given: Curve, a: float, b: float, up: Floats | int, down: Floats) -> Floats:
    """A mass function, mixed over a beta law of p, after `up` successes and `down` failures.

    By Bayes's rule it is the prior over the posterior times the likelihood, at any p. SciPy has
    each of these to full precision, while its own form cancels the logarithms of huge numbers.
    """
    # The posterior mean, kept off 0 and 1, where a beta density may be 0 or infinite.
    p = np.clip((a + up) / (a + b + up + down), 1e-100, 1 - 2.0**-53)
    masses = given(p) * stats.beta.pdf(p, a, b) / stats.beta.pdf(p, a + up, b + down)
    return np.where((up < 0) | (down < 0), 0, masses)


def _betabinom(k: Floats, n: int, a: float, b: float) -> Floats:
    return _over_beta(lambda p: stats.binom.pmf(k, n, p), a, b, k, n - k)


def _hypergeom(k: Floats, total: int, good: int, sample: int) -> Floats:
    """Two binomial counts given their sum. SciPy's own takes time in proportion to `total`."""
    chance = partial(stats.binom.pmf, p=sample / total)
    return np.asarray(chance(k, good) * chance(sample - k, total - good) / chance(sample, total))


def _skellam(k: Floats, mu1: float, mu2: float) -> Floats:
    """By two terms of Debye's expansion of the Bessel function. Relative error: ~(μ₁ + μ₂)⁻²."""
    size = np.sqrt(k * k + 4 * mu1 * mu2)
    larger = (size + np.abs(k)) / 2
    one, other = np.where(k > 0, (larger, mu1 * mu2 / larger), (mu1 * mu2 / larger, larger))
    leading = np.exp(-deviance(one, mu1) - deviance(other, mu2)) / np.sqrt(2 * np.pi * size)
    return np.asarray(leading * (1 + (3 - 5 * (k / size) ** 2) / (24 * np.maximum(size, 1))))


# Mass functions that stay exact and quick at huge parameters.
_MASSES: dict[str, Callable[..., Floats]] = {
    "betabinom": _betabinom,
    "betanbinom": lambda k, n, a, b: _over_beta(lambda p: stats.nbinom.pmf(k, n, p), a, b, n, k),
    "hypergeom": _hypergeom,
    "nhypergeom": lambda k, total, n, r: _betabinom(k, n, r, total - n - r + 1),
    "skellam": _skellam,
}
# Where a CDF can take milliseconds for each value.
_SLOW: dict[str | None, Callable[..., bool]] = {
    "binom": lambda n, p: n * p * (1 - p) > 1e12,
    "hypergeom": lambda total, good, sample: True,
    "skellam": lambda mu1, mu2: mu1 + mu2 > 1e5,
}


def has_a_slow_cdf(name: str | None, family: Family) -> bool:
    return name in _SLOW and _SLOW[name](*map(float, family.shapes))


def _with_total_off_by(law: Law, size: float) -> Law:
    # Errors of opposite signs may cancel in the total, so four times as much is allowed. The limit
    # of 0.01 is the same as on the `cdf_error` that a user's law declares.
    error = 0.0 if size <= SUBTRACTION_ERROR else 4 * size
    if not error < 0.01:
        raise DrawcheckError(
            f"SciPy cannot compute the law at these parameters: its total is off by {size:.2g}"
        )
    return law.with_error(error)


def _from_the_start(law: Law, pmf: Curve, low: int, high: int) -> Law:
    """One running sum. Past the longest it is NaN, and all that lies beyond is not judged."""
    # Six fourfold extensions reach `_LONGEST_SUM`. The sum stops once only rounding is missing.
    masses, size = np.empty(0), 1024
    while masses.size < min(high - low + 1, _LONGEST_SUM) and not masses.sum() > 1 - 1e-14:
        points: Draws = np.arange(low + masses.size, min(low + size, high + 1))
        masses, size = np.append(masses, pmf(points)), 4 * size
    below = np.append(np.cumsum(masses), np.nan)
    law = law.with_cdf(lambda k: below[np.minimum(k - low, masses.size).astype(int)])
    return replace(law, sf_error=_LONGEST_SUM_ERROR)


def _value_by_value(law: Law, pmf: Curve, low: int, high: int) -> Law:
    points: Draws = np.arange(low, high + 1)
    masses = pmf(points)
    below, above = running_sums(masses / masses.sum())

    def at(sums: Floats, k: Draws) -> Floats:
        return np.asarray(sums[np.clip(k, low - 1, high) - low + 1])

    law = replace(law, cdf=partial(at, below), sf=partial(at, above))
    return _with_total_off_by(law, abs(masses.sum() - 1))


def _in_long_steps(law: Law, pmf: Curve, low: int, high: int, mean: float) -> Law:
    """By quadrature, on pieces that grow fourfold away from the mean and from each end."""
    anchors = (low, int(min(max(mean, low), high)) if np.isfinite(mean) else low, high)
    # The last offset, 4**31, is the largest power of 4 in an int64.
    around = {at + side * 4**k for at in anchors for side in (-1, 1) for k in range(32)}
    knots = np.array(sorted({low - 1, high} | {k for k in around if low <= k < high}))
    floor = np.full(knots.size - 1, _NEGLIGIBLE)
    pieces = integrate(pmf, knots[:-1], knots[1:], floor, _RELATIVE_ERROR, _MOST_PIECES)
    order = np.argsort(pieces.left)
    starts, masses = pieces.left[order], np.maximum(np.nan_to_num(pieces.mass[order]), 0)
    live, stops = np.flatnonzero(masses > _NEGLIGIBLE), np.append(starts[1:], high)
    if live.size and int(stops[live[-1]]) - int(starts[live[0]]) <= _SHORT:
        return _value_by_value(law, pmf, int(starts[live[0]]) + 1, int(stops[live[-1]]))
    missing, last = 1 - float(masses.sum()), masses[-1] / max(high - int(starts[-1]), 1)
    # A heavy tail has probability past the last 64-bit integer.
    endless = high == INT64_MAX and SLOWEST_TAIL * last * high > missing
    (below, above), beyond = running_sums(masses), max(missing, 0) * endless

    def cdf(k: Draws) -> Floats:
        piece = np.searchsorted(starts, k) - 1
        return below[piece] + rule(pmf, starts[piece], k)[0]

    def sf(k: Draws) -> Floats:
        piece = np.searchsorted(starts, k) - 1
        return np.asarray(above[piece + 1] + beyond + rule(pmf, k, stops[piece])[0])

    rough = float(np.nansum(pieces.error[~pieces.settled]))
    # A total that is 1 by luck still leaves rounding in the partial sums, hence the floor.
    off = max(-missing, missing * (not endless), 1e-13) + rough
    return _with_total_off_by(replace(law, cdf=cdf, sf=sf), off)


def summed(law: Law, name: str | None, family: Family) -> Law:
    """The law with a summed CDF. `name` is None for a user's own, which need not be smooth."""
    distribution, low, high = family.distribution, int(law.low), int(law.high)
    # The sum is of the mass function itself, which leaves no second route to confirm it by.
    law = replace(law, density=None)

    def pmf(k: Draws) -> Floats:
        if name in _MASSES and low < high and all(family.shapes):
            return _MASSES[name](k + 0.0, *map(float, family.shapes))
        return np.asarray(distribution.pmf(k + 0.0, *family.shapes))

    if name is None:
        return _from_the_start(law, pmf, low, high)
    if high - low < _SHORT:
        return _value_by_value(law, pmf, low, high)
    total, *counts = shapes = list(map(float, family.shapes))
    # SciPy's own mean of a hypergeometric law overflows.
    mean = math.prod(counts) / total if name == "hypergeom" else float(distribution.mean(*shapes))
    return _in_long_steps(law, pmf, max(low, INT64_MIN + 1), high, mean)
