"""Laws that give their Rosenblatt transform: each coordinate's CDF, given the earlier ones."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from ...core.arrays import Floats
from ...core.errors import DrawcheckError
from ...core.findings import Outcome
from ...core.usercode import blamed_on
from ..adapt import law_name
from ..protocols import JointLaw
from .intervals import Interval
from .views import Fault, Joint, Rows, Views, margins, view

KENDALL = "kendall-tau"


def coordinate(j: int) -> str:
    return f"coordinate {j + 1}"


def conditional(j: int) -> str:
    return f"{coordinate(j)}, given the earlier ones" if j else coordinate(j)


def is_fine(rows: Rows) -> bool:
    return rows.precision.dtype == "float64" and not rows.precision.rounded


def concordance(tau: float) -> Views:
    """Pairs that share no vector agree independently, with a chance that τ gives."""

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
            f"Kendall's τ of the first two coordinates is {slope * outcome.observed - sign:.4f}, "
            f"where the law has {tau:.4f}"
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

    def _at(self, points: NDArray[Any]) -> Floats:
        with blamed_on("the law's rosenblatt"):
            return np.asarray(self.law.rosenblatt(points), float).reshape(points.shape)

    def _transform(self, rows: Rows) -> Floats:
        return self._at(rows.values)

    def _nudged(self, rows: Rows) -> Iterator[Floats]:
        """The transform with one coordinate at a time at either end of its rounding."""
        for j in range(self.dimension):
            for end in (rows.x.low, rows.x.high):
                points = rows.values.astype(float)
                points[:, j] = end[:, j]
                yield self._at(points)

    def _conditionals(self, rows: Rows) -> Interval:
        middle = rows.once(self._transform)
        if is_fine(rows):
            return Interval.around(middle, 2.0**-24)
        return Interval.around(middle, sum(np.abs(u - middle) for u in self._nudged(rows)))

    def faults(self, rows: Rows) -> Iterator[Fault]:
        outside: Any = ~np.isfinite(rows.once(self._transform)).all(axis=1)
        if outside.any() and not is_fine(rows):
            near = Rows(rows.values[outside], rows.precision, rows.rng)
            # A corner of the support may be reached only by moving every coordinate.
            inward = np.median(rows.values, axis=0) > near.values
            tries = [*self._nudged(near), self._at(np.where(inward, near.x.high, near.x.low))]
            outside[outside] = ~np.isfinite(tries).all(axis=2).any(axis=0)
        yield "outside the support", outside

    def views(self, pilot: NDArray[Any]) -> list[Views]:
        size, found = self.dimension, []
        if self.margins:
            found.append(margins(list(self.margins), self.shape, coordinate))
        if self.tau is not None:
            found.append(concordance(self.tau))

        def name(j: int) -> str:
            return f"the law's CDF at {conditional(j)}"

        given = Views(
            "conditionals", size, name, stats.uniform(), self._conditionals, "conditionals"
        )
        return [*found, given]

    def uniforms(self, rows: Rows) -> Floats | None:
        return rows.once(self._transform) if is_fine(rows) else None
