"""The views on which records, lists, strings and labels are compared."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, islice

import numpy as np

from ...core.arrays import Draws, Floats
from ...laws.joint.views import Fault, Rows, Views
from ...laws.labels import Codes
from ...laws.precision import Precision
from ...samplers.objects import Form
from .views import Unknown, compared, flat

# A column is also compared within each of so many labels of another, in so many views at most.
_CASES, _MOST_GIVEN = 8, 192


class Records(Unknown):
    """NaN stands for a value that a draw does not have, so it is no fault."""

    # The limit on pairs trades time against the dependences that can be seen.
    parts, impossible, most_pairs = "parts of a draw", False, 256

    def __init__(
        self, form: Form, firsts: Sequence[Draws], precisions: Sequence[Precision]
    ) -> None:
        names, self.codes = zip(*form.columns, strict=True)
        super().__init__((len(names),) * (len(names) > 1), firsts, precisions, names)
        self.labelled = np.array([codes is not None for codes in self.codes])
        rows = (first.reshape(len(first), -1) for first in firsts)
        self.has_gaps = np.any([np.isnan(each).any(axis=0) for each in rows], axis=0)
        self.blind_spot = self.blind_spot.replace("elements", "parts")

    def faults(self, rows: Rows) -> Iterator[Fault]:
        return iter(())

    def _given(self, j: int, name: str, i: int | None = None, code: float = 0) -> Views:
        """Column j of the draws that have it, and in which column i is this label."""

        def read(rows: Rows) -> Floats:
            x = flat(rows)
            x = x[:, j] if i is None else x[x[:, i] == code, j]
            return np.asarray(x[~np.isnan(x)])

        labels = self.codes[j]
        error = 0.0 if labels else float(self.errors[j] * np.nan_to_num(self.spread[j], posinf=0))
        return replace(compared([name], read, error), coded=bool(labels), labels=labels)

    def _of_missing(self) -> Iterator[Views]:
        has_gaps, words = np.flatnonzero(self.has_gaps), Codes(["there", "missing"])
        if has_gaps.size:
            names = [self.number(j) or "the draws" for j in has_gaps.tolist()]
            views = compared(names, lambda rows: 1.0 * np.isnan(flat(rows)[:, has_gaps]))
            yield replace(views, coded=True, labels=words)

    def _within_labels(self, pilot: Floats) -> Iterator[Views]:
        """Neighbours first, since not all pairs of a wide draw have room."""
        varied = np.flatnonzero((pilot != pilot[0]).any(axis=0))[:_MOST_GIVEN].tolist()
        for pair in sorted(combinations(varied, 2), key=lambda pair: pair[1] - pair[0]):
            cases = {i: np.unique(pilot[:, i], return_counts=True) for i in pair if self.codes[i]}
            if cases:
                i = min(cases, key=lambda i: cases[i][0].size)
                (codes, copies), j = cases[i], sum(pair) - i
                commonest = codes[np.argsort(-copies, kind="stable")[:_CASES]]
                for code in commonest if copies.max() > 1 else ():
                    said = f"{self.number(i) or 'the draw'} is {self.codes[i].spell(int(code))}"
                    yield self._given(j, f"{self.number(j) or 'the draws'} where {said}", i, code)

    def views(self, pilot: Draws) -> list[Views]:
        pilot, found = pilot.reshape(-1, self.dimension), []
        noise = self._rounding_noise(np.nan_to_num(pilot))
        for j, codes in enumerate(self.codes):
            if not self.has_gaps[j]:
                views = compared([self.number(j)], np.array([j]), 2 * noise[j])
                found.append(replace(views, coded=bool(codes), labels=codes))
        found += self._of_missing()
        if len(pilot) < 2:
            return found
        numbers = np.flatnonzero(~self.labelled)
        together = self._together(pilot, numbers, noise)
        found += [self._given(j, self.number(j)) for j in np.flatnonzero(self.has_gaps).tolist()]
        return [*found, *islice(self._within_labels(pilot), _MOST_GIVEN), *together]
