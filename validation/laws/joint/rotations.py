"""Matrices that are uniform on the orthogonal, special orthogonal or unitary group."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..from_scipy.multivariate import family_of
from .intervals import Interval
from .normal import directions
from .spheres import coordinate_law, polar, polar_dimensions, polar_name, turn
from .views import Fault, Joint, Rows, Views, element, margins, view

# Rounding grows with each reflection, so only this many columns are taken apart.
_COLUMNS = 4


def _not_orthogonal(matrices: Interval, radius: float) -> Any:
    return matrices.transposed().times(matrices).misses(np.eye(matrices.low.shape[1]), radius)


def _projections(order: int, dimension: int, matrices: Any) -> Views:
    """A fixed direction is taken to a uniform one, of this dimension."""
    along = directions(order)
    forms = np.einsum("ia,ja->ija", along, along).reshape(-1, along.shape[1])
    return Views(
        "projections",
        along.shape[1],
        lambda j: f"the cosine between oblique direction {j + 1} and its image",
        coordinate_law(dimension),
        lambda rows: matrices(rows).flat() @ forms,
    )


class Orthogonal(Joint):
    magnitude = 1.0

    def __init__(self, frozen: Any) -> None:
        family = str(family_of(frozen))
        if frozen.dim < 2:
            raise ValueError("the dimension must be 2 or more")
        self.order, self.special = int(frozen.dim), family.startswith("special")
        self.name, self.shape = f"{family}({self.order})", (self.order, self.order)

    def _proper(self, rows: Rows) -> Any:
        return np.linalg.slogdet(rows.values.astype(float))[0] > 0

    def faults(self, rows: Rows) -> Iterator[Fault]:
        yield "not orthogonal", _not_orthogonal(rows.x, rows.radius)
        if self.special:
            yield "of determinant −1", ~self._proper(rows)

    def _angles(self, rows: Rows) -> Interval:
        """Reflecting the first column onto the first axis leaves a smaller matrix of the law."""
        matrices, parts = rows.x, []
        for _ in range(min(self.order - 1, _COLUMNS)):
            parts.append(polar(matrices[:, :, 0]))
            slope = matrices[:, 1:, :1] / (matrices[:, :1, :1] + 1)
            matrices = (matrices[:, 1:, 1:] - slope * matrices[:, :1, 1:]).clip(-1, 1)
        return Interval.beside(parts)

    def views(self, pilot: NDArray[Any]) -> list[Views]:
        order, columns = self.order, range(min(self.order - 1, _COLUMNS))
        names = [
            polar_name(j, order - k, f" of column {k}" + " beyond the earlier columns" * (k > 0))
            for k in columns
            for j in range(order - k - 1)
        ]
        law = coordinate_law([size for k in columns for size in polar_dimensions(order - k)])
        found = [
            margins(coordinate_law(order), self.shape),
            Views("conditionals", len(names), names.__getitem__, law, self._angles, "polar angles"),
            _projections(order, order, lambda rows: rows.x),
        ]
        if not self.special:
            signs = ("the determinant is −1", "the determinant is +1")
            name, says = "the sign of the determinant", lambda j, value: signs[value]
            found.insert(1, view("determinant", name, np.ones(2), self._proper, says=says))
        return found


class Unitary(Joint):
    """A draw has the real and the imaginary part of each element along a last axis."""

    magnitude = 1.0

    def __init__(self, frozen: Any) -> None:
        self.order = int(frozen.dim)
        if self.order < 1:
            raise ValueError("the dimension must be 1 or more")
        self.name, self.shape = f"unitary_group({self.order})", (self.order, self.order, 2)

    def received(self, returned: Any) -> Any:
        if not np.iscomplexobj(returned):
            return returned
        return np.stack([np.real(returned), np.imag(returned)], axis=-1)

    def faults(self, rows: Rows) -> Iterator[Fault]:
        real, imaginary = rows.x[..., 0], rows.x[..., 1]
        low = np.block([[real.low, -imaginary.high], [imaginary.low, real.low]])
        high = np.block([[real.high, -imaginary.low], [imaginary.high, real.high]])
        yield "not unitary", _not_orthogonal(Interval(low, high), rows.radius)

    def _phase(self, rows: Rows) -> Interval:
        sign = np.linalg.slogdet(rows.x.middle @ np.array([1, 1j]))[0]
        # No cofactor of a unitary matrix is larger than 1.
        error = 2 * rows.x.flat().radius.sum(axis=1)
        return turn(Interval.around(sign.real, error), Interval.around(sign.imag, error))

    def views(self, pilot: NDArray[Any]) -> list[Views]:
        size = 2 * self.order

        def name(j: int) -> str:
            part = "imaginary" if j % 2 else "real"
            return f"the {part} part of element {element(j // 2, self.shape[:2])}"

        def line(of: str, index: Any) -> Views:
            return Views(
                "conditionals",
                size - 1,
                lambda j: polar_name(j, size, f" of the {of}"),
                coordinate_law(polar_dimensions(size)),
                lambda rows: polar(rows.x[index].flat()),
                f"polar angles of the {of}",
            )

        phase = "the phase of the determinant, over π"
        return [
            margins(coordinate_law(size), self.shape, name),
            view("determinant", phase, coordinate_law(3), self._phase),
            line("first column", np.s_[:, :, 0]),
            line("last row", np.s_[:, -1]),
            _projections(self.order, size, lambda rows: rows.x[..., 0]),
        ]
