"""The matrix normal and matrix t laws."""

import math

import numpy as np
from scipy import stats

from ...core.arrays import Draws, Floats
from .common_views import conditional, directions, projections
from .intervals import Interval
from .normal import mahalanobis, standard_scores, t_law, whitener
from .views import Joint, Rows, Views, margins, once_per_block


class Matrix(Joint):
    """With finite degrees of `freedom`, every row and every column has a multivariate t law."""

    def __init__(self, centre: Floats, down: Floats, across: Floats, freedom: float = math.inf):
        self.shape, self.centre, self.freedom = centre.shape, centre, freedom
        unit = 1.0 if math.isinf(freedom) else freedom
        self.down, self.across = whitener(down / unit), whitener(across)
        self.scales = np.sqrt(np.outer(np.diag(down), np.diag(across)) / unit)
        self.magnitude = np.abs(centre) + self.scales

    @once_per_block
    def _white(self, rows: Rows) -> Interval:
        by_column = ((rows.x - self.centre) @ self.across).transposed() @ self.down
        return by_column.transposed()

    def _lengths(self, axis: int) -> Views:
        """The squared length of each row, or column, given the one before it, has an F law."""
        word, freedom, length = ("row", "column")[axis], self.freedom, self.shape[1 - axis]

        def read(rows: Rows) -> Interval:
            lines = self._white(rows).transposed() if axis else self._white(rows)
            sizes, along = lines.squared().sum(), (lines[:, 1:] * lines[:, :-1]).sum()
            return sizes[:, 1:] - along.squared() / (sizes[:, :-1] + freedom)

        def name(j: int) -> str:
            return f"the squared length of {word} {j + 1}, given {word} {j}"

        law = stats.f(length, freedom + 1, scale=length * freedom / (freedom + 1))
        return Views("radius", self.shape[axis] - 1, name, law, read)

    def views(self, pilot: Draws) -> list[Views]:
        freedom, along = self.freedom, directions(*self.shape)
        # Under a t law, scores are taken of the first row alone, which is a multivariate t.
        count = self.dimension if math.isinf(freedom) else self.shape[1]

        def name(j: int) -> str:
            return f"the standard score of {conditional(self.number, j)}"

        def scores(rows: Rows) -> Interval:
            return self._white(rows).flat()[:, :count]

        found = [
            margins(t_law(freedom, self.centre.ravel(), self.scales.ravel()), self.shape),
            projections("the standard score along {}", t_law(freedom), self._white, along),
            standard_scores(count, name, freedom, scores, " of row 0" * math.isfinite(freedom)),
        ]
        if math.isinf(freedom):
            return [*found, mahalanobis(count, freedom, scores)]
        return [*found, *(self._lengths(axis) for axis in (0, 1) if self.shape[axis] > 1)]
