"""Methods that are wrong on purpose, to show that the checks catch them.

Each claims the law and the theory of the method that it imitates.
"""

import math
import sys
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._jit import kernel
from ._trials import Scan
from ._types import Floats
from .continuous.mixtures import Trapezoid
from .continuous.normal import Polar, PolarPairs
from .continuous.vectors import Copula
from .discrete.recurrences import PoissonMode
from .discrete.tables import TableSearch
from .meter import Meter
from .method import Method, methods_in
from .sources import inside


class MisprintTableSearch(TableSearch):
    summary = "Wrong: the table search starts from F = 0, and so loses the first value"

    def __init__(
        self, probabilities: ArrayLike = (0.2, 0.15, 0.25, 0.4), values: ArrayLike | None = None
    ) -> None:
        super().__init__(probabilities, values)
        # p₁ is never added, so F ends at 1 − p₁ and the last value takes what is left.
        self._edges[1:-1] -= self._edges[1]


class MisprintTrapezoid(Trapezoid):
    summary = "Wrong: the trapezoid's third inverse starts from −b instead of b"

    def _falling(self, u: Floats) -> Floats:
        return -self._b - self._run * np.sqrt(1 - u)


@kernel
def _shift_first_tries(u: Floats, first: NDArray[np.bool_]) -> Floats:
    """Add ½ to the uniforms of each first try, so that 2U − 1 becomes 2U."""
    for i in range(0, u.size, 2):
        if first[0]:
            u[i] += 0.5
            u[i + 1] += 0.5
        x, y = 2 * u[i] - 1, 2 * u[i + 1] - 1
        first[0] = 0 < x * x + y * y < 1
    return u


class _MisprintPolarPairs(PolarPairs):
    def _scanner(self, meter: Meter | None) -> Scan:
        first = np.ones(1, np.bool_)
        return lambda u: self._scan(_shift_first_tries(u, first))


class MisprintPolar(Polar):
    summary = "Wrong: the polar method with V = 2U for 2U − 1 on the first try"
    _pairs: Method = _MisprintPolarPairs()


class MisprintPoissonMode(PoissonMode):
    summary = "Wrong in cost only: the Poisson search starts √λ above the mode"

    def __init__(self, lam: float = 100.0) -> None:
        super().__init__(lam)
        self._starts += max(1, int(math.sqrt(self.lam)))


class MisprintCopula(Copula):
    """Clayton and Gumbel are turned half a circle, which keeps even Kendall's τ.

    That would leave the symmetric families unchanged, so they have one coordinate reflected.
    """

    summary = "Wrong: a copula with the right margins, turned or reflected"

    def __init__(
        self,
        family: str = "clayton",
        parameter: object = 2.0,
        margins: Sequence[object] | None = None,
    ) -> None:
        super().__init__(family, parameter, margins)
        if self.law.kendall_tau == 0:
            raise ValueError(f"{self.name} needs dependence between its first two coordinates")

    def _couple(self, w: Floats) -> Floats:
        u = super()._couple(w)
        turned = 2 if self.family in ("clayton", "gumbel") else 1
        u[:, :turned] = inside(1 - u[:, :turned])
        return u


MISPRINTS = methods_in(sys.modules[__name__])
