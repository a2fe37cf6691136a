"""A density of vectors or matrices, known up to a constant.

Each draw takes one Metropolis step. If the draws follow the law, then the draw and the point that
it moves to are exchangeable: any statistic is as likely to rise as to fall.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.nulls import Floats
from ..logdensity import LogDensity
from ..precision import Precision, infer_precision
from .clusters import Clusters
from .flows import Flows, Moves, Points
from .proposals import Proposals
from .surfaces import SIMPLEX, WHOLE_SPACE, surface_of
from .views import Fault, Joint, Rows, Views

_METHOD = (
    "Each draw took one Metropolis step, which leaves the law as it is. What the moves raise too "
    "often is too low in the draws, and a region that they enter too often has too few."
)
# The share of the short steps that should be taken.
_TAKEN = 0.25
# Within this many roundings of an end of the support, a value says too little of where it is.
_MARGIN = 16
# Rounding to more than this share of the spread could show, so each move is checked for it.
_COARSE = 1e-4
# Draws take steps within their rounding until this much error is left, or they have taken so many.
_SETTLED, _MOST_SETTLING = 1e-5, 24


class Metropolis(Joint):
    pilot = 4096
    notes: tuple[str, ...] = (_METHOD,)
    blind_spot = (
        "It cannot see a mode that the sampler never comes near, or errors that cancel within its "
        "regions."
    )

    def __init__(self, density: LogDensity) -> None:
        self.density, self.name, self.shape = density, density.name, density.shape
        self.whole, self.surface = density.discrete, WHOLE_SPACE

    @property
    def cost(self) -> int:
        return max(4, self.dimension)

    def settled(self, first: NDArray[Any], more: bool = False) -> "Metropolis":
        pilot = first[: min(self.pilot, len(first) // 4)]
        pilot = pilot[np.isfinite(pilot).reshape(len(pilot), self.dimension).all(axis=1)]
        law, precision = copy(self), infer_precision(pilot.ravel(), typed=True)
        with np.errstate(all="ignore"):
            law.surface = surface_of(pilot.astype(float), self.whole, precision)
        if law.surface.words:
            law.notes = (
                *self.notes,
                f"The first draws are each {law.surface.words}, so the law was taken to be of "
                "such draws alone.",
            )
        if law.surface is SIMPLEX:
            law.magnitude = 1.0
            law.density = replace(self.density, low=np.maximum(self.density.low, 0))
        return law

    def _rounding(self, x: Floats, precision: Precision) -> Floats:
        """The gap between the values that a draw can have."""
        if self.whole:
            return np.zeros(x.shape)
        return np.asarray(
            np.abs(x) * precision.eps + precision.ulp(np.zeros(1)) + precision.step(x)
        )

    def _inside(self, x: Floats) -> Points:
        """With the density just inside the support, for a value that has rounded on to its end."""
        low, high = self.density.low, self.density.high
        if not self.whole:
            kind = np.finfo(self.density.arithmetic)
            low, high = (
                end + side * np.nan_to_num(np.abs(end) * kind.eps + kind.tiny * 2**20, posinf=0)
                for end, side in ((low, 1), (high, -1))
            )
            x = self.surface.mend(np.clip(x, low, high))
        return Points(x, self.density(x))

    def _start(self, rows: Rows) -> Points:
        """Each draw, placed as the law would place it among the values that round to it.

        Placed evenly, the draws would have too much weight on the thin side of each rounded value.
        Metropolis steps among those values take that away.
        """
        x = rows.values.astype(float)
        if self.whole or (not rows.precision.rounded and rows.precision.dtype == "float64"):
            return self._inside(x)
        gaps = self._gaps(x, rows.precision)

        def placed() -> Points:
            return self._inside(x + (rows.rng.random(x.shape) - 0.5) * gaps)

        at = placed()
        for steps in range(1, _MOST_SETTLING + 1):
            other = placed()
            gains = np.where(np.isfinite(other.logs), other.logs - at.logs, np.nan)
            taken = -rows.rng.exponential(size=len(x)) < gains
            at.x[taken], at.logs[taken] = other.x[taken], other.logs[taken]
            # Each step leaves about this share of the unevenness.
            left = -np.expm1(-np.abs(gains[np.isfinite(gains)]))
            if (left ** (steps + 1)).sum() <= _SETTLED * len(x):
                break
        return at

    @staticmethod
    def _gaps(x: Floats, precision: Precision) -> Floats:
        return np.maximum(precision.ulp(x), precision.step(x))

    def _impossible(self, rows: Rows) -> NDArray[np.bool_]:
        """Where the density is 0 at the draw, and at all that was tried within its rounding."""
        logs = rows.once(self._start).logs.copy()
        for _ in range(0 if self.whole else 64):
            lost = np.flatnonzero(~np.isfinite(logs))
            if not lost.size:
                break
            near = replace(rows, values=rows.values[lost], _kept={}).x
            tried = np.where(rows.rng.random(near.low.shape) < 0.5, near.low, near.high)
            logs[lost] = self._inside(tried).logs
        self.density.refuse_gaps(rows.values, logs)
        return np.asarray(logs == -np.inf)

    def faults(self, rows: Rows) -> Iterator[Fault]:
        x = rows.values.astype(float)
        low, high = (x, x) if self.whole else (rows.x.low, rows.x.high)
        outside = (high < self.density.low) | (low > self.density.high)
        yield "outside the support", outside
        off = self.surface.off(x, rows.precision)
        yield f"not {self.surface.words}, as the others are", off
        left = ~off & ~outside.reshape(len(x), -1).any(axis=1)
        if left.any():
            others = rows if left.all() else replace(rows, values=rows.values[left], _kept={})
            left[left] = self._impossible(others)
            yield f"of {'probability' if self.whole else 'density'} 0", left

    def _near_an_end(self, x: Floats, precision: Precision) -> NDArray[np.bool_]:
        margin = _MARGIN * self._rounding(np.abs(x) + self.magnitude, precision)
        return np.asarray((x - self.density.low < margin) | (self.density.high - x < margin))

    def _bent(self, at: Points, nudge: Floats, precision: Precision) -> NDArray[np.bool_]:
        """Whether the density bends or jumps within the rounding of a point."""
        nudge = nudge * self._gaps(at.x, precision) * ~self._near_an_end(at.x, precision)
        sides = self._inside(at.x + nudge).logs + self._inside(at.x - nudge).logs
        return np.asarray(~(np.abs(sides - 2 * at.logs) < 0.05))

    def _move(self, rows: Rows, proposals: Proposals, short_only: bool = False) -> Moves:
        """The steps that are taken. Any rule that leaves some out treats both ends alike."""
        start, precision, rng = rows.once(self._start), rows.precision, rows.rng
        y, growth = proposals(start.x, rng, short_only)
        end = Points(y, self.density(y))
        changed = np.abs(y - start.x) > 1e-15 * np.abs(y) * (not self.whole)
        taken = -rng.exponential(size=len(y)) < end.logs - start.logs + growth
        taken &= np.isfinite(start.logs + end.logs) & changed.reshape(len(y), -1).any(axis=1)
        moves, changed = Moves(start, end)[taken], changed[taken]
        if self.whole or not taken.any():
            return moves
        unsure = self._near_an_end(moves.start.x, precision)
        unsure |= self._near_an_end(moves.end.x, precision)
        moves = moves[~(unsure & changed).reshape(len(changed), -1).any(axis=1)]
        median, spreads = proposals.clusters.median, proposals.clusters.spreads
        coarse = self._gaps(np.abs(median) + spreads, precision) > _COARSE * spreads
        for _ in range(2 * bool(coarse.any())):
            nudge = rng.choice([-1.0, 1.0], moves.start.x.shape)
            bent = self._bent(moves.start, nudge, precision)
            moves = moves[~bent & ~self._bent(moves.end, nudge, precision)]
        return moves

    def views(self, pilot: NDArray[Any]) -> list[Views]:
        if len(pilot) < 2:
            return []
        rows = Rows(pilot, infer_precision(pilot.ravel(), True), np.random.default_rng(0))
        with np.errstate(all="ignore"):
            start = rows.once(self._start)
            start = start[np.isfinite(start.logs)]
            if len(start.x) < 2:
                return []
            clusters, positive = Clusters.of(start.flat), not self.density.low.any()
            proposals = Proposals(start.flat, clusters, self.surface, self.whole, positive)
            # Longer steps tell more, as long as enough of them are taken.
            tried = [replace(proposals, scale=2.0 ** (1 - k / 2)) for k in range(16)]
            shares = [len(self._move(rows, one, True)) / len(pilot) for one in tried]
            enough = min(_TAKEN, max(shares) / 2)
            proposals = next(one for one, s in zip(tried, shares, strict=True) if s >= enough)
            self.flows = Flows(start, clusters, self._move(rows, proposals))

        def move(rows: Rows) -> Moves:
            return self._move(rows, proposals)

        return self.flows.views(move)

    def rules_out(self, errors: dict[str, float]) -> str | None:
        return self.flows.rules_out(errors)
