"""The Poisson and binomial laws, whose probabilities each follow from the one before."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy

from .._arguments import describe, real, whole
from .._jit import kernel
from .._trials import Round, Scan, TrialMethod
from .._types import Floats, Indices, Ints
from ..meter import Meter
from ..theory import CountLaw, Theory
from .search import Search, search_cost

# e^−λ loses digits from λ = 708 and is 0 past 745.
_UNDERFLOW_LIMIT = 700
# A table about the mode has 24√λ rows, which is 2.4 million here.
_LARGEST_MEAN = 1e10
# The most comparisons a draw, on average, that a binomial search from one end may take.
_LONGEST_SEARCH = 100_000


def _masses_about(mode: int, low: int, high: int, ratio: Callable[[Floats], Floats]) -> Floats:
    """The probabilities of low … high, from ratio(i) = p(i + 1)/p(i).

    The recurrence runs outward from the mode, so only negligible values can underflow.
    """
    up = np.cumprod(ratio(np.arange(mode, high, dtype=np.float64)))
    down = np.cumprod(1 / ratio(np.arange(mode - 1, low - 1, -1, dtype=np.float64)))
    masses: Floats = np.concatenate([down[::-1], [1.0], up])
    return masses / float(masses.sum())


def _half_width(variance: float) -> int:
    """A distance from the mean past which a Poisson or binomial law has under 1e-30.

    By Bernstein's inequality each tail is below exp(−t²/(2σ² + 2t/3)), which is at most e^−72 here.
    """
    return int(12 * variance**0.5) + 50


def _small_mean(name: str, lam: float) -> float:
    if real("lam", lam, 0) > _UNDERFLOW_LIMIT:
        raise ValueError(
            f"{name} serves lam up to {_UNDERFLOW_LIMIT}, as e^−lam underflows soon after; "
            f"use poisson_mode({describe(lam)})"
        )
    return float(lam)


def _poisson_table(lam: float, low: int = 0) -> tuple[Ints, Floats]:
    high = int(lam) + _half_width(lam)
    masses = _masses_about(int(lam), low, high, lambda i: lam / (i + 1))
    return np.arange(low, high + 1, dtype=np.int64), masses


def poisson_mode_cost(masses: Floats, first: int, lam: float) -> CountLaw:
    """The comparisons of a search from ⌊λ⌋, in a table that begins with the value `first`."""
    exact = search_cost(masses, int(lam) - first, "1 + E|X − ⌊λ⌋|")
    # The mean absolute deviation of a normal law is √(2/π) ≈ 0.798 standard deviations.
    shortcut = 1 + 0.798 * math.sqrt(lam)
    return replace(exact, approximation=shortcut, approximation_formula="1 + 0.798√λ")


class PoissonSearch(Search):
    summary = "Poisson, searched upward from 0"
    cost = "1 + λ comparisons"
    _formula = "1 + λ"

    def __init__(self, lam: float = 1.0) -> None:
        self.lam = _small_mean(self.name, lam)
        self._prepare(*_poisson_table(self.lam))

    def _law(self) -> object:
        return scipy.stats.poisson(self.lam)


class PoissonMode(PoissonSearch):
    summary = "Poisson, searched down or up from ⌊λ⌋"
    cost = "1 + E|X − ⌊λ⌋| comparisons, about 1 + 0.798√λ"

    def __init__(self, lam: float = 1.0) -> None:
        self.lam = real("lam", lam, 0)
        if self.lam > _LARGEST_MEAN:
            raise ValueError(
                f"{self.name} serves lam up to 1e10, and no method here serves more; "
                "use numpy.random.Generator.poisson"
            )
        low = max(0, int(lam) - _half_width(lam))
        self._prepare(*_poisson_table(self.lam, low), start=int(lam) - low)

    def _comparisons(self) -> CountLaw:
        return poisson_mode_cost(self._masses, int(self._values[0]), self.lam)


@kernel
def _multiply(u: Floats, floor: float, carry: Floats) -> tuple[Ints, Indices]:
    """The draws that end in this batch, and where. `carry` holds the unfinished one."""
    draws, ends = np.empty(u.size, np.int64), np.empty(u.size, np.intp)
    product, factors, done = carry[0], int(carry[1]), 0
    for i in range(u.size):
        product *= u[i]
        # Written always and kept only at an end, which spares a branch that is hard to predict.
        draws[done], ends[done] = factors, i
        ended = product < floor
        done += ended
        product, factors = (1.0, 0) if ended else (product, factors + 1)
    carry[0], carry[1] = product, factors
    return draws[:done], ends[:done]


class PoissonProduct(TrialMethod):
    summary = "Poisson, by multiplying uniforms until the product is below e^−λ"
    cost = "1 + λ uniforms"
    _width = 1
    _dtype = np.int64

    def __init__(self, lam: float = 1.0) -> None:
        self.lam = _small_mean(self.name, lam)
        self._bound = 1 + self.lam

    def _scanner(self, meter: Meter | None) -> Scan:
        floor, carry = math.exp(-self.lam), np.array([1.0, 0.0])
        return lambda u: Round(*_multiply(u, floor, carry), u.size, u.size)

    def _report(self, meter: Meter, trials: Indices) -> None:
        meter.add(uniforms=trials)

    def _law(self) -> object:
        return scipy.stats.poisson(self.lam)

    def _theory(self) -> Theory:
        _, masses = _poisson_table(self.lam)
        return Theory(uniforms=search_cost(masses, 0, "1 + λ"))


class BinomialSearch(Search):
    """The search counts the rarer outcome, so for p > ½ it runs down from n."""

    summary = "Binomial, searched from 0, or from n when p > ½"
    cost = "1 + n·min(p, q) comparisons"

    def __init__(self, n: int, p: float = 0.5) -> None:
        self.n, self.p = whole("n", n, 0, 2**53), real("p", p, 0, 1)
        n, rare = self.n, min(self.p, 1 - self.p)
        if n * rare > _LONGEST_SEARCH:
            raise ValueError(
                f"{self.name} serves n·min(p, q) up to {_LONGEST_SEARCH}; "
                f"use table_guide(binom({n}, {describe(p)}))"
            )
        odds, high = rare / (1 - rare), min(n, int(n * rare) + _half_width(n * rare))
        masses = _masses_about(int(n * rare), 0, high, lambda i: (n - i) * odds / (i + 1))
        counts = np.arange(high + 1, dtype=np.int64)
        self._formula = "1 + nq" if self.p > 0.5 else "1 + np"
        self._prepare(n - counts if self.p > 0.5 else counts, masses)

    def _law(self) -> object:
        return scipy.stats.binom(self.n, self.p)
