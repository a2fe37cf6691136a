"""The Dirichlet law."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from .intervals import Interval
from .transformed import coordinate
from .views import Fault, Joint, Rows, Views, groups, margins, vector, written


class Dirichlet(Joint):
    # Breaking a stick leaves each piece with an error on the scale of the whole.
    magnitude = 1.0

    def __init__(self, frozen: Any) -> None:
        self.alpha = vector(frozen.alpha, "alpha")
        self.name, self.shape = written("dirichlet", frozen.alpha), self.alpha.shape

    def faults(self, rows: Rows) -> Iterator[Fault]:
        yield "outside [0, 1]", (rows.x.high < 0) | (rows.x.low > 1)
        yield "not of sum 1", rows.x.sum().misses(1, rows.radius)

    def _shares(self, rows: Rows) -> Interval:
        x = rows.x.clip(0, 1)
        own, rest = x[:, :-1], x[:, 1:].sums_from()
        return Interval(own.low / (own.low + rest.high), own.high / (own.high + rest.low))

    def views(self, pilot: NDArray[Any]) -> list[Views]:
        alpha, size = self.alpha, self.dimension
        later = np.cumsum(alpha[::-1])[-2::-1]
        others = np.append(later, 0) + np.append(0, np.cumsum(alpha[:-1]))
        found = [
            margins(stats.beta(alpha, others), self.shape, coordinate),
            Views(
                "conditionals",
                size - 1,
                lambda j: f"the share of {coordinate(j)} in what the earlier ones leave",
                stats.beta(alpha[:-1], later),
                self._shares,
                "shares",
            ),
        ]
        if size > 3:
            names, members = groups(size, "coordinates")
            law = stats.beta(alpha @ members, alpha @ (1 - members))
            found.append(Views("sums", len(names), names.__getitem__, law, lambda r: r.x @ members))
        return found
