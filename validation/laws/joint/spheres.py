"""Directions: the uniform law on a sphere, and the von Mises–Fisher law."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ...core.arrays import Draws, Floats
from .common_views import coordinate, directions, projections
from .elements import ArrayLaw, Either
from .intervals import Interval, tail_sums
from .views import Fault, Joint, ReadInterval, Rows, Views, margins, once_per_block, view

# The CDF of an angle is integrated by a Gauss–Legendre rule on equal panels. They end where the log
# density has fallen so far below its peak, beyond which lies a probability of about 1e-26.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_PANELS, _LOG_RANGE = 512, 60


def checked_dimension(dimension: int, least: int) -> int:
    if dimension < least:
        raise ValueError(f"the dimension must be {least} or more")
    return int(dimension)


def coordinate_law(dimension: ArrayLike) -> ArrayLaw:
    """The law of one coordinate of a uniform direction. In 3 dimensions it is uniform."""
    half = (np.asarray(dimension) - 1) / 2
    law: ArrayLaw = stats.beta(half, half, -1, 2)
    return law


def azimuth(x: Interval, y: Interval) -> Interval:
    """The angle of a point in the plane, over π. It is unknown near the origin, and near ±π."""
    angle = np.arctan2(y.middle, x.middle) / math.pi
    # A relative error r below 1 turns the point by at most arcsin(r), which is at most r·π/2. The
    # bound is used up to r = 0.8. Past that, a radius of 2 covers every angle.
    error = np.hypot(x.radius, y.radius) / np.hypot(x.middle, y.middle) / 2
    return Interval.around(angle, np.where((error < 0.4) & (np.abs(angle) + error < 1), error, 2))


def polar(points: Interval) -> Interval:
    """Independent parts of a uniform direction: its polar angles' cosines, then its azimuth."""
    lengths = points.squared().map(tail_sums)[:, :-2].root()
    return Interval.beside([points[:, :-2] / lengths, azimuth(points[:, -2], points[:, -1])])


def polar_dimensions(dimension: int) -> list[int]:
    """For each part that `polar` gives, the dimension whose `coordinate_law` it has."""
    return [*range(dimension, 2, -1), 3]


def polar_name(j: int, dimension: int, of: str = "") -> str:
    if j == dimension - 2:
        return f"the angle of the last two coordinates{of}, over π"
    return f"{coordinate(j)}{of}" + ", over the length that the earlier ones leave" * (j > 0)


def polar_angles(size: int, read: ReadInterval, of: str = "") -> Views:
    """The views of a uniform direction in `size` dimensions, which `read` gives."""
    name, law = partial(polar_name, dimension=size, of=of), coordinate_law(polar_dimensions(size))
    plural = f"polar angles{of}"
    return Views("conditionals", size - 1, name, law, lambda rows: polar(read(rows)), plural)


class Sphere(Joint):
    magnitude = 1.0

    def __init__(self, dimension: int) -> None:
        self.shape = (checked_dimension(dimension, 2),)

    def faults(self, rows: Rows) -> Iterator[Fault]:
        yield "not of length 1", rows.x.squared().sum().misses(1, rows.equation_error)

    def views(self, pilot: Draws) -> list[Views]:
        law, along = coordinate_law(self.dimension), directions(self.dimension)
        return [
            margins(law, self.shape, coordinate),
            polar_angles(self.dimension, lambda rows: rows.x),
            projections("the projection on {}", law, lambda rows: rows.x, along),
        ]


class AngleFromMean:
    """The law of the angle θ from the mean, whose density goes as exp(κ cos θ) sin(θ)^(d − 2)."""

    def __init__(self, dimension: int, kappa: float) -> None:
        self.power, self.kappa = dimension - 2, kappa
        cosine = 2 * kappa / (self.power + math.hypot(self.power, 2 * kappa))
        mode = math.atan2(math.sqrt(self.power * cosine / kappa), cosine)
        self.top = float(self._log(np.array(mode)))
        # Offsets from the mode up to more than π, 13% apart, so the range is at most that much
        # wide.
        near = np.clip(mode + np.outer([-1, 1], np.geomspace(1e-20, 4, 400)), 0, math.pi)
        last = np.minimum((self._log(near) > self.top - _LOG_RANGE).sum(axis=1), near.shape[1] - 1)
        self.ends = np.linspace(near[0, last[0]], near[1, last[1]], _PANELS + 1)
        self.before = np.append(0, np.cumsum(self._between(self.ends[:-1], self.ends[1:])))

    def _log(self, angle: Floats) -> Floats:
        sine = np.maximum(np.sin(angle), 1e-300)
        return np.asarray(self.power * np.log(sine) - 2 * self.kappa * np.sin(angle / 2) ** 2)

    def _between(self, left: Floats, right: Floats) -> Floats:
        half = (right - left) / 2
        nodes = (left + half)[..., None] + half[..., None] * _NODES
        return np.exp(self._log(nodes) - self.top) @ _WEIGHTS * half

    def support(self) -> tuple[float, float]:
        return 0.0, math.pi

    def cdf(self, angle: Floats) -> Floats:
        angle = np.clip(angle, self.ends[0], self.ends[-1])
        panel = np.searchsorted(self.ends, angle, "right") - 1
        mass: Floats = self.before[panel] + self._between(self.ends[panel], angle)
        return mass / float(self.before[-1])


class VonMisesFisher(Sphere):
    def __init__(self, mu: Floats, kappa: float) -> None:
        super().__init__(len(mu))
        # At the limit, the cosine of a typical angle, 1/√κ, is within a few floats of 1.
        if not 0 < kappa < 1e15:
            raise ValueError("kappa must lie between 0 and 1e15")
        self.mean = np.asarray(mu, float) / np.linalg.norm(mu)
        self.angle = AngleFromMean(self.dimension, float(kappa))
        # The Householder reflection along this vector takes the mean direction to the first axis.
        mirror = self.mean + math.copysign(1, self.mean[0]) * (np.arange(self.dimension) == 0)
        self.mirror: Floats = mirror / np.linalg.norm(mirror)

    @once_per_block
    def _angle(self, rows: Rows) -> Interval:
        cosine = (rows.x @ self.mean[:, None]).clip(-1, 1)
        return Interval(np.arccos(cosine.high), np.arccos(cosine.low))

    @once_per_block
    def _tangent(self, rows: Rows) -> Interval:
        """The part of a draw at right angles to the mean, whose direction is uniform."""
        return rows.x[:, 1:] - (rows.x @ self.mirror[:, None]) * (2 * self.mirror[1:])

    def _parts(self, rows: Rows) -> Interval:
        tangent = self._tangent(rows)
        if self.dimension > 2:
            return Interval.beside([self._angle(rows), polar(tangent)])
        # On a circle the tangent has only a sign, which noise makes uniform from −1 to 1.
        noise = rows.rng.random(tangent.low.shape)
        return Interval.beside([self._angle(rows), tangent.map(lambda x: (x > 0) - noise)])

    def views(self, pilot: Draws) -> list[Views]:
        size, angle = self.dimension - 1, "the angle from the mean direction"
        around = coordinate_law([3, *polar_dimensions(size)])

        def name(j: int) -> str:
            if size == 1:
                return "the side of the mean direction" if j else angle
            return polar_name(j - 1, size, " across the mean direction") if j else angle

        count = max(size, 2)
        parts = Either(np.arange(count) == 0, self.angle, around)
        found = [
            view("angle", angle, self.angle, self._angle),
            Views("conditionals", count, name, parts, self._parts, "polar angles"),
        ]
        if size > 1:
            oblique, law = "the projection on {} across the mean", coordinate_law(size)
            found.append(projections(oblique, law, self._tangent, directions(size), cosines=True))
        return found
