"""A density of vectors or matrices, known up to a constant: its support, and draws within it."""

import math
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...core.arrays import Draws, Floats, Mask
from ..logdensity import LogDensity
from ..precision import Precision
from .decoys import POINTS, ChartedDensity, Points
from .dequantise import Dequantiser
from .intervals import Interval
from .rank_power import ruled_out
from .rank_views import RankViews
from .ranks import Ranks
from .surfaces import SIMPLEX, SPACE, box, declared, on_a_plane, surface_of
from .views import LARGEST_COUNT, Fault, Joint, Rows, Views, are_counts, element, once_per_block

_ON_AN_ATOM = "on a value that the density singles out"
_ANOTHER_SUM = "of another sum, or of other items, than the first draws"
_ON_A_PLANE = "on a plane that the law does not declare"
# An end is near enough to hold a pole if it is within this many times the draws' 80% range.
_NEAR = 4
# The density is evaluated at this many draws to learn about the support of an element.
_PROBES = 16
# Views cannot be fitted to a pilot of fewer draws.
_FEWEST = 8


class JointDensity(Joint):
    # A larger pilot would find lighter modes, and take longer to cluster.
    pilot = 4096
    slow = True
    notes: tuple[str, ...] = (
        "The density need not be normalised: each draw was only compared with other points.",
    )
    blind_spot = "It cannot see a mode that the sampler never comes near."
    precision = Precision()
    unexplained = {  # noqa: RUF012
        _ON_AN_ATOM: "A density cannot weigh a point mass. Give each element a law with a cdf.",
        _ON_A_PLANE: "If that is meant, declare it, or check a Density of the free elements.",
        _ANOTHER_SUM: 'If the law has such values, say Density(…, on="space").',
    }

    def __init__(self, density: LogDensity) -> None:
        self.given = self.density = density
        self.name, self.shape = density.name, density.shape
        self.whole, self.surface = density.discrete, declared(density.on or "space", self.shape)

    @cached_property
    def cost(self) -> int:
        # A call for each point is some tens of times slower than one for all.
        return POINTS * max(2, self.dimension) * (1 if self.density.is_quick() else 32)

    def settled(self, first: Draws, precision: Precision) -> "JointDensity":
        law, on = copy(self), self.density.on
        first = first[np.isfinite(first).reshape(len(first), self.dimension).all(axis=1)]
        if not len(first):
            first = np.zeros((1, *self.shape))
        law.precision, guesses = precision, list[str]()
        with np.errstate(all="ignore"):
            if on is None or (on == "counts" and self.whole):
                x = Interval.of(first) if self.whole else law._rows(first).x
                law.surface = surface_of(x, self.whole)
                guesses += filter(None, [law.surface.description] * (on is None))
            if law.surface is SIMPLEX:
                low, high = np.clip(self.density.ends, 0, 1)
                law.density, law.magnitude = replace(self.density, low=low, high=high), 1.0
            guesses += law._infer(first.astype(float))
        law.assumed = f"taken to be {', '.join(guesses)}" if guesses else ""
        return law

    def _rows(self, draws: Draws) -> Rows:
        return Rows(draws, self.precision, np.random.default_rng(0), self.magnitude)

    def _infer(self, x: Floats) -> list[str]:
        """Find which elements are counts, and where there are atoms. Returns what was guessed."""
        density, guesses, whole = self.density, [], np.full(self.shape, self.whole)
        if not self.whole and self.surface is SPACE:
            whole = np.asarray(are_counts(x).all(axis=0))
            between = np.isfinite(density(x[:_PROBES] + whole / 2)).any()
            # Where the law has values between them, whole numbers may be rounded or wrong.
            whole &= not (between and (whole.all() or density.on is not None))
            if between and whole.any():
                places = [f"x{element(int(j), self.shape)}" for j in np.flatnonzero(whole)]
                guesses.append(f"whole in {', '.join(places[:3])}{', …' * (len(places) > 3)}")
        if self.surface is SPACE:
            self.density = density = self._narrowed(x, whole)
            self.start, self.stride = x[0], self._strides(x, whole)
        self.bounds = density.ends
        if whole.any() and density.on is None and density.normalised:
            # A library's formula may give some number at any integer, as a Bernoulli's does at 2.
            axis = 0 if self.surface is SPACE else None
            seen = [np.broadcast_to(end(x, axis), self.shape) for end in (np.min, np.max)]
            self.bounds = np.where(whole, seen, density.ends)
            guesses.append(f"counts from {x[:, whole].min():.0f} to {x[:, whole].max():.0f}")
        self.dequantiser = Dequantiser(density, self.surface, whole, x.mean(axis=0))
        probes = self._rows(x[:_PROBES])
        logs = self._possible(probes)[1]
        if np.isnan(logs).all() and not self.surface.off(probes.x).any():
            # A function that never works is refused before it is tried on every draw.
            density.refuse_gaps(probes.values, logs)
        some = x[:: 1 + len(x) // self.pilot]
        self.atoms = list(self._atoms(some, whole)) if self.surface is SPACE else []
        undeclared = density.normalised and density.on is None and self.surface is SPACE
        self.on_plane = undeclared and on_a_plane(some)
        return guesses

    def _is_empty(self, x: Floats, j: np.intp, values: Floats) -> bool:
        """Whether the law has no density at these draws, once their element j has these values."""
        moved = x.reshape(len(x), -1).copy()
        moved[:, j] = values
        return not (self.density(moved.reshape(x.shape)) > -np.inf).any()

    def _narrowed(self, x: Floats, whole: Mask) -> LogDensity:
        """The density with ends at 0 and 1 if it vanishes beyond them, since poles may be there."""
        ends, flat = self.density.ends, x.reshape(len(x), -1)
        some = x[:_PROBES]
        for end, side in ((0, -1), (1, 1)):
            # The probes run from just past the end to a whole unit past it.
            beyond = end + side * np.geomspace(1e-6, 1, len(some))
            undeclared = side * (ends[end].ravel() - end) > 0
            within = (side * (flat - end) <= 0).all(axis=0)
            for j in np.flatnonzero(undeclared & ~whole.ravel() & within):
                if self._is_empty(some, j, beyond):
                    ends[end].flat[j] = end
        return replace(self.density, low=ends[0], high=ends[1])

    def _strides(self, x: Floats, whole: Mask) -> Floats:
        """The spacing of each element's possible values, such as 2 for ±1. For reals it is 0."""
        strides, some = whole.ravel().astype(float), x[:_PROBES]
        for j in np.flatnonzero(whole):
            column = x.reshape(len(x), -1)[:, j]
            gap = min(int(np.gcd.reduce((column - column[0]).astype(np.int64))), LARGEST_COUNT)
            shorter = np.flatnonzero(gap % np.arange(1, gap) == 0) + 1
            used = [int(k) for k in shorter if not self._is_empty(some, j, column[:_PROBES] + k)]
            strides[j] = math.gcd(gap, *used) if 0 < gap < LARGEST_COUNT else 1
        return strides.reshape(self.shape)

    def _atoms(self, pilot: Floats, whole: Mask) -> Iterator[tuple[int, float]]:
        """Values that recur in an element, and at which the density jumps from both sides."""
        flat = pilot.reshape(len(pilot), -1)
        for j in np.flatnonzero(~whole):
            values, counts = np.unique(flat[:, j], return_counts=True)
            # Each candidate costs calls of the density, so only the three commonest are tried.
            for k in (k for k in np.argsort(-counts)[:3] if counts[k] > 1):
                draws = pilot[flat[:, j] == values[k]][:_PROBES]
                jumps, beside = self.density.jumps(draws, int(j))
                # Rounding can wedge a value between two limits, as when three sorted values tie.
                wedged = self.precision.rounded and values.size > 1
                if jumps.all() and not (wedged and not np.isfinite(beside).any(axis=0).all()):
                    yield int(j), values[k]

    @once_per_block
    def _possible(self, rows: Rows) -> tuple[Floats, Floats]:
        return self.dequantiser.possible(rows)

    def faults(self, rows: Rows) -> Iterator[Fault]:
        x = Interval.of(rows.values) if self.whole else rows.x
        outside = (x.high < self.density.low) | (x.low > self.density.high)
        if (some := outside.reshape(len(outside), -1).any(axis=1)).any():
            # An end that was only inferred does not count where the density is positive.
            some[some] = np.isfinite(self.given(rows.values[some])) & (self.surface is SPACE)
            outside[some] = False
        yield "outside the support", outside
        yield _ON_A_PLANE, np.full(len(outside), self.on_plane)
        off, logs = self.surface.off(x), self._possible(rows)[1]
        if not self.whole:
            yield f"not {self.surface.description}{', as the others are' * bool(self.assumed)}", off
        left = ~off & ~outside.reshape(len(off), -1).any(axis=1)
        self.density.refuse_gaps(rows.values[left], logs[left])
        yield f"of {'probability' if self.whole else 'density'} 0", logs == -np.inf
        yield _ANOTHER_SUM, off
        for j, value in self.atoms:
            yield _ON_AN_ATOM, rows.values.reshape(len(off), -1)[:, j] == value

    @once_per_block
    def _points(self, rows: Rows) -> Points:
        x = self.dequantiser.place(self._possible(rows)[0], rows)[0]
        low, high = np.clip(self.dequantiser.inner(rows), *self.bounds)
        return ChartedDensity(self.density, self.chart, low, high).points(x, rows.rng)

    def views(self, pilot: Draws) -> list[Views]:
        if len(pilot) < _FEWEST:
            return []
        with np.errstate(all="ignore"):
            x = self._possible(rows := self._rows(pilot))[0]
            self.dequantiser, error = self.dequantiser.tuned(x, rows)
            self.chart, ends = self.surface, self.density.ends
            if self.surface is SPACE:
                low, middle, high = np.quantile(x, [0.1, 0.5, 0.9], axis=0)
                near = np.abs(ends - middle) <= _NEAR * (high - low)
                low, high = np.where(near, ends, np.inf)
                self.chart = box(low, high, self.stride, self.start)
            points = self._points(rows)
            points = points[np.asarray(np.isfinite(points.y).all(axis=1))]
            if len(points.y) < _FEWEST:
                return []
            self.ranks = Ranks(points, rows.rng)
        found = RankViews(self.ranks, self._points)
        return [replace(each, error=error + self.ranks.error) for each in found if each.count]

    def rules_out(self, errors: dict[str, float]) -> str | None:
        return ruled_out(self.ranks, errors) if errors else None
