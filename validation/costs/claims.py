"""Turns what users claim that their own samplers cost into a `Theory`."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...generators.discrete.recurrences import poisson_mode_cost
from ...generators.discrete.search import search_cost
from ...generators.discrete.tables import LARGEST_TABLE, widening_tables
from ...generators.theory import CountLaw, Theory
from ..core.arrays import Floats
from ..core.errors import DrawcheckError, nearest
from ..core.expressions import real_number
from ..core.usercode import blamed_on
from ..laws.adapt import as_law
from ..laws.protocols import ClaimedLaw

SEARCHES = ("from-start", "from-mode", "by-probability")
# A claimed constant may be off by this fraction of itself: one unit in its sixth digit.
ROUNDING = 1e-5
# A `CountLaw` leaves out at most 1e-30, and the tails of a table are only estimated.
_NEGLIGIBLE = 1e-32
# A table must sum to 1 this closely, which allows for the digits that a pmf loses at large means.
_SUM_ERROR = 1e-4


@dataclass(frozen=True)
class BareMean(CountLaw):
    """A count of which only the mean is claimed. Its table is empty."""

    claimed: float = 0.0

    @property
    def mean(self) -> float:
        return self.claimed


def _bare_mean(what: str, value: object) -> CountLaw:
    mean = real_number(value, what)
    if not 0 <= mean < 2**63:
        raise DrawcheckError(f"{what} is a mean count a draw, from 0 to 2**63; got {mean:g}")
    if mean == 0:
        return CountLaw.constant(0)
    return BareMean(np.empty(0, np.int64), np.empty(0), "", claimed=mean)


def _median(law: Any, low: float) -> float:
    """By bisection on the CDF, as SciPy's own search can take minutes on a heavy tail."""
    below, above = (-1.0, 0.0) if math.isinf(low) else (low - 1, low)
    # The search stops at ±2**52, near where floats begin to skip integers.
    while law.cdf(above) < 0.5 and above < 2**52:
        # No table holds both of these tails. To go on could take all memory, if the CDF is a sum.
        if above - low > LARGEST_TABLE and law.cdf(above - LARGEST_TABLE) > _SUM_ERROR:
            return above
        below, above = above, above + 2 * (above - below)
    while law.cdf(below) >= 0.5 and below > -(2**52):
        below, above = below - 2 * (above - below), below
    while (half := (above - below) // 2) >= 1:
        if law.cdf(below + half) < 0.5:
            below += half
        else:
            above = below + half
    return above


def _masses(law: Any, name: str) -> tuple[float, Floats]:
    """How many values of the law come before its table, and the probabilities in the table."""
    table = getattr(law, "dist", law)
    if hasattr(table, "xk"):
        return 0, np.asarray(table.pk, float)
    low = float(law.support()[0])
    for values, masses, tails in widening_tables(law, _median(law, low)):
        if tails < _NEGLIGIBLE and abs(masses.sum() - 1) < _SUM_ERROR:
            return values[0] - low, masses
    raise DrawcheckError(
        f"the cost of a search of {name} cannot be worked out: its probabilities do not add up "
        f"to 1 within {LARGEST_TABLE:,} consecutive values"
    )


def _claimed_search(claimed: ClaimedLaw, search: str) -> CountLaw:
    adapted = as_law(claimed)
    law, name = adapted.origin, adapted.name
    if not adapted.discrete or not all(hasattr(law, method) for method in ("pmf", "support")):
        raise DrawcheckError(
            f"comparisons {search} needs a discrete law with pmf, cdf and support, which {name} "
            "is not; give the mean number of comparisons instead"
        )
    with blamed_on(f"the law {name}"), np.errstate(all="ignore"):
        before, masses = _masses(law, name)
    family = adapted.family.distribution.name if adapted.family else ""
    if search == "by-probability":
        return search_cost(np.sort(masses)[::-1], 0, "Σ j·p_(j)")
    if search == "from-start":
        if math.isinf(before):
            raise DrawcheckError(f"{name} has no least value for a search to start from")
        formula = {"poisson": "1 + λ", "binom": "1 + np"}.get(family, "Σ j·p_j")
        return search_cost(masses, -round(before), formula)
    if adapted.family and family == "poisson":
        return poisson_mode_cost(masses, round(before), float(adapted.family.parameters["mu"]))
    # Of modes that tie to within rounding, the textbook starts at the last, as in ⌊(n + 1)p⌋.
    mode = np.flatnonzero(masses >= masses.max() * (1 - 1e-12))[-1]
    return search_cost(masses, mode, "1 + E|X − mode|")


def _comparisons(law: ClaimedLaw, claim: str | float) -> CountLaw:
    if isinstance(claim, str) and claim in SEARCHES:
        return _claimed_search(law, claim)
    try:
        mean = real_number(claim, "comparisons")
    except DrawcheckError:
        raise DrawcheckError(
            f"comparisons must be {', '.join(SEARCHES)} or a mean; got {claim!r:.60}."
            + nearest(str(claim), SEARCHES)
        ) from None
    return _bare_mean("comparisons", mean)


def claimed_theory(
    law: ClaimedLaw,
    *,
    bound: float | None = None,
    comparisons: str | float | None = None,
    uniforms: float | None = None,
) -> Theory:
    """The theory for a rejection constant, a kind of search or a mean, and uniforms a draw."""
    if bound is not None and (bound := real_number(bound, "the bound")) < 1:
        raise DrawcheckError(
            f"the bound is the rejection constant c, which is at least 1; got {bound:g}. "
            "For an acceptance rate r, give 1/r."
        )
    return Theory(
        bound=bound,
        comparisons=None if comparisons is None else _comparisons(law, comparisons),
        uniforms=None if uniforms is None else _bare_mean("uniforms", uniforms),
    )
