"""Tail probabilities that stay valid far out: each is exact or an upper bound."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from .arrays import Floats

# The least expected count in a cell of any chi-square table. The textbook's 5 is for p-values near
# 0.05; the tests compare this one with exact multinomial tails down to 1e-10.
LEAST_EXPECTED = 20
# Checks describe a fault at more length once its p-value is below this. No verdict depends on it.
NOTABLE = 1e-3
# A pass rules out the defects that it would have caught in all but this share of runs.
MISS_RATE = 0.01
# No value of a sum of independent indicators has a probability above this many 1/σ (Baillon,
# Cominetti and Vaisman, 2016).
_LARGEST_ATOM = 0.4688


def dot(a: Floats, b: Floats) -> float:
    """A long inner product whose rounding does not depend on the number of BLAS threads."""
    return float((a * b).sum())


def deviance(observed: ArrayLike, expected: ArrayLike) -> Floats:
    """o·log(o/e) − o + e, without the cancellation that the plain form has at large counts."""
    o, e = np.asarray(observed, float), np.asarray(expected, float)
    with np.errstate(all="ignore"):
        d = (o - e) / e
        # Taylor's series, whose next term is d**4 / 15 of the whole: under 1e-13 where it is used.
        series = e * d * d * (1 / 2 - d * (1 / 6 - d * (1 / 12 - d / 20)))
        return np.asarray(np.where(np.abs(d) < 1e-3, series, special.kl_div(o, e)))


def rough_deviance(observed: Floats, expected: Floats) -> Floats:
    """`deviance` to within 1e-15·|o − e|, which is ample for a statistic, and five times faster."""
    excess = observed - expected
    # The two floors keep the logarithm finite where either count is 0.
    ratio = np.maximum(excess / np.maximum(expected, 1e-280), 2.0**-53 - 1)
    return np.asarray(observed * np.log1p(ratio) - excess)


def binomial_surprise(count: ArrayLike, n: ArrayLike, low: ArrayLike, high: ArrayLike) -> Floats:
    """The signed root deviance of a count, against the nearest chance between `low` and `high`.

    It reads like a z-score, and is cheap enough to rank thousands of cells.
    """
    k, trials = np.asarray(count, float), np.asarray(n, float)
    mean = np.minimum(np.maximum(k, trials * np.asarray(low)), trials * np.maximum(high, 0))
    mean = np.minimum(mean, trials)
    total = rough_deviance(k, mean) + rough_deviance(trials - k, trials - mean)
    return np.asarray(np.sign(k - mean) * np.sqrt(2 * np.maximum(total, 0)))


def binomial_at_least(count: int, n: int, p: float) -> float:
    """P(X ≥ count) for X binomial(n, p)."""
    if count <= 0:
        return 1.0
    if count > n:
        return 0.0
    return float(special.betainc(float(count), float(n - count + 1), min(max(p, 0.0), 1.0)))


def binomial_at_most(count: int, n: int, p: float) -> float:
    """P(X ≤ count) for X binomial(n, p)."""
    if count >= n:
        return 1.0
    if count < 0:
        return 0.0
    return float(special.betaincc(float(count + 1), float(n - count), min(max(p, 0.0), 1.0)))


def binomial_two_sided(count: int, n: int, low: float, high: float) -> float:
    """The exact p-value, twice the nearer tail, for a chance that lies between `low` and `high`."""
    return min(1.0, 2 * binomial_at_least(count, n, high), 2 * binomial_at_most(count, n, low))


def worst_count(
    counts: ArrayLike, n: int, chances: Floats, allowed_error: Floats | float
) -> tuple[int, float]:
    """Which of several binomial counts is furthest off, and its exact p-value.

    The p-value has Bonferroni's correction. Exact tails are slow, so only the three counts with the
    largest deviance get one.
    """
    observed, low, high = np.asarray(counts), chances - allowed_error, chances + allowed_error
    signed = binomial_surprise(observed, n, low, high)
    # Of two counts that mirror each other, the rarer case is named, or else the crowded one.
    surprise = np.abs(signed) * (1 + 1e-6 * (2 * (chances < 0.5) + (signed > 0)))
    suspects = []
    for _ in range(min(3, surprise.size)):
        suspects.append(int(surprise.argmax()))
        surprise[suspects[-1]] = -1
    p_values = [binomial_two_sided(int(observed[i]), n, low[i], high[i]) for i in suspects]
    return suspects[p_values.index(min(p_values))], min(1.0, min(p_values) * observed.size)


def table_p_values(observed: Floats, expected: Floats, freedom: int) -> Floats:
    """For each row, the p-value of the chi-square statistic in its likelihood-ratio form.

    Pearson's form overstates the far tail by orders of magnitude at moderate counts; this one
    follows the multinomial probabilities themselves. Every expected count must be LEAST_EXPECTED
    or more. Three margins make the p-value err upward: a continuity correction, twice Williams's
    correction, and a factor of two.
    """
    # Stirling's formula, on which the chi-square limit rests, is poorest near empty cells.
    step: Floats | float = 1 / (freedom + 1)
    if observed.min() < LEAST_EXPECTED:
        step = np.where(observed < np.minimum(expected / 2, LEAST_EXPECTED), 0.5, step)
    eased = np.minimum(np.maximum(expected, observed - step), observed + step)
    statistic = 2 * np.maximum(rough_deviance(eased, expected).sum(-1), 0)
    williams = 1 + (1 / np.maximum(expected, 1)).sum(-1) / (3 * freedom)
    return np.asarray(np.minimum(1, 2 * special.chdtrc(freedom, statistic / williams)))


def likelihood_ratio(
    observed: ArrayLike, expected: Floats, freedom: int, allowed_error: Floats | float = 0.0
) -> tuple[float, float]:
    """The G statistic and its p-value, if each expected count may be off by `allowed_error`."""
    counts = np.asarray(observed, float)
    # The nearest expectation that is allowed fits at least as well as the true one.
    nearest = np.minimum(np.maximum(counts, expected - allowed_error), expected + allowed_error)
    p_value = table_p_values(counts.ravel(), nearest.ravel(), freedom)
    return 2 * max(0.0, float(rough_deviance(counts, expected).sum())), float(p_value)


def hypergeometric_two_sided(count: ArrayLike, pooled: ArrayLike, n: int, other: int) -> Floats:
    """Bounds on the p-value when `count` of `pooled` marked draws are in the sample of `n`.

    The mass function is log-concave, so its tail is at most a geometric series from the count on.
    """
    a, b = np.asarray(count, float), np.asarray(pooled, float) - np.asarray(count, float)
    c, d = n - a, other - b

    def log_choose(one: Floats, rest: Floats) -> Floats:
        return np.asarray(
            special.gammaln(one + rest + 1) - special.gammaln(one + 1) - special.gammaln(rest + 1)
        )

    log_mass = log_choose(a, c) + log_choose(b, d) - log_choose(a + b, c + d)
    # Each of the nine logarithms is at most n·log n, and may be off by 2**-52 of that.
    log_mass += 2e-15 * (n + other) * math.log(n + other)
    ratio = np.minimum(b * c / ((a + 1) * (d + 1)), a * d / ((b + 1) * (c + 1)))
    return np.asarray(np.minimum(1, 2 * np.exp(log_mass) / np.maximum(1 - ratio, 1e-300)))


def dkw_gap(n: float, alpha: float) -> float:
    """The gap between the CDF of n draws and their law's that has probability `alpha` at most.

    This is the Dvoretzky–Kiefer–Wolfowitz inequality with Massart's constant, for any law and n.
    """
    return math.sqrt(math.log(2 / alpha) / (2 * n))


def clopper_pearson(count: int, n: int, alpha: float) -> tuple[float, float]:
    """The exact interval for a binomial chance, at level 1 − alpha."""
    k, rest = float(count), float(n - count)
    low = special.betaincinv(k, rest + 1, alpha / 2) if k else 0.0
    high = special.betainccinv(k + 1, rest, alpha / 2) if rest else 1.0
    return float(low), float(high)


def poisson_at_least(count: int, mean: float) -> float:
    """P(X ≥ count) for X Poisson.

    Above mean + 1 it also bounds any sum of independent indicators with that mean (Anderson and
    Samuels), so below that it answers 1.
    """
    if count <= 0 or (count < mean + 1 and count > 1):
        return 1.0
    if count == 1:
        return min(1.0, mean)
    if mean > 1e5:
        # SciPy's incomplete gamma function loses the far tail here; this is Short's upper bound.
        return float(special.ndtr(-math.sqrt(2 * deviance(count - 1, mean))))
    return float(special.gammainc(count, mean))


def chernoff(exponent: Callable[[float], float], start: float, normal: float) -> float:
    """The least exp(exponent(t)) found over t > 0, for a convex exponent that is 0 at 0.

    For a normal law the least exponent would be `normal`, at `start`. Every t gives a valid bound,
    so a rough search costs only sharpness, and none is made if `start` is within 3% of `normal`.
    """
    if not 0 < start < math.inf:
        return 1.0
    first = exponent(start)
    if abs(first - normal) <= 0.03 * abs(normal):
        return math.exp(first)
    # The search is over log(t / start). Skew can put the best t far below it, but little above.
    found = optimize.minimize_scalar(
        lambda s: exponent(start * math.exp(s)),
        bounds=(-30.0, 4.0),
        method="bounded",
        options={"xatol": 0.03},
    )
    return math.exp(min(0.0, float(found.fun), first))


def mean_two_sided(
    excess: float,
    n: int,
    values: ArrayLike,
    probabilities: ArrayLike,
    allowed_error: Floats | None = None,
) -> float:
    """A bound on the chance that the mean of n draws from a table is off by `excess`.

    It is twice Chernoff's bound on the observed side, from the table's exact generating function.
    The table's CDF may be off by `allowed_error` between each value and the next, which moves the
    mean of any function by at most the sum of its steps times their allowed error.
    """
    weights, scores = np.asarray(probabilities, float), np.asarray(values, float)
    if allowed_error is None:
        scores, weights = scores[weights > 0], weights[weights > 0]
    errors = np.zeros(scores.size - 1) if allowed_error is None else allowed_error

    def moved(function: Floats) -> float:
        return dot(np.abs(function[1:] - function[:-1]), errors)

    weights = weights / weights.sum()
    scores = math.copysign(1, excess) * (scores - dot(scores, weights))
    gap, top, beyond = abs(excess), float(scores.max()), abs(excess) - moved(scores)
    if beyond <= 0:
        return 1.0
    if gap > top * (1 + 1e-9):
        return 0.0

    def exponent(t: float) -> float:
        # The exponential overflows at 709.
        if t * top < 500:
            # The mean is 0, so the linear term is left out, and with it all cancellation.
            grown = np.expm1(t * scores)
            return n * (math.log1p(dot(weights, grown - t * scores) + moved(grown)) - t * gap)
        grown = np.exp(t * (scores - top))
        return n * (math.log(max(dot(weights, grown) + moved(grown), 1e-300)) + t * (top - gap))

    start = beyond / dot(weights, scores**2)
    return min(1.0, 2 * chernoff(exponent, start, -n * beyond * start / 2))


def split_two_sided(total: float, n: int, scores: Floats, pooled: Floats) -> float:
    """A bound on the chance that the scores of n draws, dealt from a pool, add up to `total`.

    `pooled` counts the draws with each score, and the scores have mean 0 over the pool. Dealing n
    is taking each draw with chance q, given that n are taken. So Chernoff's bound for independent
    choices holds, times the chance of taking n once they are tilted, over that chance before. The
    first is at most `_LARGEST_ATOM`/σ.
    """
    size = float(pooled.sum())
    q, scores, gap = n / size, math.copysign(1, total) * scores, abs(total)
    # By Stirling's formula, with Robbins's bound on its remainder.
    log_usual = -math.log(2 * math.pi * size * q * (1 - q)) / 2 - 1 / 12 / n - 1 / 12 / (size - n)

    def exponent(t: float) -> float:
        odds = t * scores + math.log(q / (1 - q))
        growth = dot(pooled, np.logaddexp(0, odds) + math.log1p(-q))
        variance = dot(pooled, special.expit(odds) * special.expit(-odds))
        return growth - t * gap - math.log(max(variance**0.5 / _LARGEST_ATOM, 1)) - log_usual

    start = gap / (q * (1 - q) * dot(pooled, scores**2))
    return min(1.0, 2 * chernoff(exponent, start, -gap * start / 2))
