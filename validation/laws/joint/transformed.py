"""Laws that give their Rosenblatt transform: each coordinate's CDF, given the earlier ones."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...core.arrays import Draws, Floats
from ...core.errors import DrawcheckError
from ...core.findings import Outcome
from ...core.usercode import blamed_on
from ..adapt import law_name
from ..protocols import JointLaw
from .common_views import conditional_cdfs, coordinate
from .intervals import Interval
from .views import Fault, Joint, Rows, Views, margins, once_per_block, view

KENDALL = "kendall-tau"
# The error allowed in the transform of float64 draws: half of their digits, and a little more.
_TRANSFORM_ERROR = 2.0**-24


def concordance(tau: float) -> Views:
    """Disjoint pairs of vectors are concordant independently, with probability (1 + τ)/2."""

    def agree(rows: Rows) -> Interval:
        half = len(rows.values) // 2
        signs = (rows.x[:half, :2] - rows.x[half : 2 * half, :2]).map(np.sign)
        product = signs[:, 0] * signs[:, 1]
        return Interval((product.low > 0) * 1.0, (product.high >= 0) * 1.0)

    def as_tau(j: int, check: str, outcome: Outcome) -> Outcome | None:
        if outcome.cells is None or outcome.observed is None or not outcome.trials:
            return None
        # The count is of the pairs that agree, or of those that do not.
        sign = 1 if outcome.cells[0] else -1
        slope = 2 * sign / outcome.trials
        detail = (
            "the first two elements have a rank correlation (Kendall's τ) of "
            f"{slope * outcome.observed - sign:.4f}, where the law has {tau:.4f}"
        )
        return replace(outcome, detail=detail, reported=(slope, -sign))

    masses, name = np.array([1 - tau, 1 + tau]) / 2, "agreement of two vectors"
    return view(KENDALL, name, masses, agree, unit="pair", checks=("cells",), words=as_tau)


class Transformed(Joint):
    def __init__(self, law: JointLaw) -> None:
        if not isinstance(getattr(law, "dimension", None), int) or law.dimension < 2:
            raise DrawcheckError("a joint law needs a `dimension` of 2 or more beside `rosenblatt`")
        self.law, self.name, self.shape = law, law_name(law), (law.dimension,)
        self.margins, self.tau = getattr(law, "margins", None), getattr(law, "kendall_tau", None)
        if not self.margins:
            self.skips += (("margins", "the law does not give its margins"),)
        if self.tau is None:
            self.skips += ((KENDALL, "the law does not give its τ"),)

    def _at(self, points: Draws) -> Floats:
        with blamed_on("the law's rosenblatt"):
            return np.asarray(self.law.rosenblatt(points), float).reshape(points.shape)

    @once_per_block
    def _transform(self, rows: Rows) -> Floats:
        return self._at(rows.values)

    def _perturbed(self, rows: Rows) -> Iterator[Floats]:
        """The transform with one coordinate at a time at either end of its rounding interval."""
        for j in range(self.dimension):
            for end in (rows.x.low, rows.x.high):
                points = rows.values.astype(float)
                points[:, j] = end[:, j]
                yield self._at(points)

    def _conditionals(self, rows: Rows) -> Interval:
        middle = self._transform(rows)
        if rows.full_precision:
            return Interval.around(middle, _TRANSFORM_ERROR)
        return Interval.around(middle, sum(np.abs(u - middle) for u in self._perturbed(rows)))

    def faults(self, rows: Rows) -> Iterator[Fault]:
        outside = np.asarray(~np.isfinite(self._transform(rows)).all(axis=1))
        if outside.any() and not rows.full_precision:
            near = Rows(rows.values[outside], rows.precision, rows.rng)
            # A corner of the support may be reached only by moving every coordinate.
            inward = np.median(rows.values, axis=0) > near.values
            tries = [*self._perturbed(near), self._at(np.where(inward, near.x.high, near.x.low))]
            outside[outside] = ~np.isfinite(tries).all(axis=2).any(axis=0)
        yield "outside the support", outside

    def views(self, pilot: Draws) -> list[Views]:
        found = [margins(list(self.margins), self.shape, coordinate)] if self.margins else []
        if self.tau is not None:
            found.append(concordance(self.tau))
        return [*found, conditional_cdfs(self.dimension, coordinate, self._conditionals)]

    def uniforms(self, rows: Rows) -> Floats | None:
        return self._transform(rows) if rows.full_precision else None
