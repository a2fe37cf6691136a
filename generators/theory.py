"""The exact cost of a method in theory, with which its metered work is compared."""

from dataclasses import dataclass

import numpy as np

from ._types import Floats, Ints


@dataclass(frozen=True)
class CountLaw:
    """The exact law of the work for one delivery (a draw, or a pair).

    The table leaves out at most 1e-30 of the probability.
    """

    values: Ints
    probabilities: Floats
    formula: str
    # A textbook shortcut for the mean. It is shown beside the exact mean and never tested.
    approximation: float | None = None
    approximation_formula: str = ""

    @property
    def mean(self) -> float:
        return float(self.values @ self.probabilities)

    @classmethod
    def constant(cls, count: int) -> "CountLaw":
        return cls(np.array([count], np.int64), np.ones(1), str(count))


@dataclass(frozen=True)
class Theory:
    """The claims that a method makes about its cost; None where it makes none."""

    # The rejection constant c in use: proposals are accepted at the rate 1/c.
    bound: float | None = None
    # sup f/g and where it is reached, when they are known.
    best_bound: float | None = None
    best_bound_at: float | None = None
    comparisons: CountLaw | None = None
    uniforms: CountLaw | None = None
