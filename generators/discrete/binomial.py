"""The binomial law, by the recurrence p(i + 1) = p(i)·(n − i)·p/((i + 1)·q)."""

from typing import Any

import numpy as np
import scipy

from .._arguments import describe, real, whole
from .search import Search, masses_about, reach

_LONGEST_SEARCH = 100_000


class BinomialSearch(Search):
    """The search counts the rarer outcome, so for p > ½ it runs down from n."""

    name = "binomial_search"
    summary = "Binomial, searched from 0, or from n when p > ½"
    cost = "1 + n·min(p, q) comparisons"

    def __init__(self, n: int, p: float = 0.5) -> None:
        self.n, self.p = whole("n", n, 0, 2**53), real("p", p, 0, 1)
        n, rare = self.n, min(self.p, 1 - self.p)
        if n * rare > _LONGEST_SEARCH:
            raise ValueError(
                f"{self.name} serves n·min(p, q) up to {_LONGEST_SEARCH}; "
                f"use table_guide(binom({n}, {describe(p)}))"
            )
        odds, high = rare / (1 - rare), min(n, int(n * rare) + reach(n * rare))
        masses = masses_about(int(n * rare), 0, high, lambda i: (n - i) * odds / (i + 1))
        counts = np.arange(high + 1, dtype=np.int64)
        self._formula = "1 + nq" if self.p > 0.5 else "1 + np"
        self._prepare(n - counts if self.p > 0.5 else counts, masses)

    def _law(self) -> Any:
        return scipy.stats.binom(self.n, self.p)
