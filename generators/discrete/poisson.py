"""The Poisson law, p(i) = e^−λ·λ^i/i!, three ways."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from .._arguments import describe, real
from .._jit import kernel
from .._trials import Round, Scan, TrialMethod
from ..meter import Meter
from ..sources import Floats
from ..theory import CountLaw, Theory
from .search import Indices, Search, count_law, masses_about, reach

# e^−λ loses digits from λ = 708 and is 0 past 745.
_UNDERFLOW_LIMIT = 700


def _small_mean(name: str, lam: float) -> float:
    if real("lam", lam, 0) > _UNDERFLOW_LIMIT:
        raise ValueError(
            f"{name} serves lam up to {_UNDERFLOW_LIMIT}, as e^−lam underflows soon after; "
            f"use poisson_mode({describe(lam)})"
        )
    return float(lam)


def _table(lam: float, low: int = 0) -> tuple[Indices, Floats]:
    high = int(lam) + reach(lam)
    masses = masses_about(int(lam), low, high, lambda i: lam / (i + 1))
    return np.arange(low, high + 1, dtype=np.int64), masses


class PoissonSearch(Search):
    name = "poisson_search"
    summary = "Poisson, searched upward from 0"
    cost = "1 + λ comparisons"
    _formula = "1 + λ"

    def __init__(self, lam: float = 1.0) -> None:
        self.lam = _small_mean(self.name, lam)
        self._prepare(*_table(self.lam))

    def _law(self) -> Any:
        return scipy.stats.poisson(self.lam)


class PoissonMode(PoissonSearch):
    name = "poisson_mode"
    summary = "Poisson, searched down or up from ⌊λ⌋"
    cost = "1 + E|X − ⌊λ⌋| comparisons, about 1 + 0.798√λ"
    _formula = "1 + E|X − ⌊λ⌋|"

    def __init__(self, lam: float = 1.0) -> None:
        self.lam = real("lam", lam, 0)
        if self.lam > 1e10:
            raise ValueError(
                f"{self.name} serves lam up to 1e10, and no method here serves more; "
                "use numpy.random.Generator.poisson"
            )
        low = max(0, int(lam) - reach(lam))
        self._prepare(*_table(self.lam, low), start=int(lam) - low)

    def _comparisons(self) -> CountLaw:
        exact = count_law(1 + np.abs(self._values - int(self.lam)), self._masses, self._formula)
        shortcut = 1 + 0.798 * math.sqrt(self.lam)
        return replace(exact, approximation=shortcut, approximation_formula="1 + 0.798√λ")


@kernel
def _multiply(u: Floats, floor: float, carry: Floats) -> tuple[Indices, NDArray[np.intp]]:
    """The draws that end in this stretch, and where. `carry` holds the unfinished one."""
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
    name = "poisson_product"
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

    def _report(self, meter: Meter, trials: NDArray[np.intp]) -> None:
        meter.add(uniforms=trials)

    def _law(self) -> Any:
        return scipy.stats.poisson(self.lam)

    def _theory(self) -> Theory:
        values, masses = _table(self.lam)
        return Theory(uniforms=count_law(1 + values, masses, "1 + λ"))
