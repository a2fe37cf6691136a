"""The uniform (Haar) law on the orthogonal, special orthogonal or unitary group."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...core.arrays import Draws, Mask
from .common_views import directions, projections
from .intervals import Interval
from .spheres import (
    azimuth,
    checked_dimension,
    coordinate_law,
    polar,
    polar_angles,
    polar_dimensions,
    polar_name,
)
from .views import Fault, Joint, Rows, Views, element, margins, view

# Rounding grows with each reflection, so only this many columns are taken apart.
_COLUMNS = 4
# A fixed direction is taken to a uniform one.
_COSINE = "the cosine between {} and its image"


def _not_orthogonal(matrices: Interval, error: float) -> Mask:
    return matrices.transposed().times(matrices).misses(np.eye(matrices.low.shape[1]), error)


class Orthogonal(Joint):
    magnitude = 1.0

    def __init__(self, order: int, special: bool = False) -> None:
        self.order, self.special = checked_dimension(order, 2), special
        self.shape = (self.order, self.order)

    def _proper(self, rows: Rows) -> Mask:
        return np.asarray(np.linalg.slogdet(rows.values.astype(float))[0] > 0)

    def faults(self, rows: Rows) -> Iterator[Fault]:
        yield "not orthogonal", _not_orthogonal(rows.x, rows.equation_error)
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

    def views(self, pilot: Draws) -> list[Views]:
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
            projections(_COSINE, coordinate_law(order), lambda r: r.x, directions(order, order)),
        ]
        if not self.special:
            signs = ("the determinant is −1", "the determinant is +1")
            name, says = "the sign of the determinant", lambda j, value: signs[value]
            found.insert(1, view("determinant", name, np.ones(2), self._proper, says=says))
        return found


class Unitary(Joint):
    """A draw has the real and the imaginary part of each element along a last axis."""

    magnitude = 1.0

    def __init__(self, order: int) -> None:
        self.order = checked_dimension(order, 1)
        self.shape = (self.order, self.order, 2)

    def received(self, returned: Any) -> object:
        if not np.iscomplexobj(returned):
            return returned
        return np.stack([np.real(returned), np.imag(returned)], axis=-1)

    def faults(self, rows: Rows) -> Iterator[Fault]:
        real, imaginary = rows.x[..., 0], rows.x[..., 1]
        low = np.block([[real.low, -imaginary.high], [imaginary.low, real.low]])
        high = np.block([[real.high, -imaginary.low], [imaginary.high, real.high]])
        yield "not unitary", _not_orthogonal(Interval(low, high), rows.equation_error)

    def _phase(self, rows: Rows) -> Interval:
        sign = np.linalg.slogdet(rows.x.middle @ np.array([1, 1j]))[0]
        # No cofactor of a unitary matrix is larger than 1.
        error = 2 * rows.x.flat().radius.sum(axis=1)
        return azimuth(Interval.around(sign.real, error), Interval.around(sign.imag, error))

    def views(self, pilot: Draws) -> list[Views]:
        size, along = 2 * self.order, directions(self.order, self.order)

        def name(j: int) -> str:
            part = "imaginary" if j % 2 else "real"
            return f"the {part} part of element {element(j // 2, self.shape[:2])}"

        phase = "the phase of the determinant, over π"
        return [
            margins(coordinate_law(size), self.shape, name),
            view("determinant", phase, coordinate_law(3), self._phase),
            polar_angles(size, lambda rows: rows.x[:, :, 0].flat(), " of the first column"),
            polar_angles(size, lambda rows: rows.x[:, -1].flat(), " of the last row"),
            projections(_COSINE, coordinate_law(size), lambda rows: rows.x[..., 0], along),
        ]
