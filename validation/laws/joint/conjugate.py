"""The normal-inverse-gamma law, of a value and its variance."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from .elements import Either
from .intervals import Interval
from .views import Fault, Joint, Rows, Views, written


class NormalInverseGamma(Joint):
    shape = (2,)

    def __init__(self, frozen: Any) -> None:
        # SciPy keeps the parameters together, under a private name.
        given = next(part for part in vars(frozen).values() if isinstance(part, tuple))
        if any(map(np.ndim, given)) or not (np.isfinite(given).all() and min(given[1:]) > 0):
            raise ValueError("each is one finite number, and all but mu are positive")
        self.mu, self.precision, self.a, self.b = map(float, given)
        self.name = written("normal_inverse_gamma", *given)
        self.magnitude = np.array([abs(self.mu), 0])

    def received(self, returned: Any) -> Any:
        """SciPy returns the values and the variances as a pair of arrays."""
        paired = isinstance(returned, tuple) and len(returned) == 2
        return np.column_stack(returned) if paired else returned

    def faults(self, rows: Rows) -> Iterator[Fault]:
        yield "of negative variance", rows.x.high[:, 1] < 0

    def _parts(self, rows: Rows) -> Interval:
        x, variance = rows.x[:, 0], rows.x[:, 1]
        return Interval.beside([(x - self.mu) / (variance / self.precision).root(), variance])

    def views(self, pilot: NDArray[Any]) -> list[Views]:
        first, variance = np.array([True, False]), stats.invgamma(self.a, scale=self.b)
        value = stats.t(2 * self.a, self.mu, (self.b / self.a / self.precision) ** 0.5)
        names, parts = ("x", "s2"), ("the standard score of x given s2", "s2")
        margins, given = Either(first, value, variance), Either(first, stats.norm(), variance)
        return [
            Views("margins", 2, names.__getitem__, margins, np.arange(2)),
            Views("conditionals", 2, parts.__getitem__, given, self._parts, "parts"),
        ]
