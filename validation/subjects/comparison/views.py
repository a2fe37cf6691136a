"""The views on which two targets are compared, when no law is given.

Those that are computed from several numbers are fitted to a pilot of both targets' draws, and count
only the others. So the choice leaves every way of dealing the draws as likely as any other.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import combinations

import numpy as np

from ...core.arrays import Curve, Draws, Floats, Indices
from ...laws.joint.views import Fault, Joint, Read, Rows, Views, ulps_of
from ...laws.precision import Precision
from ...samplers.objects import residues

# These bound the time: the elements, pairs of elements and random projections that are compared.
MOST_MARGINS = 4096
_MOST_PAIRS = 64
_RANDOM_DIRECTIONS = 12
# Principal directions need a covariance matrix, which is slow beyond this.
_WIDEST_FOR_AXES = 512
# The pilot of each target: eight draws for each of so many dimensions, or an eighth of all.
_PILOT = 8 * _WIDEST_FOR_AXES
# Standard scores stop here, so that no sum is ruled by one heavy tail.
_FURTHEST = 4.0
# In standard scores, the error of a right method such as a matrix factorisation.
_ARITHMETIC = 1e-7


def flat(rows: Rows) -> Draws:
    return rows.values.reshape(len(rows.values), -1)


def compared(names: Sequence[str], read: Read, error: float | Floats = 0.0) -> Views:
    """Views that are set against a second sample, in which each check is a finding of its own."""
    return Views("", len(names), names.__getitem__, None, read, error=error)


def _residues_of(columns: Indices, modulus: int, rows: Rows) -> Draws:
    return np.asarray(flat(rows)[:, columns] % modulus)


def _are_integers(draws: Draws, precision: Precision) -> bool:
    """Floats count if they are whole, and their type holds every integer of their size."""
    if draws.dtype.kind != "f":
        return True
    largest = np.abs(draws).max(initial=1).astype(float)
    gap = max(precision.ulp(largest), precision.step(largest))
    return bool(gap <= 1 and (np.rint(draws) == draws).all())


class Unknown(Joint):
    """Whatever law the two targets have. `firsts` and `precisions` have one item for each."""

    finite = False
    most_pairs = _MOST_PAIRS

    def __init__(
        self,
        shape: tuple[int, ...],
        firsts: Sequence[Draws],
        precisions: Sequence[Precision],
        names: Sequence[str] = (),
    ) -> None:
        self.name, self.shape, self.names = "the reference's law", shape, names
        self.precisions = precisions
        self.integers = all(map(_are_integers, firsts, precisions))
        self.pilot = min(_PILOT, *(len(first) // 8 for first in firsts))
        combined = "Dependence between elements is seen only through those quantities."
        self.blind_spot = combined * (self.dimension > 1)

    @property
    def cost(self) -> int:
        return max(self.dimension, 2 * _MOST_PAIRS) if self.dimension > 1 else 1

    def number(self, j: int) -> str:
        return self.names[j] if self.names else super().number(j)

    def faults(self, rows: Rows) -> Iterator[Fault]:
        if rows.values.dtype.kind == "f":
            yield "NaN", np.isnan(rows.values)

    def _rounding_noise(self, pilot: Floats) -> Floats:
        """How far from 0 each column may lie that holds only what cancellation leaves; else 0.

        Such values are tiny beside those of the other columns, and have few digits, or at least
        repeat on both sides of 0. A column that is merely in small units has all of its digits.
        """
        if not len(pilot) or self.dimension == 1:
            return np.zeros(self.dimension)
        sizes = np.abs(pilot).max(axis=0)
        kinds = [
            max((p.column(j) for p in self.precisions), key=lambda p: p.eps)
            for j in range(sizes.size)
        ]
        eps, ulps = np.array([(kind.eps, ulps_of(kind)) for kind in kinds]).T
        room = np.minimum(ulps * eps * np.median(sizes[sizes >= np.median(sizes)]), np.sqrt(eps))
        found = np.zeros(sizes.size)
        for j in np.flatnonzero((sizes > 0) & (sizes <= room)):
            # "Few digits" means that nine values in ten use no more than half of the mantissa.
            short = np.mean(np.frexp(pilot[:, j])[0] % np.sqrt(eps[j]) == 0) > 0.9
            values = np.unique(pilot[:, j])
            found[j] = room[j] * (
                short or (2 * values.size < len(pilot) and values[0] < 0 < values[-1])
            )
        return found

    def _scores(self, rows: Rows) -> Floats:
        return self._scaled(flat(rows))

    def _scaled(self, x: Draws) -> Floats:
        scores = np.clip((x - self.centre) / self.spread, -_FURTHEST, _FURTHEST)
        return np.asarray(np.nan_to_num(scores[:, self.numbers], copy=False))

    def _computed(self, names: list[str], read: Curve, error: Floats) -> Views:
        return compared(names, lambda rows: read(rows.once(self._scores)), error)

    def _of_pairs(self, errors: Floats, rng: np.random.Generator) -> Iterator[Views]:
        width = errors.size
        if width * (width - 1) // 2 <= self.most_pairs:
            pairs = list(combinations(range(width), 2))
        else:
            starts = np.linspace(0, width - 2, self.most_pairs // 2).astype(int).tolist()
            distant = [sorted(rng.choice(width, 2, replace=False).tolist()) for _ in starts]
            pairs = sorted({(i, i + 1) for i in starts} | {(i, j) for i, j in distant})
        one, other = np.array(pairs).T
        both = [" and ".join(map(self.number, self.numbers[list(pair)])) for pair in pairs]
        error = errors[one] + errors[other]
        differences = [f"the scaled difference of {each}" for each in both]
        yield self._computed(differences, lambda z: z[:, one] - z[:, other], error)
        products = [f"the scaled product of {each}" for each in both]
        yield self._computed(products, lambda z: z[:, one] * z[:, other], _FURTHEST * error)

    def _directions(self, scores: Floats, errors: Floats, rng: np.random.Generator) -> Views:
        width = errors.size
        found = {
            "the scaled sum of the elements": np.ones(width),
            "the trend along the elements": np.linspace(-1, 1, width),
        }
        for k in range(_RANDOM_DIRECTIONS):
            found[f"random projection {k + 1}"] = rng.standard_normal(width)
        if width <= _WIDEST_FOR_AXES:
            axes = np.linalg.eigh(np.cov(scores.T))[1].T
            found["the direction in which the draws vary least"] = axes[0]
            found["the direction in which the draws vary most"] = axes[-1]
        weights = np.array(list(found.values())).T
        return self._computed(list(found), lambda z: z @ weights, errors @ np.abs(weights))

    def _of_whole_rows(self, errors: Floats) -> Views:
        """Views of all elements at once. A product's error is each factor's, times the others.

        No score exceeds F = `_FURTHEST`, so sums of products of two are off by at most 2F times the
        total error, and those of three by 3F².
        """
        largest, squared = float(errors.max()), 2 * _FURTHEST * float(errors.sum())
        found: dict[str, tuple[Curve, float]] = {
            "the largest scaled element": (lambda z: z.max(1), largest),
            "the least scaled element": (lambda z: z.min(1), largest),
            "the squared distance from the centre": (lambda z: (z * z).sum(1), squared),
            "the sum of products of neighbouring elements": (
                lambda z: (z[:, 1:] * z[:, :-1]).sum(1),
                squared,
            ),
        }
        if errors.size > 2:
            found["the sum of products of three neighbouring elements"] = (
                lambda z: (z[:, 2:] * z[:, 1:-1] * z[:, :-2]).sum(1),
                1.5 * _FURTHEST * squared,
            )
        reads, error = zip(*found.values(), strict=True)
        return self._computed(
            list(found), lambda z: np.column_stack([read(z) for read in reads]), np.array(error)
        )

    def _of_integers(self, pilot: Floats) -> Iterator[Views]:
        """These jump, so only whole numbers are sure to give them alike."""
        for modulus, wide, names in residues(np.ptp(pilot, axis=0), self.number):
            yield compared(names, partial(_residues_of, wide, modulus))

        def counts(rows: Rows) -> Draws:
            x = flat(rows)
            marks = (x[:, 1:] > x[:, :-1], x == np.arange(x.shape[1]), np.diff(np.sort(x)) == 0)
            return np.column_stack([each.sum(1) for each in marks])

        if self.dimension > 1:
            what = ("rises", "items in their place", "repeated items")
            yield compared([f"the number of {each}" for each in what], counts)

    def _together(self, pilot: Draws, numbers: Indices, noise: Floats) -> list[Views]:
        """Views of the standard scores of these columns."""
        self.numbers, rng = numbers, np.random.default_rng(1)
        # A quarter of any float can be added to another without overflow.
        sample = np.nan_to_num(pilot.astype(float), nan=np.nan) / 4
        sample[:, np.isnan(sample).all(axis=0)] = 0
        quantile = np.nanquantile if np.isnan(sample).any() else np.quantile
        # The spread is a quarter of the range of the central 98%: 1.16 σ for a normal law.
        least, low, centre, high, most = quantile(sample, [0, 0.01, 0.5, 0.99, 1], axis=0)
        spread = np.where(high > low, high - low, np.where(most > least, most - least, 1))
        self.centre, self.spread = 4 * centre, np.where(noise > 0, np.inf, spread)
        size = (np.abs(self.centre) + _FURTHEST * spread)[None]
        # A step of a fifth of the spread, as of whole numbers, is no way of writing but the law's.
        steps = [each.step(size) * (each.step(size) < spread / 5) for each in self.precisions]
        # A computed draw may be off by a few units in the last place.
        gaps = 4 * np.maximum(*(each.ulp(size) for each in self.precisions))
        self.errors = _ARITHMETIC + ((gaps + np.maximum(*steps) / 2) / self.spread)[0]
        if (errors := self.errors[numbers]).size < 2:
            return []
        directions = self._directions(self._scaled(4 * sample), errors, rng)
        return [*self._of_pairs(errors, rng), directions, self._of_whole_rows(errors)]

    def views(self, pilot: Draws) -> list[Views]:
        # The random choices need only be unrelated to the draws.
        width, rng = self.dimension, np.random.default_rng(0)
        chosen = np.sort(rng.choice(width, min(width, MOST_MARGINS), replace=False))
        sample = np.nan_to_num(pilot.reshape(-1, width).astype(float)) / 4  # As in `_together`.
        noise = self._rounding_noise(4 * sample)
        found = [compared(list(map(self.number, chosen.tolist())), chosen, 2 * noise[chosen])]
        if len(sample) < 2:
            return found
        if width > 1:
            found += self._together(4 * sample, np.arange(width), noise)
        return [*found, *self._of_integers(sample * 4)] if self.integers else found
