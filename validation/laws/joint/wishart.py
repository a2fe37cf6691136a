"""The Wishart law and its inverse."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from ..from_scipy.multivariate import family_of
from .elements import Either
from .intervals import Interval
from .normal import directions, whitener
from .spheres import coordinate_law
from .views import Fault, Joint, Rows, Views, view, written

# Rounding grows with each step of a factorisation, so only a block of this order is factored.
_FACTORED = 8


def _diagonal(matrices: Interval) -> Interval:
    return matrices.map(lambda ends: np.einsum("nii->ni", ends))


def _inverted(matrices: Interval) -> Interval:
    """With the first-order bound on the error, doubled, wherever that is known to hold."""
    middle = matrices.middle
    singular = np.linalg.slogdet(middle)[0] == 0
    middle[singular] = np.eye(middle.shape[1])
    inverse = np.linalg.inv(middle)
    size = np.abs(inverse)
    growth = size @ matrices.radius
    sure = (growth.sum(axis=2).max(axis=1) < 0.25) & ~singular
    error = growth @ size
    error += 2 * growth.sum(axis=2, keepdims=True) * error.max(axis=1, keepdims=True)
    return Interval.around(inverse, np.where(sure[:, None, None], error, np.inf))


def _bartlett(matrices: Interval) -> Interval:
    """Cholesky's factor column by column, with the diagonal squared."""
    parts = []
    while matrices.low.shape[1]:
        pivot = matrices[:, :1, 0]
        column = matrices[:, 1:, 0] / pivot.root()
        parts += [pivot, column]
        matrices = matrices[:, 1:, 1:] - column[:, :, None] * column[:, None, :]
    return Interval.beside(parts)


class Wishart(Joint):
    def __init__(self, frozen: Any) -> None:
        self.inverse = family_of(frozen) == "invwishart"
        self.order, self.freedom = int(frozen.dim), float(frozen.df)
        self.name = written("invwishart" if self.inverse else "wishart", frozen.df, frozen.scale)
        self.shape, self.scale = (self.order, self.order), np.atleast_2d(frozen.scale)
        self.whitener = whitener(self.scale)

    def _sizes(self, rows: Rows) -> Any:
        """An entry is a sum of products, whose rounding goes by the diagonal."""
        roots = np.sqrt(np.abs(np.einsum("nii->ni", rows.values), dtype=float))
        return roots[:, :, None] * roots[:, None, :]

    def _entries(self, rows: Rows) -> Interval:
        return rows.within(rows.once(self._sizes))

    def _standard(self, rows: Rows) -> Interval:
        """The Wishart matrix of unit scale that a draw stands for."""
        white = (rows.once(self._entries) @ self.whitener).transposed() @ self.whitener
        return _inverted(white) if self.inverse else white

    def faults(self, rows: Rows) -> Iterator[Fault]:
        x, room = rows.once(self._entries), rows.radius * rows.once(self._sizes)
        yield "not symmetric", (x - x.transposed()).misses(0, room)
        # Whatever the entries stand for is at most this, in the order of symmetric matrices.
        raised = x.middle + np.eye(self.order) * (2 * x.radius + room).sum(axis=2, keepdims=True)
        try:
            np.linalg.cholesky(raised)
        except np.linalg.LinAlgError:
            least = np.linalg.eigvalsh(raised)[:, 0]
            yield "not positive definite", least < -x.radius.max(axis=(1, 2))

    def _factor(self) -> Views:
        order = min(self.order, _FACTORED)
        columns, below = np.triu_indices(order)
        law = Either(columns == below, stats.chi2(self.freedom - columns), stats.norm())

        def name(j: int) -> str:
            squared = "the square of " * bool(below[j] == columns[j])
            return f"{squared}entry [{below[j]}, {columns[j]}] of the Bartlett factor"

        def read(rows: Rows) -> Interval:
            return _bartlett(rows.once(self._standard)[:, :order, :order])

        return Views(
            "conditionals", columns.size, name, law, read, "entries of the Bartlett factor"
        )

    def views(self, pilot: NDArray[Any]) -> list[Views]:
        order, freedom, scales = self.order, self.freedom, np.diag(self.scale)
        margins = stats.chi2(freedom, scale=scales)
        if self.inverse:
            margins = stats.invgamma((freedom - order + 1) / 2, scale=scales / 2)
        diagonal = np.arange(order) * (order + 1)
        found = [Views("margins", order, lambda j: f"element [{j}, {j}]", margins, diagonal)]
        if order == 1:
            return found
        what = f"the whitened {'inverse' if self.inverse else 'matrix'}"
        (i, k), along = np.triu_indices(order, 1), directions(order)
        forms = np.einsum("ia,ja->ija", along, along).reshape(-1, along.shape[1])

        def correlations(rows: Rows) -> Interval:
            roots = _diagonal(rows.once(self._standard)).root()
            return rows.once(self._standard)[:, i, k] / roots[:, i] / roots[:, k]

        return [
            *found,
            self._factor(),
            Views(
                "correlations",
                i.size,
                lambda j: f"correlation [{i[j]}, {k[j]}] of {what}",
                coordinate_law(freedom),
                correlations,
            ),
            view(
                "projections",
                f"the trace of {what}",
                stats.chi2(freedom * order),
                lambda rows: _diagonal(rows.once(self._standard)).sum(),
            ),
            Views(
                "projections",
                along.shape[1],
                lambda j: f"{what} along oblique direction {j + 1}",
                stats.chi2(freedom),
                lambda rows: rows.once(self._standard).flat() @ forms,
            ),
        ]
