"""A claim of moments and bounds alone. It has no views, and tallies sums of powers instead."""

from collections.abc import Hashable, Iterator
from copy import copy
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...core.arrays import Draws, Floats
from ...core.errors import DrawcheckError
from ..cells.rounding import ULPS
from ..partial import Moments
from .views import Fault, Joint, Rows

# Separate sums are kept between these rows, which gives a running estimate in bounded memory.
STAGES = np.append(0, 2 ** np.arange(6, 45, 0.5)).astype(np.int64)


@dataclass(frozen=True)
class Sums:
    """Sums over the deviations d of some draws from a pivot, with a column for each element."""

    n: int
    # The sums of d, |d|, d², d⁴, and the square of the error that rounding may have left in d.
    totals: Floats
    least: Floats
    greatest: Floats

    def __add__(self, later: "Sums") -> "Sums":
        ends = np.minimum(self.least, later.least), np.maximum(self.greatest, later.greatest)
        return Sums(self.n + later.n, self.totals + later.totals, *ends)


class MomentLaw(Joint):
    """Its parameters are flat arrays. A mean or an sd that is not claimed is None."""

    continuous = False
    blind_spot = "Nothing else is claimed of the law."
    pivot: Floats
    unit: Floats

    def __init__(self, claim: Moments) -> None:
        given = {key: value for key, value in vars(claim).items() if value is not None}
        if not given:
            raise DrawcheckError("moments claims nothing: give it a mean, an sd, a low or a high")
        try:
            arrays = np.broadcast_arrays(*(np.asarray(each, float) for each in given.values()))
        except (TypeError, ValueError, OverflowError):
            raise DrawcheckError("moments takes numbers, or arrays of one shape") from None
        self.name, self.shape, size = repr(claim), arrays[0].shape, arrays[0].size
        flat = dict(zip(given, map(np.ravel, arrays), strict=True))
        self.mean, self.sd = flat.get("mean"), flat.get("sd")
        self.low = flat.get("low", np.full(size, -np.inf))
        self.high = flat.get("high", np.full(size, np.inf))
        with np.errstate(all="ignore"):
            for why in self._impossible():
                raise DrawcheckError(f"impossible parameters in {self.name}: {why}")
        if self.mean is not None and self.sd is not None:
            self.low, self.high = np.where(self.sd == 0, self.mean, [self.low, self.high])
        sizes = np.nan_to_num(np.abs(list(flat.values())), posinf=0)
        # An element that is pinned, as the end of a bridge is, may be what cancellation leaves.
        self.magnitude = ((self.low == self.high) * sizes.max()).reshape(self.shape)
        self.bounded = bool(np.isfinite([self.low, self.high]).all())
        if not self.bounded and (self.mean is not None or self.sd is not None):
            self.blind_spot = "If a few draws carry its sum, a biased run is inconclusive instead."

    def _impossible(self) -> Iterator[str]:
        mean, low, high = self.mean, self.low, self.high
        if not (low.size and np.all((low <= high) & (low < np.inf) & (high > -np.inf))):
            yield "no value lies from low to high"
        if mean is not None and not np.all(np.isfinite(mean) & (low <= mean) & (mean <= high)):
            yield "the mean must be finite, and lie from low to high"
        if self.sd is not None:
            if not np.all(
                np.isfinite(self.sd) & ((self.sd > 0) | (self.sd == 0) & (mean is not None))
            ):
                yield "the sd must be finite and above 0, or else 0 with a mean"
            # The Popoviciu and Bhatia–Davis inequalities. A claim may be rounded to 7 digits.
            widest = (high - low) / 2 if mean is None else np.sqrt((high - mean) * (mean - low))
            if np.any(self.sd > widest * (1 + 1e-6)):
                yield "no law within those bounds has so large an sd"

    def number(self, j: int) -> str:
        return super().number(j) or "the value"

    def centred(self, first: Draws) -> "MomentLaw":
        """The law with a pivot and a unit from the first draws, so no sum cancels or overflows."""
        law, x = copy(self), first.reshape(len(first), -1).astype(float)
        with np.errstate(all="ignore"):
            possible = np.isfinite(x := np.clip(x, self.low, self.high))
            law.pivot = (x / np.maximum(possible.sum(axis=0), 1)).sum(axis=0, where=possible)
            extent = np.abs(x / 2 - law.pivot / 2).max(axis=0, where=possible, initial=0)
        law.unit = np.where(extent > 0, extent, 1.0)
        return law

    def faults(self, rows: Rows) -> Iterator[Fault]:
        low, high = self.low.reshape(self.shape), self.high.reshape(self.shape)
        of_low, of_high = ("" if self.shape else f" of {end:g}" for end in (low, high))
        # Rounding is worked out only for a block that needs it.
        if (rows.values < low).any():
            yield f"below the claimed low{of_low}", rows.x.high < low
        if (rows.values > high).any():
            yield f"above the claimed high{of_high}", rows.x.low > high

    def sums(self, rows: Rows, row: int) -> Iterator[tuple[Hashable, Sums]]:
        x, written = rows.values.reshape(len(rows.values), -1).astype(float), rows.precision
        error = ULPS * written.eps * np.abs(x) + (written.step(x) / 2 if written.rounded else 0)
        d, error = (np.ascontiguousarray((each / self.unit).T) for each in (x - self.pivot, error))
        for stage, (start, stop) in enumerate(pairwise(np.clip(STAGES - row, 0, len(x)))):
            if start < stop:
                square = (part := d[:, start:stop]) ** 2
                terms = part, np.abs(part), square, square**2, error[:, start:stop] ** 2
                totals = np.array([each.sum(axis=1) for each in terms])
                yield ("sums", stage), Sums(int(stop - start), totals, part.min(1), part.max(1))
