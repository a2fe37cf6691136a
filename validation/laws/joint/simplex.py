"""The Dirichlet law."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ...core.arrays import Draws
from .common_views import coordinate, partial_sums
from .intervals import Interval, tail_sums
from .views import Fault, Joint, Rows, Views, margins, vector


class Dirichlet(Joint):
    # Stick-breaking leaves each share with a rounding error on the scale of their sum.
    magnitude = 1.0

    def __init__(self, alpha: ArrayLike) -> None:
        self.alpha = vector(alpha, "alpha")
        self.shape = self.alpha.shape

    def faults(self, rows: Rows) -> Iterator[Fault]:
        yield "outside [0, 1]", (rows.x.high < 0) | (rows.x.low > 1)
        yield "not of sum 1", rows.x.sum().misses(1, rows.equation_error)

    def _shares(self, rows: Rows) -> Interval:
        """The stick-breaking fractions, which are independent betas."""
        x = rows.x.clip(0, 1)
        own, rest = x[:, :-1], x[:, 1:].map(tail_sums)
        return Interval(own.low / (own.low + rest.high), own.high / (own.high + rest.low))

    def views(self, pilot: Draws) -> list[Views]:
        alpha, size = self.alpha, self.dimension
        later = tail_sums(alpha)[1:]
        others = np.append(later, 0) + np.append(0, np.cumsum(alpha[:-1]))

        def name(j: int) -> str:
            return f"the share of {coordinate(j)} in what the earlier ones leave"

        fractions = stats.beta(alpha[:-1], later)
        found = [
            margins(stats.beta(alpha, others), self.shape, coordinate),
            Views("conditionals", size - 1, name, fractions, self._shares, "shares"),
        ]
        if size > 3:  # With three, each sum is a coordinate or its complement.
            names, members = partial_sums(size, "coordinates")
            law = stats.beta(alpha @ members, alpha @ (1 - members))
            found.append(Views("sums", len(names), names.__getitem__, law, lambda r: r.x @ members))
        return found
