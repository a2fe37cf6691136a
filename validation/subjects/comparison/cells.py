"""Cells for two targets, cut from their pooled draws, that allow their last bits to differ."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...laws.labels import Codes
from ...laws.precision import Precision

CELLS = 1024
# Two right ways to compute a value may differ by this many units in the last place.
_ULPS = 2


def coarser(pooled: NDArray[Any], precisions: list[Precision]) -> Precision:
    """The rounding to see both targets through. `pooled` is finite and in order.

    Whole numbers, or a rounding that leaves few values, are a different law and no way of writing.
    """
    if pooled.dtype.kind != "f" or not pooled.size:
        return Precision()
    if len(set(precisions)) == 1:
        return Precision(precisions[0].dtype)
    marks = pooled[(np.linspace(0.01, 0.99, 99) * pooled.size).astype(int)].astype(float)
    steps = {p: float(np.median(p.step(marks))) for p in precisions if p.decimals != 0}
    fine = [p for p, step in steps.items() if step <= (marks[-1] - marks[0]) / 20]
    dtype = min((p.dtype for p in fine), key=_last_place, default="float64")
    return replace(max(fine, key=steps.__getitem__, default=Precision()), dtype=dtype)


def _last_place(dtype: str) -> float:
    return -float(Precision(dtype).ulp(np.ones(())))


@dataclass(frozen=True)
class Cells:
    """A cell is all above one edge and up to the next. A draw within `reach` of an edge may
    belong on either side of it."""

    edges: NDArray[Any]
    reach: NDArray[Any]
    # The edges as the user would write them.
    shown: NDArray[Any]
    # How many cells the bulk was cut into.
    fineness: int
    # Set if the values stand for labels.
    codes: Codes | None = None

    @staticmethod
    def of(pooled: NDArray[Any], precision: Precision, error: float, fineness: int) -> "Cells":
        """Quantiles of draws that are finite and in order, halving into each tail.

        `error` is how far a value may be off, beyond what its precision explains.
        """
        if not pooled.size:
            return Cells(pooled, pooled, pooled, fineness)
        tails = 2 ** np.arange(max(1, pooled.size // fineness).bit_length())
        bulk = np.arange(fineness) * pooled.size // fineness
        marks = np.unique(pooled[np.concatenate([bulk, tails - 1, pooled.size - tails])])
        if pooled.dtype.kind == "f" and 10 * np.count_nonzero(np.diff(pooled)) < pooled.size:
            # Values on a grid are off by the last bit of the grid, even at 0: 3·0.1 − 0.3.
            error += _ULPS * float(precision.ulp(np.abs(pooled[bulk]).max().astype(float)))

        def reach(at: NDArray[Any]) -> NDArray[Any]:
            if at.dtype.kind != "f":
                return np.zeros_like(at)
            return _ULPS * precision.ulp(at.astype(float)) + error

        # The value before a heavy one is an edge too, so that the heavy one has a cell to itself.
        first = np.searchsorted(pooled, marks - 2 * reach(marks))
        heavy = (
            np.searchsorted(pooled, marks + reach(marks), "right") - first > pooled.size / fineness
        )
        marks = np.union1d(marks, pooled[np.maximum(first[heavy] - 1, 0)])
        near = reach(marks)
        # An edge lies clear of its value, which may be an atom.
        edges = marks + 2 * near
        if precision.rounded:
            step = precision.step(marks.astype(float))
            between = step > 8 * near
            near = np.where(between, near, near + step / 2)
            edges = np.where(between, precision.snap(marks.astype(float)), marks + 2 * near)
            marks = np.where(between, edges, marks)
        edges, kept = np.unique(edges, return_index=True)
        return Cells(edges, near[kept], marks[kept], fineness)

    def count(self, values: NDArray[Any]) -> NDArray[np.int64]:
        """The draws before each cut: at the least, as they fell, and at the most."""
        ordered = np.sort(values)
        places = (self.edges - self.reach, self.edges, self.edges + self.reach)
        counts = np.zeros((3, self.edges.size + 2), np.int64)
        counts[:, 1:-1], counts[:, -1] = np.searchsorted(ordered, places, "right"), ordered.size
        return counts

    def _spelled(self, edge: int) -> str:
        value = self.shown[edge].item()
        return self.codes.spell(value) if self.codes else f"{value:.10g}"

    def place(self, first: int, stop: int) -> str:
        inner = stop <= self.shown.size
        whole = inner and stop == first + 1 and self.shown.dtype.kind != "f"
        if whole and first and self.shown[first] - self.shown[first - 1] == 1:
            return f"equal to {self._spelled(first)}"
        lower = f"above {self._spelled(first - 1)}" if first else ""
        upper = f"up to {self._spelled(stop - 1)}" if inner else ""
        return " and ".join(filter(None, (lower, upper))) + " alphabetically" * bool(self.codes)
