"""The views on which two targets are compared, when no law is given.

Those that are computed from several numbers are fitted to a pilot of both targets' draws, and count
only the others. So the choice leaves every way of dealing the draws as likely as any other.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.nulls import Floats
from ...laws.joint.views import Fault, Joint, Rows, Views, ulps_of
from ...laws.labels import Codes
from ...laws.precision import Precision

MOST_MARGINS = 4096
_MOST_PAIRS = 64
_RANDOM_DIRECTIONS = 12
# Principal directions need a covariance matrix, which is dear beyond this.
_WIDEST_FOR_AXES = 512
# The pilot of each target: eight draws for each of so many dimensions, or an eighth of all.
_PILOT = 8 * _WIDEST_FOR_AXES
# Standard scores stop here, so that no sum is ruled by one heavy tail.
_FURTHEST = 4.0
# In standard scores, the error of a right method such as a matrix factorisation.
_ARITHMETIC = 1e-7
# Integers whose pilot spans over so many values are also compared by their last byte, since one
# that went through a float has lost it, and that is too fine for any cell to show.
_WIDE = 2**12


def _flat(rows: Rows) -> NDArray[Any]:
    return rows.values.reshape(len(rows.values), -1)


class Unknown(Joint):
    """Whatever law the two targets have. `firsts` and `precisions` have one item for each."""

    finite = False

    def __init__(
        self,
        shape: tuple[int, ...],
        firsts: Sequence[NDArray[Any]],
        precisions: Sequence[Precision],
        labels: Codes | None,
    ) -> None:
        self.name, self.shape, self.labels = "the reference's law", shape, labels
        self.precisions = precisions
        self.integers = all(first.dtype.kind != "f" for first in firsts)
        self.pilot = min(_PILOT, *(len(first) // 8 for first in firsts))
        combined = "Dependence between elements is seen only through those quantities."
        self.blind_spot = combined * (self.dimension > 1)

    @property
    def cost(self) -> int:
        return max(self.dimension, 2 * _MOST_PAIRS) if self.dimension > 1 else 1

    def faults(self, rows: Rows) -> Iterator[Fault]:
        if rows.values.dtype.kind == "f":
            yield "NaN", np.isnan(rows.values)

    def _residues(self, pilot: Floats) -> Floats:
        """How far from 0 each column may lie that holds only what cancellation leaves; else 0.

        Such values are tiny beside those of the other columns, and have so few digits that they
        repeat. A column that is merely in small units has all of its digits.
        """
        sizes = np.abs(pilot).max(axis=0)
        kinds = [
            max((p.column(j) for p in self.precisions), key=lambda p: p.eps)
            for j in range(sizes.size)
        ]
        eps, ulps = np.array([(kind.eps, ulps_of(kind)) for kind in kinds]).T
        room = np.minimum(ulps * eps * np.median(sizes[sizes >= np.median(sizes)]), np.sqrt(eps))
        found = np.zeros(sizes.size)
        for j in np.flatnonzero((sizes > 0) & (sizes <= room)):
            short = np.mean(np.frexp(pilot[:, j])[0] % np.sqrt(eps[j]) == 0) > 0.9
            found[j] = room[j] * (short or 2 * np.unique(pilot[:, j]).size < len(pilot))
        return found

    def _scores(self, rows: Rows) -> Floats:
        return np.asarray(np.clip((_flat(rows) - self.centre) / self.spread, -_FURTHEST, _FURTHEST))

    def _computed(self, names: list[str], read: Callable[[Floats], Any], error: Any) -> Views:
        def of_rows(rows: Rows) -> Any:
            return read(rows.once(self._scores))

        return Views("", len(names), names.__getitem__, None, of_rows, error=error)

    def _of_pairs(self, errors: Floats, rng: np.random.Generator) -> Iterator[Views]:
        width = errors.size
        if width * (width - 1) // 2 <= _MOST_PAIRS:
            pairs = list(combinations(range(width), 2))
        else:
            starts = np.linspace(0, width - 2, _MOST_PAIRS // 2).astype(int).tolist()
            distant = [sorted(rng.choice(width, 2, replace=False).tolist()) for _ in starts]
            pairs = sorted({(i, i + 1) for i in starts} | {(i, j) for i, j in distant})
        (one, other), both = (
            np.array(pairs).T,
            [f"{self.number(i)} and {self.number(j)}" for i, j in pairs],
        )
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
        largest, squared = float(errors.max()), 2 * _FURTHEST * float(errors.sum())
        found: dict[str, tuple[Callable[[Floats], Any], float]] = {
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
        wide = np.flatnonzero(np.ptp(pilot, axis=0) > _WIDE)[:_MOST_PAIRS]
        if wide.size and self.labels is None:
            names = [f"{self.number(j) or 'the draws'} modulo 256" for j in wide]
            yield Views("", wide.size, names.__getitem__, None, lambda r: _flat(r)[:, wide] % 256)

        def counts(rows: Rows) -> NDArray[Any]:
            x = _flat(rows)
            marks = (x[:, 1:] > x[:, :-1], x == np.arange(x.shape[1]), np.diff(np.sort(x)) == 0)
            return np.column_stack([each.sum(1) for each in marks])

        if self.dimension > 1:
            what = ("rises", "items in their place", "repeated items")
            yield Views("", 3, lambda j: f"the number of {what[j]}", None, counts)

    def views(self, pilot: NDArray[Any]) -> list[Views]:
        # The random choices need only be unrelated to the draws.
        width, rng = self.dimension, np.random.default_rng(0)
        chosen = np.sort(rng.choice(width, min(width, MOST_MARGINS), replace=False))
        # A quarter of any float can be added to another without overflow.
        sample = np.nan_to_num(pilot.reshape(-1, width).astype(float)) / 4
        residues = self._residues(4 * sample) if len(sample) and width > 1 else np.zeros(width)
        found = [
            Views(
                "",
                chosen.size,
                lambda j: self.number(int(chosen[j])),
                None,
                chosen,
                coded=self.labels is not None,
                error=2 * residues[chosen],
                labels=self.labels,
            )
        ]
        if len(sample) < 2:
            return found
        if width > 1:
            least, low, centre, high, most = np.quantile(sample, [0, 0.01, 0.5, 0.99, 1], axis=0)
            spread = np.where(high > low, high - low, np.where(most > least, most - least, 1))
            self.centre, self.spread = 4 * centre, np.where(residues > 0, np.inf, spread)
            size = (np.abs(self.centre) + _FURTHEST * spread)[None]
            # Whole numbers are a law of their own, and no way of writing.
            steps = [each.step(size) * (each.step(size) < spread / 5) for each in self.precisions]
            gaps = 4 * np.maximum(*(each.ulp(size) for each in self.precisions))
            errors = _ARITHMETIC + ((gaps + np.maximum(*steps) / 2) / self.spread)[0]
            scores = np.clip((4 * sample - self.centre) / self.spread, -_FURTHEST, _FURTHEST)
            found += [*self._of_pairs(errors, rng), self._directions(scores, errors, rng)]
            found.append(self._of_whole_rows(errors))
        return [*found, *self._of_integers(sample * 4)] if self.integers else found
