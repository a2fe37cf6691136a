"""What every check is given, and what it gives back."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.nulls import clopper_pearson
from ..core.words import amount, plural
from ..laws.grid import CLASSES, Grid
from .tallies.tally import Stretch, Tally


@dataclass(frozen=True)
class Outcome:
    """A p-value, already multiplied for the places where the check looked, and the worst place."""

    p_value: float
    detail: str
    observed: float | None = None
    expected: float | None = None
    # Set when `observed` counts successes in this many trials, which gives it an exact interval.
    trials: int | None = None
    # The first cell of the worst place, and the one after its last.
    cells: tuple[int, int] | None = None

    def interval(self, alpha: float) -> tuple[float, float] | None:
        if self.trials is None or self.observed is None:
            return None
        low, high = clopper_pearson(int(self.observed), self.trials, alpha)
        return low * self.trials, high * self.trials


class NotApplicable(Exception):
    """The check cannot be made; the message says why."""


def worst_of(outcomes: list[Outcome], otherwise: str) -> Outcome:
    """The most surprising of several looks, paid for by Bonferroni's inequality."""
    if not outcomes:
        raise NotApplicable(otherwise)
    worst = min(outcomes, key=lambda outcome: outcome.p_value)
    return replace(worst, p_value=min(1.0, worst.p_value * len(outcomes)))


def against(count: float, what: str, expected: float, noun: str = "draw") -> str:
    """As in "no draws above 4.0, where 133 were expected"."""
    return f"{plural(count, noun)} {what}, where {amount(expected)} were expected"


@dataclass(frozen=True)
class Evidence:
    grid: Grid
    tally: Tally
    stretch: Stretch
    # False when the user says that the order of the draws means nothing.
    in_order: bool = True

    @cached_property
    def cumulative(self) -> NDArray[np.int64]:
        """How many draws lie in the cells before each cut."""
        return np.append(0, np.cumsum(self.tally.cells.counts))

    @property
    def n(self) -> int:
        """The draws that the law can give; the others are the support check's alone."""
        return int(self.cumulative[-1])

    @cached_property
    def class_counts(self) -> NDArray[Any]:
        return np.bincount(self.grid.classes, self.tally.cells.counts, CLASSES)

    @cached_property
    def class_masses(self) -> NDArray[Any]:
        return np.bincount(self.grid.classes, self.grid.masses, CLASSES)

    @property
    def has_all_draws(self) -> bool:
        return self.stretch.values.size == self.n

    @property
    def all_differ(self) -> bool:
        """Whether no value of the stretch repeats. Discrete draws are not sorted to find out."""
        return not self.grid.law.discrete and not self.stretch.repeated[0].size

    def fair_stretch(self) -> Stretch:
        """The stretch, provided that it is a fair sample of the draws."""
        if not self.in_order and not self.has_all_draws:
            raise NotApplicable("the first draws are no fair sample when the order is not random")
        return self.stretch

    def class_place(self, first: int, stop: int) -> str:
        """Where the draws of classes `first` up to `stop` lie, in the user's units."""
        cells = np.searchsorted(self.grid.classes, [first, stop])
        return self.grid.place(int(cells[0]), int(cells[1]))
