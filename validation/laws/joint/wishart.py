"""The Wishart law and its inverse."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from ...core.arrays import Draws, Floats
from .common_views import directions, projections
from .elements import Either
from .intervals import Interval
from .normal import whitener
from .spheres import coordinate_law
from .views import Fault, Joint, Rows, Views, once_per_block, view

# Rounding grows with each step of a factorisation, so only a block of this order is factored.
_FACTORED = 8


def _inverted(matrices: Interval) -> Interval:
    """The inverses, with an error bound from the Neumann series wherever that converges fast."""
    middle = matrices.middle
    singular = np.linalg.slogdet(middle)[0] == 0
    middle[singular] = np.eye(middle.shape[1])
    inverse = np.linalg.inv(middle)
    size = np.abs(inverse)
    growth = size @ matrices.radius
    # Below a norm of 1/4, the terms of higher order sum to less than twice that of the second.
    sure = (growth.sum(axis=2).max(axis=1) < 0.25) & ~singular
    error = growth @ size
    error += 2 * growth.sum(axis=2, keepdims=True) * error.max(axis=1, keepdims=True)
    return Interval.around(inverse, np.where(sure[:, None, None], error, np.inf))


def _bartlett(matrices: Interval) -> Interval:
    """Bartlett's decomposition: the Cholesky factor by columns, with its diagonal squared."""
    parts = []
    while matrices.low.shape[1]:
        pivot = matrices[:, :1, 0]
        column = matrices[:, 1:, 0] / pivot.root()
        parts += [pivot, column]
        matrices = matrices[:, 1:, 1:] - column[:, :, None] * column[:, None, :]
    return Interval.beside(parts)


class Wishart(Joint):
    def __init__(self, freedom: float, scale: Floats, inverse: bool = False) -> None:
        self.freedom, self.scale, self.inverse = float(freedom), scale, inverse
        self.order, self.shape = len(scale), scale.shape
        self.whitener = whitener(self.scale)

    @once_per_block
    def _sizes(self, rows: Rows) -> Floats:
        """An entry is a sum of products, so its rounding error scales with the diagonal."""
        roots: Floats = np.sqrt(np.abs(np.einsum("nii->ni", rows.values), dtype=float))
        return roots[:, :, None] * roots[:, None, :]

    @once_per_block
    def _entries(self, rows: Rows) -> Interval:
        return rows.within(self._sizes(rows))

    @once_per_block
    def _standard(self, rows: Rows) -> Interval:
        """The Wishart matrix of unit scale that a draw stands for."""
        white = (self._entries(rows) @ self.whitener).transposed() @ self.whitener
        return _inverted(white) if self.inverse else white

    def faults(self, rows: Rows) -> Iterator[Fault]:
        x, error = self._entries(rows), rows.equation_error * self._sizes(rows)
        yield "not symmetric", (x - x.transposed()).misses(0, error)
        # By Gershgorin's theorem, no matrix within the intervals has larger eigenvalues than this.
        raised = x.middle + np.eye(self.order) * (2 * x.radius + error).sum(axis=2, keepdims=True)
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
            return _bartlett(self._standard(rows)[:, :order, :order])

        return Views(
            "conditionals", columns.size, name, law, read, "entries of the Bartlett factor"
        )

    def views(self, pilot: Draws) -> list[Views]:
        order, freedom, scales = self.order, self.freedom, np.diag(self.scale)
        margins = stats.chi2(freedom, scale=scales)
        if self.inverse:
            margins = stats.invgamma((freedom - order + 1) / 2, scale=scales / 2)
        diagonal = np.arange(order) * (order + 1)
        found = [Views("margins", order, lambda j: f"element [{j}, {j}]", margins, diagonal)]
        if order == 1:
            return found
        what = f"the whitened {'inverse' if self.inverse else 'matrix'}"
        (i, k), along = np.triu_indices(order, 1), directions(order, order)

        def name(j: int) -> str:
            return f"correlation [{i[j]}, {k[j]}] of {what}"

        def correlations(rows: Rows) -> Interval:
            roots = self._standard(rows).diagonal().root()
            return self._standard(rows)[:, i, k] / roots[:, i] / roots[:, k]

        def trace(rows: Rows) -> Interval:
            return self._standard(rows).diagonal().sum()

        return [
            *found,
            self._factor(),
            Views("correlations", i.size, name, coordinate_law(freedom), correlations),
            view("projections", f"the trace of {what}", stats.chi2(freedom * order), trace),
            projections(what + " along {}", stats.chi2(freedom), self._standard, along),
        ]
