"""SciPy's discrete laws whose CDF is missing or slow, and mass functions to sum in its place."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from ...core.arrays import Floats
from ...core.nulls import deviance
from ..integration.sums import smoothly_summed, summed
from ..law import Family


def _over_beta(given: Callable[[Floats], Any], a: float, b: float, up: Any, down: Any) -> Any:
    """A mass function, mixed over a beta law of p, after `up` successes and `down` failures.

    By Bayes's rule it is the prior over the posterior times the likelihood, at any p. SciPy has
    each of these to full precision, while its own form cancels the logarithms of huge numbers.
    """
    p = np.clip((a + up) / (a + b + up + down), 1e-100, 1 - 2.0**-53)
    masses = given(p) * stats.beta.pdf(p, a, b) / stats.beta.pdf(p, a + up, b + down)
    return np.where((up < 0) | (down < 0), 0, masses)


def _betabinom(k: Floats, n: int, a: float, b: float) -> Any:
    return _over_beta(lambda p: stats.binom.pmf(k, n, p), a, b, k, n - k)


def _hypergeom(k: Floats, total: int, good: int, sample: int) -> Any:
    """Two binomial counts given their sum. SciPy's own takes time in proportion to `total`."""
    chance = partial(stats.binom.pmf, p=sample / total)
    return chance(k, good) * chance(sample - k, total - good) / chance(sample, total)


def _skellam(k: Floats, mu1: float, mu2: float) -> Any:
    """Debye's expansion of the Bessel function, which is off by about (μ₁ + μ₂)⁻² of itself."""
    size = np.sqrt(k * k + 4 * mu1 * mu2)
    larger = (size + np.abs(k)) / 2
    one, other = np.where(k > 0, (larger, mu1 * mu2 / larger), (mu1 * mu2 / larger, larger))
    leading = np.exp(-deviance(one, mu1) - deviance(other, mu2)) / np.sqrt(2 * np.pi * size)
    return leading * (1 + (3 - 5 * (k / size) ** 2) / (24 * np.maximum(size, 1)))


# Mass functions that stay exact and quick at huge parameters.
_MASSES: dict[str, Callable[..., Any]] = {
    "betabinom": _betabinom,
    "betanbinom": lambda k, n, a, b: _over_beta(lambda p: stats.nbinom.pmf(k, n, p), a, b, n, k),
    "hypergeom": _hypergeom,
    "nhypergeom": lambda k, total, n, r: _betabinom(k, n, r, total - n - r + 1),
    "skellam": _skellam,
}
# Where a CDF can take milliseconds for each value.
_SLOW: dict[str | None, Callable[..., Any]] = {
    "binom": lambda n, p: n * p * (1 - p) > 1e12,
    "hypergeom": lambda total, good, sample: True,
    "skellam": lambda mu1, mu2: mu1 + mu2 > 1e5,
}


def _shapes(family: Family) -> list[float]:
    return [float(value) for key, value in family.parameters.items() if key != "loc"]


def has_a_slow_cdf(name: str | None, family: Family) -> bool:
    return name in _SLOW and _SLOW[name](*_shapes(family))


def from_masses(name: str | None, family: Family, fields: dict[str, Any]) -> dict[str, Any]:
    """The CDF of a discrete law. `name` is None for a user's own, which need not be smooth."""
    low, high, pmf = fields["low"], fields["high"], fields["density"]
    if name is None:
        return summed(pmf, low, high)
    shapes = _shapes(family)

    def exact(k: Any) -> Any:
        return _MASSES[name](k + 0.0, *shapes)

    def mean() -> float:
        # SciPy's own mean of a hypergeometric law overflows.
        total, *counts = shapes
        if name == "hypergeom":
            return counts[0] * counts[1] / total
        return float(family.distribution.mean(*shapes))

    usable = name in _MASSES and low < high and all(shapes)
    return smoothly_summed(exact if usable else pmf, low, high, mean)
