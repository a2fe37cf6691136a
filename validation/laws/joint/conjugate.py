"""The normal-inverse-gamma law, of a value and its variance."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from ...core.arrays import Draws
from .elements import Either
from .intervals import Interval
from .views import Fault, Joint, Rows, Views


class NormalInverseGamma(Joint):
    shape = (2,)

    def __init__(self, *given: float) -> None:
        if any(map(np.ndim, given)) or not (np.isfinite(given).all() and min(given[1:]) > 0):
            raise ValueError("each is one finite number, and all but mu are positive")
        self.mu, self.precision, self.a, self.b = map(float, given)
        self.magnitude = np.array([abs(self.mu), 0])

    def received(self, returned: object) -> object:
        """SciPy returns the values and the variances as a pair of arrays."""
        if isinstance(returned, tuple) and len(returned) == 2:
            return np.column_stack(returned)
        return returned

    def faults(self, rows: Rows) -> Iterator[Fault]:
        yield "of negative variance", rows.x.high[:, 1] < 0

    def _parts(self, rows: Rows) -> Interval:
        x, variance = rows.x[:, 0], rows.x[:, 1]
        return Interval.beside([(x - self.mu) / (variance / self.precision).root(), variance])

    def views(self, pilot: Draws) -> list[Views]:
        first, variance = np.array([True, False]), stats.invgamma(self.a, scale=self.b)
        value = stats.t(2 * self.a, self.mu, (self.b / self.a / self.precision) ** 0.5)
        names, parts = ("x", "s2"), ("the standard score of x given s2", "s2")
        margins, given = Either(first, value, variance), Either(first, stats.norm(), variance)
        return [
            Views("margins", 2, names.__getitem__, margins, np.arange(2)),
            Views("conditionals", 2, parts.__getitem__, given, self._parts, "parts"),
        ]
