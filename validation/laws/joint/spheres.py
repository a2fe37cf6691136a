"""Directions: uniform on a sphere, or gathered round one by the von Mises–Fisher law."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from ...core.arrays import Floats
from .elements import Either
from .intervals import Interval
from .normal import directions
from .transformed import coordinate
from .views import Fault, Joint, Rows, Views, margins, view, written

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_PANELS = 512


def coordinate_law(dimension: Any) -> Any:
    """The law of one coordinate of a uniform direction. In 3 dimensions it is uniform."""
    half = (np.asarray(dimension) - 1) / 2
    return stats.beta(half, half, -1, 2)


def turn(x: Interval, y: Interval) -> Interval:
    """The angle of a point in the plane, from −1 to 1."""
    angle = np.arctan2(y.middle, x.middle) / math.pi
    error = np.hypot(x.radius, y.radius) / np.hypot(x.middle, y.middle) / 2
    return Interval.around(angle, np.where((error < 0.4) & (np.abs(angle) + error < 1), error, 2))


def polar(points: Interval) -> Interval:
    """Independent parts of a uniform direction: the cosines of its polar angles, then a turn."""
    lengths = points.squared().sums_from()[:, :-2].root()
    return Interval.beside([points[:, :-2] / lengths, turn(points[:, -2], points[:, -1])])


def polar_dimensions(dimension: int) -> list[int]:
    """For each part that `polar` gives, the dimension whose `coordinate_law` it has."""
    return [*range(dimension, 2, -1), 3]


def polar_name(j: int, dimension: int, of: str = "") -> str:
    if j == dimension - 2:
        return f"the angle of the last two coordinates{of}, over π"
    return f"{coordinate(j)}{of}" + ", over the length that the earlier ones leave" * (j > 0)


class Sphere(Joint):
    magnitude = 1.0

    def __init__(self, frozen: Any) -> None:
        if frozen.dim < 2:
            raise ValueError("the dimension must be 2 or more")
        self.name, self.shape = f"uniform_direction({frozen.dim})", (int(frozen.dim),)

    def faults(self, rows: Rows) -> Iterator[Fault]:
        yield "not of length 1", rows.x.squared().sum().misses(1, rows.radius)

    def views(self, pilot: NDArray[Any]) -> list[Views]:
        size = self.dimension
        law, along = coordinate_law(size), directions(size)
        return [
            margins(law, self.shape, coordinate),
            Views(
                "conditionals",
                size - 1,
                lambda j: polar_name(j, size),
                coordinate_law(polar_dimensions(size)),
                lambda rows: polar(rows.x),
                "polar angles",
            ),
            Views(
                "projections",
                along.shape[1],
                lambda j: f"the projection on oblique direction {j + 1}",
                law,
                lambda rows: rows.x @ along,
            ),
        ]


class AngleFromMean:
    """The law of the angle, whose density is exp(κ cos θ) sin(θ)^(d − 2), by Gauss's quadrature."""

    def __init__(self, dimension: int, kappa: float) -> None:
        self.power, self.kappa = dimension - 2, kappa
        cosine = 2 * kappa / (self.power + math.hypot(self.power, 2 * kappa))
        mode = math.atan2(math.sqrt(self.power * cosine / kappa), cosine)
        self.top = float(self._log(np.array(mode)))
        near = np.clip(mode + np.outer([-1, 1], np.geomspace(1e-20, 4, 400)), 0, math.pi)
        # The panels end where the density has fallen to e^−60 of its peak.
        reach = np.minimum((self._log(near) > self.top - 60).sum(axis=1), near.shape[1] - 1)
        self.ends = np.linspace(near[0, reach[0]], near[1, reach[1]], _PANELS + 1)
        self.before = np.append(0, np.cumsum(self._between(self.ends[:-1], self.ends[1:])))

    def _log(self, angle: Floats) -> Any:
        sine = np.maximum(np.sin(angle), 1e-300)
        return self.power * np.log(sine) - 2 * self.kappa * np.sin(angle / 2) ** 2

    def _between(self, left: Floats, right: Floats) -> Any:
        half = (right - left) / 2
        nodes = (left + half)[..., None] + half[..., None] * _NODES
        return np.exp(self._log(nodes) - self.top) @ _WEIGHTS * half

    def support(self) -> tuple[float, float]:
        return 0.0, math.pi

    def cdf(self, angle: Any) -> Any:
        angle = np.clip(angle, self.ends[0], self.ends[-1])
        panel = np.searchsorted(self.ends, angle, "right") - 1
        return (self.before[panel] + self._between(self.ends[panel], angle)) / self.before[-1]


class VonMisesFisher(Sphere):
    def __init__(self, frozen: Any) -> None:
        super().__init__(frozen)
        self.name = written("vonmises_fisher", frozen.mu, frozen.kappa)
        if not 0 < frozen.kappa < 1e15:
            raise ValueError("kappa must lie between 0 and 1e15")
        self.mean = np.asarray(frozen.mu, float) / np.linalg.norm(frozen.mu)
        self.angle = AngleFromMean(self.dimension, float(frozen.kappa))
        # The mirror at right angles to this takes the mean direction to the first axis.
        mirror = self.mean + math.copysign(1, self.mean[0]) * (np.arange(self.dimension) == 0)
        self.mirror = mirror / np.linalg.norm(mirror)

    def _angle(self, rows: Rows) -> Interval:
        cosine = (rows.x @ self.mean[:, None]).clip(-1, 1)
        return Interval(np.arccos(cosine.high), np.arccos(cosine.low))

    def _tangent(self, rows: Rows) -> Interval:
        along: Interval = rows.x @ self.mirror[:, None]
        tangent: Interval = rows.x[:, 1:] - along * (2 * self.mirror[1:])
        return tangent

    def _parts(self, rows: Rows) -> Interval:
        tangent = rows.once(self._tangent)
        if self.dimension > 2:
            return Interval.beside([rows.once(self._angle), polar(tangent)])
        noise = rows.rng.random(tangent.low.shape)
        return Interval.beside([rows.once(self._angle), tangent.map(lambda x: (x > 0) - noise)])

    def views(self, pilot: NDArray[Any]) -> list[Views]:
        size, angle = self.dimension - 1, "the angle from the mean direction"
        around = coordinate_law([3, *polar_dimensions(size)])

        def name(j: int) -> str:
            if size == 1:
                return "the side of the mean direction" if j else angle
            return polar_name(j - 1, size, " across the mean direction") if j else angle

        count = max(size, 2)
        law = Either(np.arange(count) == 0, self.angle, around)
        found = [
            view("angle", angle, self.angle, lambda rows: rows.once(self._angle)),
            Views("conditionals", count, name, law, self._parts, "polar angles"),
        ]
        if size > 1:
            along = directions(size)

            def across(rows: Rows) -> Interval:
                tangent = rows.once(self._tangent)
                return tangent @ along / tangent.squared().sum().root()[:, None]

            def oblique(j: int) -> str:
                return f"the projection on oblique direction {j + 1} across the mean"

            found.append(
                Views("projections", along.shape[1], oblique, coordinate_law(size), across)
            )
        return found
