"""The checks that `bits` adds to the battery."""

from collections.abc import Callable
from dataclasses import dataclass

from ...battery.evidence import NotApplicable
from ...battery.tallies.tally import Tally
from ...core.findings import Found, skipped, tested
from .complexity import linear_complexity
from .lattice import lattice
from .low_bits import low_bits_alone
from .rank import binary_rank
from .three_term import three_term
from .words import Seen, Words

# A failure of one often explains those after it.
CHECKS: dict[str, Callable[[Words], Seen]] = {
    "three-term": three_term,
    "lattice": lattice,
    "linear-complexity": linear_complexity,
    "binary-rank": binary_rank,
    "low-bits-alone": low_bits_alone,
}


@dataclass(frozen=True)
class BitChecks:
    """What each check saw in the first shard, or why it could not look."""

    seen: dict[str, Seen | str]
    checks = len(CHECKS)

    @staticmethod
    def of(words: Words) -> "BitChecks":
        seen: dict[str, Seen | str] = {}
        for name, check in CHECKS.items():
            try:
                seen[name] = check(words)
            except NotApplicable as reason:
                seen[name] = str(reason)
        return BitChecks(seen)

    @property
    def made(self) -> dict[str, Seen]:
        return {name: seen for name, seen in self.seen.items() if isinstance(seen, Seen)}

    def judge(self, tally: Tally, threshold: float) -> Found:
        findings = []
        for name, seen in self.seen.items():
            if isinstance(seen, str):
                findings.append(skipped(name, seen))
                continue
            doubtful = seen.candidate and seen.p_value > threshold
            detail = (
                "a relation was found that fresh draws did not confirm" if doubtful else seen.detail
            )
            findings.append(tested(name, seen.p_value, threshold, detail, observed=seen.observed))
        failed = [seen for seen in self.made.values() if seen.p_value <= threshold]
        return Found(tuple(findings), figures=tuple(seen.figure for seen in failed if seen.figure))
