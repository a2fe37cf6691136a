"""The normal and t laws of matrices."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from .intervals import Interval
from .normal import directions, studentised, whitener
from .views import Joint, Rows, Views, element, view, written


class Matrix(Joint):
    """With finite `freedom`, every row and every column has a multivariate t law."""

    def __init__(self, name: str, centre: Any, down: Any, across: Any, freedom: float) -> None:
        self.name, self.shape, self.centre, self.freedom = name, centre.shape, centre, freedom
        self.normal = math.isinf(freedom)
        unit = 1.0 if self.normal else freedom
        self.down, self.across = whitener(down / unit), whitener(across)
        self.scales = np.sqrt(np.outer(np.diag(down), np.diag(across)) / unit)
        self.magnitude = np.abs(centre) + self.scales

    def _white(self, rows: Rows) -> Interval:
        centred: Interval = rows.x - self.centre
        return ((centred @ self.across).transposed() @ self.down).transposed()

    def _following(self, axis: int) -> Views:
        """The length of each row, or column, in the metric that the one before it leaves."""
        word, freedom, length = ("row", "column")[axis], self.freedom, self.shape[1 - axis]

        def read(rows: Rows) -> Interval:
            lines = rows.once(self._white).transposed() if axis else rows.once(self._white)
            sizes, along = lines.squared().sum(), (lines[:, 1:] * lines[:, :-1]).sum()
            return sizes[:, 1:] - along.squared() / (sizes[:, :-1] + freedom)

        def name(j: int) -> str:
            return f"the squared length of {word} {j + 1}, given {word} {j}"

        law = stats.f(length, freedom + 1, scale=length * freedom / (freedom + 1))
        return Views("radius", self.shape[axis] - 1, name, law, read)

    def views(self, pilot: NDArray[Any]) -> list[Views]:
        size, shapes = self.dimension, () if self.normal else (self.freedom,)
        score = stats.norm if self.normal else stats.t
        left, right = directions(self.shape[0]), directions(self.shape[1])
        forms = np.einsum("ia,ja->ija", left, right).reshape(size, -1)

        def name(j: int) -> str:
            return f"element {element(j, self.shape)}"

        def given(j: int) -> str:
            return f"the standard score of {name(j)}{', given the earlier ones' * (j > 0)}"

        def flat(rows: Rows) -> Interval:
            return rows.once(self._white).flat()

        margins = score(*shapes, self.centre.ravel(), self.scales.ravel())
        found = [
            Views("margins", size, name, margins, np.arange(size)),
            Views(
                "projections",
                forms.shape[1],
                lambda j: f"the standard score along oblique direction {j + 1}",
                score(*shapes),
                lambda rows: flat(rows) @ forms,
            ),
        ]
        if self.normal:
            distance = "the squared Mahalanobis distance from the centre"
            return [
                *found,
                Views("conditionals", size, given, score(), flat, "standard scores"),
                view("radius", distance, stats.chi2(size), lambda r: flat(r).squared().sum()),
            ]
        first = Views(
            "conditionals",
            self.shape[1],
            given,
            stats.t(self.freedom + np.arange(self.shape[1])),
            lambda rows: studentised(rows.once(self._white)[:, 0], self.freedom),
            "standard scores of row 0",
        )
        return [*found, first, *(self._following(axis) for axis in (0, 1) if self.shape[axis] > 1)]


def matrix_normal(frozen: Any) -> Joint:
    parameters = frozen.mean, frozen.rowcov, frozen.colcov
    return Matrix(written("matrix_normal", *parameters), *parameters, math.inf)


def matrix_t(frozen: Any) -> Joint:
    parameters = frozen.mean, frozen.row_spread, frozen.col_spread, frozen.df
    return Matrix(written("matrix_t", *parameters), *parameters)
