"""A sum of whole multiples of draws that is constant modulo 1, and the hyperplanes it makes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats, Words
from ...core.findings import series
from ...core.result import Figure
from .confirm import SHORTEST_SEARCH, confirm, shuffled
from .words import BitOutcome

# Enough to show planes, and few enough to keep a picture small.
_MOST_DOTS = 1500
# More planes than this cannot be told apart in a picture, so they are folded onto a few.
_MOST_DRAWN, _FOLDED = 32, 8


def _turns(fractions: Words) -> NDArray[np.complex128]:
    """Points on the unit circle."""
    return np.asarray(np.exp(2j * math.pi * 2.0**-64 * fractions))


def _sums(terms: Mapping[int, int], stream: Words, start: int, draws: Words) -> Words:
    total = np.zeros(draws.size, np.uint64)
    for lag, weight in terms.items():
        total += np.uint64(weight % 2**64) * (stream[start - lag :][: draws.size] if lag else draws)
    return total


def equation(terms: Mapping[int, int]) -> str:
    """As in "u[i] − 6·u[i−1] + 9·u[i−2]"."""
    text = ""
    for lag, weight in sorted(terms.items()):
        times = "" if abs(weight) == 1 else f"{abs(weight)}·"
        text += f" {'−' if weight < 0 else '+'} {times}u[i{f'−{lag}' if lag else ''}]"
    return text.removeprefix(" +").strip()


@dataclass(frozen=True)
class Planes:
    # The whole multiples, by how far back their draw lies. That of the latest draw is positive.
    terms: Mapping[int, int]
    # The constant, as a fraction of 1.
    offset: float
    # How much better the search's draws kept to it in order than shuffled: 1 at best, 0 by chance.
    strength: float

    @staticmethod
    def of(terms: Mapping[int, int], searched: Words) -> "Planes":
        latest = min(lag for lag, weight in terms.items() if weight)
        sign = 1 if terms[latest] > 0 else -1
        terms = {lag - latest: sign * weight for lag, weight in terms.items() if weight}
        longest = max(terms)
        searched = searched[-longest - SHORTEST_SEARCH :]
        mean, by_chance = (
            _turns(_sums(terms, searched, longest, draws)).mean()
            for draws in (searched[longest:], shuffled(searched[longest:]))
        )
        return Planes(terms, float(np.angle(mean)) / math.tau, float(abs(mean) - abs(by_chance)))

    @property
    def span(self) -> int:
        return max(self.terms) + 1

    @property
    def distance(self) -> float:
        return 1 / math.hypot(*self.terms.values())

    @property
    def count(self) -> int:
        """The planes that cut the unit cube. With a constant of 0, the last only touches it."""
        # The constant is estimated from rounded draws, so it is 0 only to within a tolerance.
        return sum(map(abs, self.terms.values())) - (abs(self.offset) < 1e-6)

    def fit(self, stream: Words, start: int, draws: Words) -> Floats:
        turns = _turns(_sums(self.terms, stream, start, draws))
        return np.asarray((1 + (turns * np.exp(-1j * math.tau * self.offset)).real) / 2)

    def confirmed(self, stream: Words, start: int, check: str, claim: str) -> BitOutcome:
        """The outcome of testing the planes on the draws from `start` on. `claim` states them."""
        trial = confirm(self, stream, start)
        # This is the Fourier coefficient of the fresh tuples at the planes' normal.
        score = 2 * trial.fresh - 1
        detail = (
            f"{claim} modulo 1, and {trial.count:,} fresh draws fit that with a score of "
            f"{score:.2f} out of 1, where independent draws score 0"
        )
        figure = self._figure(stream, start, check)
        return BitOutcome(trial.p_value, detail, score, figure=figure, span=self.span)

    def _figure(self, stream: Words, start: int, check: str) -> Figure:
        """The tuples from `start` on, with the planes seen edge-on."""
        count = min(_MOST_DOTS, stream.size - start)
        columns = {lag: stream[start - lag :][:count].astype(object) for lag in self.terms}
        sums = sum(weight * columns[lag] for lag, weight in self.terms.items())
        sums -= round(self.offset * 2**64)
        caption = (
            f"Each dot is a tuple of {len(self.terms)} draws, seen along the planes that they lie "
            "on. Independent draws would leave no gaps."
        )
        label = equation(self.terms) if len(self.terms) <= 3 else "the sum in the finding"
        if self.count > _MOST_DRAWN:
            sums = (sums + 2**63) % (_FOLDED << 64) - 2**63
            caption += f" The planes are too many to draw, so each line holds every {_FOLDED}th."
            label = f"the sum in the finding, modulo {_FOLDED}"
        # Further decimals would be lost within a pixel, and would enlarge the report.
        heights = np.round(np.asarray(sums / 2**64, float), 3)
        dots = series(
            "tuples", "dots", "observed", np.round(columns[0].astype(float) / 2**64, 4), heights
        )
        return Figure("The hyperplanes, edge-on", caption, "u[i]", label, (dots,), shows=(check,))
