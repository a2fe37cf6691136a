"""Finite tables of probabilities."""

from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from .._arguments import describe, number_list, positive, probability_list
from .._trials import EnvelopeMethod
from ..laws import law_of
from ..sources import Floats
from ..theory import CountLaw
from .search import Search, cells_of, count_law, edges_of

_LARGEST_TABLE = 2**22


def _labels(values: ArrayLike | None, size: int) -> NDArray[Any]:
    """The values of a table: 1, 2, … unless given."""
    if values is None:
        return np.arange(1, size + 1, dtype=np.int64)
    labels = number_list("values", values)
    if labels.size != size:
        raise ValueError(f"there are {size} probabilities but {labels.size} values")
    if np.unique(labels).size != size:
        raise ValueError("values must all differ")
    return labels.astype(np.int64 if np.can_cast(labels.dtype, np.int64) else labels.dtype)


def _table_law(values: NDArray[Any], masses: Floats) -> Any:
    taken = masses > 0
    return scipy.stats.rv_discrete(values=(values[taken], masses[taken] / masses.sum()))


class TableSearch(Search):
    """The value j is drawn when p₁ + … + p_{j−1} ≤ U < p₁ + … + p_j."""

    name = "table_search"
    summary = "A finite table, searched from its first entry"
    cost = "Σ j·p_j comparisons"
    _formula = "Σ j·p_j"

    def __init__(self, probabilities: ArrayLike, values: ArrayLike | None = None) -> None:
        self.probabilities = masses = probability_list("probabilities", probabilities)
        labels = _labels(values, masses.size)
        self.values = None if values is None else labels
        order = self._order(masses)
        self._prepare(labels[order], masses[order])

    def _order(self, masses: Floats) -> NDArray[np.intp]:
        return np.arange(masses.size)

    def _law(self) -> Any:
        return _table_law(self._values, self._masses)


class TableSorted(TableSearch):
    name = "table_sorted"
    summary = "A finite table, searched from its likeliest value down"
    cost = "Σ j·p_(j) comparisons, with p in falling order"
    _formula = "Σ j·p_(j)"

    def _order(self, masses: Floats) -> NDArray[np.intp]:
        return np.argsort(-masses, kind="stable")


def _centre(law: Any) -> float:
    try:
        return float(law.ppf(0.5))
    except RuntimeError:
        # SciPy's general search for a quantile gives up on some laws with negative values.
        return float(round(law.mean()))


def _tabulate(law: Any) -> tuple[NDArray[Any], Floats]:
    """The values and probabilities of a law, as far out as a 53-bit uniform can reach."""
    table = getattr(law, "dist", law)
    if hasattr(table, "xk"):
        return table.xk + (law.support()[0] - table.xk[0]), table.pk
    low, high = law.support()
    # SciPy finds the median of some laws by summing, which heavy tails would make endless.
    if np.isfinite(high - low) or (hasattr(law, "var") and law.var() < _LARGEST_TABLE**2):
        centre, width = _centre(law), 32
        while 2 * width <= _LARGEST_TABLE and abs(centre) < 2**52:
            values = centre + np.arange(max(-width, low - centre), min(width, high - centre) + 1)
            masses = law.pmf(values)
            cut = masses[0] * (values[0] > low) + masses[-1] * (values[-1] < high)
            # An sf computed as 1 − cdf is too coarse to bound the tail alone.
            if cut * width < 1e-18 and law.cdf(values[0] - 1) + law.sf(values[-1]) < 1e-13:
                if abs(masses.sum() - 1) > 1e-5:
                    raise ValueError(f"{describe(law):.80} does not take values in steps of 1")
                return values.astype(np.int64 if centre.is_integer() else np.float64), masses
            width *= 2
    raise ValueError(
        f"{describe(law):.80} is too wide for a table of {_LARGEST_TABLE} values; use inversion"
    )


class TableGuide(Search):
    """Chen and Asau's indexed search: the leading bits of U say where to start."""

    name = "table_guide"
    summary = "A finite table or a discrete law, searched from a guide table"
    cost = "at most 1.25 comparisons on average, whatever the table"

    def __init__(self, probabilities: Any, values: ArrayLike | None = None) -> None:
        self.probabilities, self.values, self._given = probabilities, None, None
        if hasattr(probabilities, "cdf") or hasattr(probabilities, "law"):
            if values is not None:
                raise ValueError("a law brings its own values")
            self._given = law_of("the law of table_guide", probabilities, "pmf", "ppf")
            labels, masses = _tabulate(self._given)
        else:
            self.probabilities = masses = probability_list("probabilities", probabilities)
            labels = _labels(values, masses.size)
            self.values = None if values is None else labels
        self._prepare(labels, masses)
        # A power of two, so that U times it is exact.
        parts = 1 << (max(1024, 4 * masses.size) - 1).bit_length()
        self._starts = np.searchsorted(self._edges, np.arange(parts) / parts, "right") - 1

    def _law(self) -> Any:
        return self._given or _table_law(self._values, self._masses)

    def _comparisons(self) -> CountLaw:
        # The count is constant between neighbouring edges of the table and of the guide.
        parts = self._starts.size
        cuts = np.union1d(self._edges, np.arange(parts) / parts)
        cells = np.searchsorted(self._edges, cuts[:-1], "right") - 1
        starts = self._starts[(cuts[:-1] * parts).astype(np.int64)]
        return count_law(1 + cells - starts, np.diff(cuts), "1 + E(cells past the guide)")


class TableRejection(EnvelopeMethod):
    """Propose Y from a second table g, uniform unless given; accept when U ≤ p_Y/(c·g_Y)."""

    name = "table_rejection"
    summary = "A finite table, by rejection from a uniform or given proposal"
    cost = "c = max p/g trials, of two uniforms each"

    def __init__(
        self,
        probabilities: ArrayLike,
        values: ArrayLike | None = None,
        proposal: ArrayLike | None = None,
        c: float | None = None,
    ) -> None:
        self.probabilities = masses = probability_list("probabilities", probabilities)
        self._values = _labels(values, masses.size)
        self.values, self._dtype = None if values is None else self._values, self._values.dtype
        self.proposal = None if proposal is None else probability_list("proposal", proposal)
        self.c = None if c is None else positive("c", c)
        g = np.full(masses.size, 1 / masses.size) if self.proposal is None else self.proposal
        if g.size != masses.size:
            raise ValueError(f"there are {masses.size} probabilities but {g.size} in the proposal")
        missed = self._values[(g == 0) & (masses > 0)]
        if missed.size:
            raise ValueError(f"the proposal never gives the value {missed[0]}")
        ratios = masses / np.where(g > 0, g, 1)
        self._peak, self._peak_at = float(ratios.max()), float(self._values[ratios.argmax()])
        self._set_bound(self.c)
        self._ratios, self._edges = ratios / self._bound, edges_of(g)

    def _propose(self, u: Floats) -> tuple[NDArray[Any], Floats]:
        if self.proposal is None:
            cells = (u * self._values.size).astype(np.int64)
        else:
            cells = cells_of(u, self._edges)
        return self._values.take(cells), self._ratios.take(cells)

    def _law(self) -> Any:
        return _table_law(self._values, self.probabilities)
