"""The battery: the checks that a view meets, and the order in which failures are told."""

from collections.abc import Callable
from dataclasses import dataclass

from ..core.findings import Outcome
from .checks.cells import cells
from .checks.chi_square import chi_square
from .checks.correlation import distant_correlation, magnitude_correlation, serial_correlation
from .checks.drift import drift
from .checks.ks import ks
from .checks.lattice import birthday_spacings, collisions
from .checks.low_bits import low_bit_pairs, low_bits
from .checks.moments import moments
from .checks.neighbours import equal_neighbours
from .checks.order import order
from .checks.outlier import outlier
from .checks.patterns import gaps, patterns
from .checks.positions import positions
from .checks.replay import replay
from .checks.resolution import resolution
from .checks.tails import tails
from .checks.tuples import lagged_pairs, pairs, triples
from .evidence import Evidence, NotApplicable


@dataclass(frozen=True)
class Check:
    name: str
    run: Callable[[Evidence], Outcome]
    catches: str
    # Whether it depends on the order of the draws.
    serial: bool = False
    # Whether it reads the first shard alone.
    bounded: bool = False

    def __call__(self, evidence: Evidence) -> Outcome | str:
        """Its outcome, or why it does not apply."""
        if evidence.n < 2 or (self.bounded and evidence.stretch.values.size < 2):
            return "fewer than two draws are values of the law"
        try:
            return self.run(evidence)
        except NotApplicable as reason:
            return str(reason)


# fmt: off
BATTERY = (
    Check("order", order, "sorted draws", serial=True, bounded=True),
    Check("replay", replay, "a stretch that occurs twice", serial=True),
    Check("ks", ks, "any error in the CDF"),
    Check("tails", tails, "a tail that is cut off, too light or too heavy"),
    Check("cells", cells, "one starved or crowded cell or value"),
    Check("moments", moments, "faint errors of location, scale and shape"),
    Check("chi-square", chi_square, "ripples at any scale, and too good a fit"),
    Check("outlier", outlier, "one draw too far out"),
    Check("resolution", resolution, "too few random bits", bounded=True),
    Check("low-bits", low_bits, "uneven residues of wide integers", bounded=True),
    Check("serial-correlation", serial_correlation, "correlation at lags 1 to 16", serial=True),
    Check("magnitude-correlation", magnitude_correlation, "clustered extremes", serial=True),
    Check("distant-correlation", distant_correlation, "correlation at lags 17 to 65,536",
          serial=True, bounded=True),
    Check("equal-neighbours", equal_neighbours, "stutter, or shunned repeats",
          serial=True, bounded=True),
    Check("pairs", pairs, "any dependence between neighbours", serial=True),
    Check("lagged-pairs", lagged_pairs, "finer dependence, at lags 1 to 16",
          serial=True, bounded=True),
    Check("triples", triples, "dependence that takes three draws to show", serial=True),
    Check("patterns", patterns, "uneven words of up to 16 high and low draws",
          serial=True, bounded=True),
    Check("gaps", gaps, "streaks or waits that are too long or too short",
          serial=True, bounded=True),
    Check("positions", positions, "a law that differs by lane, as in every second draw",
          serial=True, bounded=True),
    Check("low-bit-pairs", low_bit_pairs, "patterns in successive residues",
          serial=True, bounded=True),
    Check("drift", drift, "means or spreads that wander, or are held too steady", serial=True),
    Check("birthday-spacings", birthday_spacings, "a lattice in a uniform source",
          serial=True, bounded=True),
    Check("collisions", collisions, "clumped or over-spread uniform points",
          serial=True, bounded=True),
)
# fmt: on
CHECKS = {check.name: check for check in BATTERY}
# These need only the counts in cells, so any view can meet them.
OF_COUNTS = ("ks", "tails", "cells", "moments", "chi-square", "outlier")
OTHER_CHECKS = {
    "support": "NaN, infinities and values that the law cannot give",
    "acceptance-rate": "a rejection sampler that does not accept at the rate 1/c",
    "trials": "trials a draw that are not geometric",
    "envelope": "a rejection constant that is too small",
    "comparisons": "a search that costs other than theory says",
    "uniforms": "other than the uniforms a draw that theory gives",
    "coverage": "intervals that miss their nominal level",
    "intervals": "an interval with a NaN end, or with its ends reversed",
    "period": "an LCG whose period is too short for the draws",
    "spectral": "an LCG whose points lie on too few hyperplanes",
    "mean": "a mean other than the one that `moments` claims",
    "sd": "a standard deviation other than the one that `moments` claims",
    "margins": "a coordinate or an element with a wrong law",
    "conditionals": "a part of a draw with a wrong law, given the earlier parts",
    "kendall-tau": "vectors with the wrong rank correlation",
    "pool": "a faint error that all the parts of a draw share",
    "dependence": "parts of a draw that should be independent and are not",
    "places": "a shuffle that favours an item in a place",
    "items": "a subset that favours an item",
    "successive-draws": "dependence between one vector, matrix or shuffle and the next",
    "repeated-draws": "vectors, matrices or shuffles that recur",
    "three-term": "a draw that is the sum, difference or XOR of two earlier ones",
    "lattice": "successive draws that lie on few hyperplanes",
    "linear-complexity": "a bit that is the XOR of its own earlier values",
    "binary-rank": "bits that depend linearly on one another",
    "low-bits-alone": "structure in the low bits of words",
}

# A failure of one of these explains the others, so it leads whatever its p-value.
_EXPLAINING = ("support", "envelope", "period", "spectral", "order", "replay")
# A correlation r at lag 1 widens the noise of every count by about √((1 + r)/(1 − r)). At 0.2 that
# is over a fifth, which makes the checks of fit fail far more often than alpha.
_STRONG_CORRELATION = 0.2
# Draws this correlated hardly move, so their stretches recur without any replay.
_NEARLY_STUCK = 0.99


def is_strongly_correlated(check: str, observed: float | None) -> bool:
    """Draws that are this correlated fail the fit checks too, even when their margin is right."""
    return check == "serial-correlation" and abs(observed or 0) > _STRONG_CORRELATION


def precedence(check: str, p_value: float | None, observed: float | None) -> tuple[int, float]:
    """A key that sorts the most telling of several failures first."""
    if check in _EXPLAINING:
        return 0, _EXPLAINING.index(check)
    if not is_strongly_correlated(check, observed):
        return 1, p_value or 0
    is_stuck = (observed or 0) > _NEARLY_STUCK
    return 0, _EXPLAINING.index("replay") - 0.5 if is_stuck else len(_EXPLAINING)
