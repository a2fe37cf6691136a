"""The checks that a stream of draws meets, and how they share the false-alarm budget."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ..core.findings import skipped, tested
from ..core.result import Finding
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
from .checks.support import support
from .checks.tails import tails
from .checks.tuples import lagged_pairs, pairs, triples
from .evidence import Evidence, NotApplicable, Outcome


@dataclass(frozen=True)
class Check:
    name: str
    run: Callable[[Evidence], Outcome]
    catches: str
    # Whether it depends on the order of the draws.
    serial: bool = False
    # Whether it reads the first shard alone.
    bounded: bool = False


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
_EARLY_SHARE = 0.1


def look_share(look: int) -> float:
    """The share of alpha for early look number 1, 2, …; all of them sum to a tenth."""
    return _EARLY_SHARE / (look * (look + 1))


def final_share(looked_early: bool) -> float:
    return 1 - _EARLY_SHARE if looked_early else 1.0


def is_strong_memory(finding: Finding) -> bool:
    """Draws that are this correlated fail the fit checks too, even when their margin is right."""
    failed = (finding.name, finding.verdict) == ("serial-correlation", "fail")
    return failed and abs(finding.observed or 0) > 0.2


def by_interest(findings: list[Finding]) -> tuple[Finding, ...]:
    """Failures first, the most telling in the lead; then passes, then skips."""

    def key(finding: Finding) -> tuple[int, float]:
        if finding.verdict != "fail":
            return (2 if finding.verdict == "pass" else 3), 0
        if finding.name in _EXPLAINING:
            return 0, _EXPLAINING.index(finding.name)
        return (0, len(_EXPLAINING)) if is_strong_memory(finding) else (1, finding.p_value or 0)

    return tuple(sorted(findings, key=key))


@dataclass
class Battery:
    """Judges one growing stream, as often as it is asked."""

    fit_only: bool = False
    # For each check that failed the last judgement at one place: its first cell and the one after
    # its last.
    places: dict[str, tuple[int, int]] = field(default_factory=dict, init=False)
    _settled: dict[str, Outcome | str] = field(default_factory=dict)

    @property
    def size(self) -> int:
        """How many checks share the budget. One that turns out not to apply keeps its share."""
        return sum(not (check.serial and self.fit_only) for check in BATTERY)

    def _outcome(self, check: Check, evidence: Evidence) -> Outcome | str:
        if check.serial and self.fit_only:
            return "only the fit checks were asked for"
        if evidence.n < 2 or evidence.stretch.values.size < 2:
            return "fewer than two draws are values of the law"
        if check.name in self._settled:
            return self._settled[check.name]
        outcome: Outcome | str
        try:
            outcome = check.run(evidence)
        except NotApplicable as reason:
            outcome = str(reason)
        if check.bounded:
            self._settled[check.name] = outcome
        return outcome

    def judge(self, evidence: Evidence, threshold: float) -> list[Finding]:
        findings, self.places = [support(evidence)], {}
        for check in BATTERY:
            outcome = self._outcome(check, evidence)
            if isinstance(outcome, str):
                findings.append(skipped(check.name, outcome))
                continue
            if outcome.cells and outcome.p_value <= threshold:
                self.places[check.name] = outcome.cells
            detail = outcome.detail
            if check.bounded and not evidence.has_all_draws:
                detail += f" (from the first {evidence.stretch.values.size:,} draws)"
            findings.append(
                tested(
                    check.name,
                    outcome.p_value,
                    threshold,
                    detail,
                    observed=outcome.observed,
                    expected=outcome.expected,
                    interval=outcome.interval(threshold),
                )
            )
        return findings
