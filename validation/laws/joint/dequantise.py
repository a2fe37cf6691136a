"""Dequantisation: a rounded draw becomes one of the values that round to it, by the density."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats, Mask
from ..logdensity import LogDensity
from .surfaces import Surface
from .views import Rows

# Within this many roundings of an end of the support, a value says too little of where it is.
_MARGIN = 16
# Points stay this many times the least normal float from an end at 0, so that a density can scale
# them without underflow.
_ABOVE_UNDERFLOW = 2**20
# A draw that rounding has put outside the support is moved by these fractions of the way to the
# centre, as far as its rounding allows. Then it is moved to so many random corners of its rounding.
_INWARD, _CORNERS = (1e-9, 1e-3, 1e9), 61
# Sweeps go on until only this fraction of the draws has not mixed, or there are so many.
_SETTLED, _MOST_SWEEPS = 1e-5, 32
# A sweep moves the elements in at most this many groups, since each costs a call of the density.
_GROUPS = 32


@dataclass(frozen=True)
class Dequantiser:
    density: LogDensity
    surface: Surface
    # Which elements are whole numbers, and so exact.
    whole: Mask
    # The mean of the first draws, which lies inside any convex support.
    centre: Floats
    sweeps: int = 0

    def inner(self, rows: Rows) -> tuple[Floats, Floats]:
        """The support without the values that round too near its ends, where a pole may lie."""
        kind, ends, written = np.finfo(self.density.arithmetic), self.density.ends, rows.precision
        size = np.nan_to_num(np.abs(ends), posinf=0)
        gap = (size + rows.magnitude) * max(written.eps, kind.eps) + written.ulp(0 * size)
        margin = (_MARGIN * (gap + kind.tiny * _ABOVE_UNDERFLOW) + written.step(size)) * ~self.whole
        return ends[0] + margin[0], ends[1] - margin[1]

    def _inside(self, x: Floats) -> Floats:
        """The nearest points that the density can tell from the ends of its support."""
        kind, ends = np.finfo(self.density.arithmetic), self.density.ends
        gap = np.abs(ends) * kind.eps + kind.tiny * _ABOVE_UNDERFLOW
        gap = np.nan_to_num(gap, posinf=0) * ~self.whole
        return np.asarray(np.clip(x, ends[0] + gap[0], ends[1] - gap[1]))

    def _logs(self, x: Floats, rng: np.random.Generator) -> Floats:
        if self.surface.description and not self.whole.any():
            y = self.surface.to_free(x, rng) * self.surface.free(x.shape[1:])
            x = self.surface.from_free(y)[0]
        return self.density(x)

    def possible(self, rows: Rows) -> tuple[Floats, Floats]:
        """A point of the support that rounds to each draw, if one is found, and its log density."""
        values, rng = rows.values.astype(float), rows.rng
        x = self._inside(values)
        logs, radius = self._logs(x, rng), rows.x.radius * ~self.whole
        for fraction in () if self.whole.all() else (*_INWARD, *[None] * _CORNERS):
            if not (lost := np.flatnonzero(~np.isfinite(logs))).size:
                break
            inward = self.centre - values[lost]
            step = inward * fraction if fraction else rng.choice([-np.inf, np.inf], inward.shape)
            tried = self._inside(values[lost] + np.clip(step, -radius[lost], radius[lost]))
            found = self._logs(tried, rng)
            better = np.isfinite(found)
            x[lost[better]], logs[lost[better]] = tried[better], found[better]
        return x, logs

    def _gaps(self, rows: Rows) -> Floats:
        """How wide each value's rounding is, or 0 where it is exact or too near an end."""
        x, (low, high) = rows.values.astype(float), self.inner(rows)
        gaps = np.maximum(rows.precision.ulp(x), rows.precision.step(x))
        return np.asarray(gaps * (~self.whole & (x + gaps / 2 > low) & (x - gaps / 2 < high)))

    def place(self, x: Floats, rows: Rows) -> tuple[Floats, Floats]:
        """Metropolis sweeps from `x` within each rounding, and each group's rejection rate.

        Placed uniformly, the draws would have too much weight where the density is lower.
        """
        groups = np.arange(self.whole.size).reshape(self.whole.shape) % _GROUPS
        rejected = np.zeros((groups.max() + 1, len(x)))
        if not self.sweeps:
            return x, rejected
        values, rng = rows.values.astype(float), rows.rng
        x, logs, gaps = x.copy(), self._logs(x, rng), self._gaps(rows)
        for _ in range(self.sweeps):
            fresh = np.where(gaps > 0, self._inside(values + (rng.random(x.shape) - 0.5) * gaps), x)
            for group in np.unique(groups[~self.whole]):
                tried = np.where(groups == group, fresh, x)
                found = self._logs(tried, rng)
                chance = np.exp(np.minimum(np.where(found < np.inf, found - logs, -np.inf), 0))
                taken = rng.random(len(x)) < chance
                x[taken], logs[taken] = tried[taken], found[taken]
                rejected[group] += (1 - np.nan_to_num(chance)) / self.sweeps
        return x, rejected

    def tuned(self, x: Floats, rows: Rows) -> tuple["Dequantiser", float]:
        """With the sweeps that draws like these need, and the CDF error that is left.

        An independence sampler forgets its start at about the rate at which it accepts.
        """
        if self.whole.all() or rows.full_precision:
            return self, 0.0
        # A short trial run. A longer one would estimate each draw's rejection rate more closely.
        rejected = replace(self, sweeps=8).place(x, rows)[1]
        # An element that can never move is a point mass, and is where it should be.
        rejected[(rejected == 1).all(axis=1)] = 0
        left = [float((rejected.max(axis=0) ** (k + 2)).mean()) for k in range(_MOST_SWEEPS)]
        sweeps = min(_MOST_SWEEPS, 1 + sum(share >= _SETTLED for share in left))
        error = left[-1] * (left[-1] >= _SETTLED)
        if self.surface.description:
            # Putting a draw back on its surface adds an error too: Sheppard's h²/12.
            coarse = self._gaps(rows).mean(axis=0) / x.std(axis=0)
            varies = (rows.values != rows.values[0]).any(axis=0)
            error += float(coarse[varies].max(initial=0)) ** 2 / 12
        return replace(self, sweeps=sweeps), error
