"""Correlation between two views that should be independent, in rank or in distance from the median.

Each value is scored by its class, as in the checks of serial correlation. No noise is added, so a
rare event keeps all its weight.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Bytes, Floats, Ints
from ...core.findings import Outcome
from ...core.nulls import MISS_RATE, mean_two_sided
from ...laws.cells.grid import CLASSES
from ..evidence import NotApplicable
from ..tallies.sequence import EXACT_ROWS, SCORES

_KINDS = ("{}", "how far {} is from its median")
# At most this many pairs are correlated. Past that, views are paired within runs of neighbours.
_MOST_PAIRS = 2**20
# The search for Chernoff's bound is rough, and the means are estimated. Both cost less than this
# share of the exponent.
_ROUGHNESS = 0.1


def run_length(views: int) -> int:
    """How many neighbouring views are all paired with each other."""
    return min(views, max(2, _MOST_PAIRS // views))


def pair_products(classes: Bytes) -> Ints:
    """For each run of views, the sums of the products of any two of their scores."""
    run = run_length(len(classes))
    runs = np.pad(classes, ((0, -len(classes) % run), (0, 0))).reshape(-1, run, classes.shape[1])
    products = np.zeros((len(runs), 2 * run, 2 * run), np.int64)
    for start in range(0, classes.shape[1], EXACT_ROWS):
        part = runs[:, :, start : start + EXACT_ROWS]
        scores = np.empty((len(runs), 2 * run, part.shape[2]), np.float32)
        np.subtract(2 * part, np.float32(CLASSES - 1), out=scores[:, :run])
        np.subtract(np.abs(scores[:, :run]), CLASSES // 2, out=scores[:, run:])
        products += (scores @ scores.transpose(0, 2, 1)).astype(np.int64)
    return products


@dataclass(frozen=True)
class _ScoreMoments:
    """Of each kind of score, for each view."""

    mean: Floats
    deviation: Floats
    # Of the standard score: its greatest size, and the mean of its fourth power.
    largest: Floats
    kurtosis: Floats

    @staticmethod
    def of(shares: Floats) -> "_ScoreMoments":
        mean = SCORES @ shares.T
        squares = (SCORES[:, None] - mean[..., None]) ** 2 * (shares > 0)
        # A score that does not vary is correlated with nothing.
        variance = np.where((v := (squares * shares).sum(axis=2)) > 1e-20, v, np.inf)
        largest, fourth = squares.max(axis=2) / variance, (squares**2 * shares).sum(axis=2)
        return _ScoreMoments(mean, variance**0.5, largest**0.5, fourth / variance**2)


@dataclass(frozen=True)
class Pairs:
    products: Ints
    n: int
    # For each view and class: the law's probability, and the share of the values.
    masses: Floats
    shares: Floats
    # For each view, by how many classes rounding could move its values on average.
    undecided: Floats

    @cached_property
    def seen(self) -> _ScoreMoments:
        return _ScoreMoments.of(self.shares)

    @property
    def run(self) -> int:
        return run_length(len(self.masses))

    @property
    def tests(self) -> int:
        """Four pairs of kinds, for each pair of views."""
        return 2 * len(self.masses) * (self.run - 1)

    def _by_run(self, values: Floats, missing: float) -> tuple[Floats, Floats]:
        """A value for each kind and view, along the rows and along the columns of `products`."""
        whole = np.pad(values, ((0, 0), (0, -values.shape[1] % self.run)), constant_values=missing)
        flat = whole.reshape(2, -1, self.run).transpose(1, 0, 2).reshape(-1, 2 * self.run)
        return flat[:, :, None], flat[:, None]

    @property
    def _moved(self) -> Floats:
        """How far rounding could move a covariance: a class is 2 apart, and a score up to 126."""
        return 4 * (CLASSES - 1) * self.undecided

    def _suspect(self) -> tuple[int, ...]:
        """The product with the best Bernstein bound, so that no lone coincidence hides a fault."""
        seen, moved = self.seen, np.tile(self._moved, (2, 1))
        covariances = self.products / self.n - np.multiply(*self._by_run(seen.mean, 0))
        excess = np.maximum(np.abs(covariances) - np.add(*self._by_run(moved, 0)), 0)
        r = excess / np.multiply(*self._by_run(seen.deviation, np.inf))
        strength = r * r / (1 + r * np.multiply(*self._by_run(seen.largest, 0)) / 3)
        kinds, places = np.divmod(np.arange(2 * self.run), self.run)
        # Where two are alike, the plain ranks are easier to read.
        strength *= 1 - 0.01 * (kinds[:, None] + kinds)
        at = np.argmax(np.where(places[:, None] < places, strength, -1))
        return tuple(map(int, np.unravel_index(at, strength.shape)))

    def judge(self, name: Callable[[int], str]) -> tuple[Outcome, tuple[int, int]]:
        """The most correlated pair, by Chernoff's bound on the mean of its products."""
        run, *both = self._suspect()
        (kind, a), (other, b) = (divmod(each, self.run) for each in both)
        a, b = run * self.run + a, run * self.run + b
        if b >= len(self.masses) or np.isinf(self.seen.deviation[[kind, other], [a, b]]).any():
            raise NotApplicable("the draws do not vary enough")
        mean, seen = self.products[run, both[0], both[1]] / self.n, self.seen.mean
        # The bound under the law makes the p-value valid. The one under the observed shares keeps
        # a wrong margin from being reported as dependence.
        p_value = 0.0
        for weights in (self.masses, self.shares):
            one, two = float(weights[a] @ SCORES[kind]), float(weights[b] @ SCORES[other])
            covariance = mean - one * seen[other, b] - two * seen[kind, a] + one * two
            excess = max(abs(covariance) - self._moved[a] - self._moved[b], 0)
            products = np.outer(SCORES[kind] - one, SCORES[other] - two).ravel()
            chances = np.outer(weights[a], weights[b]).ravel()
            tail = mean_two_sided(math.copysign(excess, covariance), self.n, products, chances)
            p_value = max(p_value, tail)
        correlation = covariance / self.seen.deviation[kind, a] / self.seen.deviation[other, b]
        detail = (
            f"{_KINDS[kind].format(name(a))} and {_KINDS[other].format(name(b))} have a rank "
            f"correlation of {correlation:+.2g}, where independence gives about ±{self.n**-0.5:.1g}"
        )
        return Outcome(min(1.0, p_value * self.tests), detail, correlation, 0.0), (a, b)

    def detectable(self, threshold: float) -> float:
        """A rank correlation that is caught 99 times in 100, between any two views that vary.

        Bernstein's inequality gives both the correlation that fails, where the standardised product
        has variance 1, and how far short of the truth the draws may fall. There its variance is at
        most the kurtosis, by Cauchy and Schwarz.
        """
        sizes = []
        for moments in (_ScoreMoments.of(self.masses), self.seen):
            top, kurtosis = moments.largest[0].max() ** 2, moments.kurtosis[0].max()
            null = (1 + _ROUGHNESS) * math.log(2 * self.tests / threshold) / self.n
            missed = -math.log(MISS_RATE) / self.n
            size = math.sqrt(2 * null) + 2 * top * null / 3
            size += math.sqrt(2 * kurtosis * missed) + 2 * (top + 1) * missed / 3
            # Rounding can hide a correlation, and is allowed for besides.
            sizes.append(size + 4 * self._moved.max() / moments.deviation[0].min() ** 2)
        return max(sizes) if np.isfinite(moments.deviation[0]).sum() > 1 else math.inf
