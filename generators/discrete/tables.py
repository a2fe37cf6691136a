"""Finite tables of probabilities."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .._arguments import describe, number_list, positive, probability_list
from .._trials import EnvelopeMethod
from .._types import Draws, Floats, Indices, Law
from ..laws import law_of
from ..theory import CountLaw
from .search import Search, cells_of, count_law, edges_of

# The most values of a law that are tabulated, which bounds the memory of a table and its guide.
LARGEST_TABLE = 2**22
# A tail that is left out of a table has a hundredth of the probability of one 53-bit uniform.
_NEGLIGIBLE = 1e-18


def _read_table(probabilities: object, values: ArrayLike | None) -> tuple[Draws, Floats]:
    """The values of a table, which are 1, 2, … unless given, and their probabilities."""
    masses = probability_list("probabilities", probabilities)
    size = masses.size
    if values is None:
        return np.arange(1, size + 1, dtype=np.int64), masses
    labels = number_list("values", values)
    if labels.size != size:
        raise ValueError(f"there are {size} probabilities but {labels.size} values")
    if np.unique(labels).size != size:
        raise ValueError("values must all differ")
    return labels.astype(np.int64 if np.can_cast(labels.dtype, np.int64) else labels.dtype), masses


def _table_law(values: Draws, masses: Floats) -> object:
    taken = masses > 0
    return scipy.stats.rv_discrete(values=(values[taken], masses[taken] / masses.sum()))


class TableSearch(Search):
    """The value j is drawn when p₁ + … + p_{j−1} ≤ U < p₁ + … + p_j."""

    summary = "A finite table, searched from its first entry"
    cost = "Σ j·p_j comparisons"
    _formula = "Σ j·p_j"

    def __init__(self, probabilities: ArrayLike, values: ArrayLike | None = None) -> None:
        labels, masses = _read_table(probabilities, values)
        self.probabilities, self.values = masses, None if values is None else labels
        order = self._order(masses)
        self._prepare(labels[order], masses[order])

    def _order(self, masses: Floats) -> Indices:
        return np.arange(masses.size)

    def _law(self) -> object:
        return _table_law(self._values, self._masses)


class TableSorted(TableSearch):
    summary = "A finite table, searched from its likeliest value down"
    cost = "Σ j·p_(j) comparisons, with p in falling order"
    _formula = "Σ j·p_(j)"

    def _order(self, masses: Floats) -> Indices:
        return np.argsort(-masses, kind="stable")


def _centre(law: Any) -> float:
    try:
        return float(law.ppf(0.5))
    except RuntimeError:
        # SciPy's general search for a quantile gives up on some laws with negative values.
        return float(round(law.mean()))


def widening_tables(law: Law, centre: float) -> Iterator[tuple[Floats, Floats, float]]:
    """Ever wider tables about `centre`: the values, their masses, and an estimate of the tails.

    The estimate is the mass at each end that cuts the support, times the table's half width.
    """
    low, high = map(float, law.support())
    width = 32  # Any small start will do, since the width doubles.
    while 2 * width <= LARGEST_TABLE:
        first, last = round(max(-width, low - centre)), round(min(width, high - centre))
        values = np.arange(first, last + 1, dtype=np.float64) + centre
        try:
            masses = np.asarray(law.pmf(values), float).reshape(values.shape)
        except (TypeError, ValueError):
            # A pmf written for single numbers.
            whole = centre.is_integer()
            masses = np.array([law.pmf(int(x) if whole else x) for x in values.tolist()], float)
        cut = masses[0] * (low < centre - width) + masses[-1] * (high > centre + width)
        yield values, masses, cut * width
        width *= 2


def _tabulate(law: Any) -> tuple[Draws, Floats]:
    """The values and probabilities of a law, as far out as a 53-bit uniform can reach."""
    table = getattr(law, "dist", law)
    if hasattr(table, "xk"):
        return table.xk + (law.support()[0] - table.xk[0]), table.pk
    low, high = law.support()
    # SciPy finds the median of some laws by summing, which heavy tails would make endless.
    light_tails = np.isfinite(high - low) or (hasattr(law, "var") and law.var() < LARGEST_TABLE**2)
    # Past 2**52, the consecutive integers of a table are not all floats.
    if light_tails and abs(centre := _centre(law)) < 2**52:
        for values, masses, tails in widening_tables(law, centre):
            # An sf computed as 1 − cdf is too coarse to bound the tails, but it shows a far mode.
            if tails < _NEGLIGIBLE and law.cdf(values[0] - 1) + law.sf(values[-1]) < 1e-13:
                # The tolerance allows for the digits that SciPy's pmf loses at large means.
                if abs(masses.sum() - 1) > 1e-5:
                    raise ValueError(f"{describe(law):.80} does not take values in steps of 1")
                return values.astype(np.int64 if centre.is_integer() else np.float64), masses
    raise ValueError(
        f"{describe(law):.80} is too wide for a table of {LARGEST_TABLE} values; use inversion"
    )


class TableGuide(Search):
    """Chen and Asau's indexed search: the leading bits of U say where to start."""

    summary = "A finite table or a discrete law, searched from a guide table"
    cost = "at most 1.25 comparisons on average, whatever the table"

    def __init__(self, probabilities: object, values: ArrayLike | None = None) -> None:
        self.probabilities, self.values = probabilities, None
        if hasattr(probabilities, "cdf") or hasattr(probabilities, "law"):
            if values is not None:
                raise ValueError("a law brings its own values")
            self.law = law_of("the law of table_guide", probabilities, "pmf", "ppf")
            labels, masses = _tabulate(self.law)
        else:
            labels, masses = _read_table(probabilities, values)
            self.probabilities, self.values = masses, None if values is None else labels
        self._prepare(labels, masses)
        # With four parts a value, a search passes at most 1/4 of an edge on average. Their number
        # is a power of two, so that U times it is exact.
        parts = 1 << (max(1024, 4 * masses.size) - 1).bit_length()
        self._starts = np.searchsorted(self._edges, np.arange(parts) / parts, "right") - 1

    def _law(self) -> object:
        return _table_law(self._values, self._masses)

    def _comparisons(self) -> CountLaw:
        # The count is constant between neighbouring edges of the table and of the guide.
        parts = self._starts.size
        cuts = np.union1d(self._edges, np.arange(parts) / parts)
        cells = np.searchsorted(self._edges, cuts[:-1], "right") - 1
        starts = self._starts[(cuts[:-1] * parts).astype(np.int64)]
        return count_law(1 + cells - starts, np.diff(cuts), "1 + E(cells past the guide)")


class TableRejection(EnvelopeMethod):
    """Propose Y from a second table g, uniform unless given; accept when U ≤ p_Y/(c·g_Y)."""

    summary = "A finite table, by rejection from a uniform or given proposal"
    cost = "c = max p/g trials, of two uniforms each"

    def __init__(
        self,
        probabilities: ArrayLike,
        values: ArrayLike | None = None,
        proposal: ArrayLike | None = None,
        c: float | None = None,
    ) -> None:
        labels, masses = _read_table(probabilities, values)
        self.probabilities, self.values = masses, None if values is None else labels
        self._values, self._dtype = labels, labels.dtype
        self.proposal = None if proposal is None else probability_list("proposal", proposal)
        self.c = None if c is None else positive("c", c)
        g = np.full(masses.size, 1 / masses.size) if self.proposal is None else self.proposal
        if g.size != masses.size:
            raise ValueError(f"there are {masses.size} probabilities but {g.size} in the proposal")
        missed = labels[(g == 0) & (masses > 0)]
        if missed.size:
            raise ValueError(f"the proposal never gives the value {missed[0]}")
        ratios = masses / np.where(g > 0, g, 1)
        self._best_bound, self._best_bound_at = float(ratios.max()), float(labels[ratios.argmax()])
        self._set_bound(self.c)
        self._ratios, self._edges = ratios / self._bound, edges_of(g)

    def _propose(self, u: Floats) -> tuple[Draws, Floats]:
        if self.proposal is None:
            cells = (u * self._values.size).astype(np.int64)
        else:
            cells = cells_of(u, self._edges)
        return self._values.take(cells), self._ratios.take(cells)

    def _law(self) -> object:
        return _table_law(self._values, self.probabilities)
