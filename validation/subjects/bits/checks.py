"""The checks that `bits` adds to the battery, and what they add to its verdict."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from ...battery.evidence import NotApplicable
from ...battery.tallies.tally import Tally
from ...core.findings import Found, skipped, tested
from ...core.result import Finding, Subject
from ...engine.verdict import failures
from .complexity import linear_complexity
from .confirm import FEWEST_DRAWS
from .lattice import lattice
from .low_bits import low_bits_alone
from .rank import binary_rank
from .three_term import three_term
from .words import Advice, BitOutcome, WordStream

# A failure of one often explains those after it.
CHECKS: dict[str, Callable[[WordStream], BitOutcome]] = {
    "three-term": three_term,
    "lattice": lattice,
    "linear-complexity": linear_complexity,
    "binary-rank": binary_rank,
    "low-bits-alone": low_bits_alone,
}

# Draws that fail these are not a generator's stream as it came, so no recurrence explains them.
_MORE_BASIC = ("support", "order", "replay")
# These checks of the battery look for fine structure. The others fail on faults in everyday use.
_OF_STRUCTURE = {"birthday-spacings", "collisions", "low-bits", "low-bit-pairs", "resolution"}


@dataclass(frozen=True)
class BitChecks:
    """The outcome of each check on the first shard, or why it does not apply."""

    outcomes: dict[str, BitOutcome]
    reasons: dict[str, str]
    checks = len(CHECKS)

    @staticmethod
    def of(words: WordStream) -> "BitChecks":
        if words.values.size < FEWEST_DRAWS:
            why = f"it takes {FEWEST_DRAWS} draws to find a relation and confirm it"
            return BitChecks({}, dict.fromkeys(CHECKS, why))
        outcomes, reasons = {}, {}
        for name, check in CHECKS.items():
            try:
                outcomes[name] = check(words)
            except NotApplicable as reason:
                reasons[name] = str(reason)
        return BitChecks(outcomes, reasons)

    def judge(self, tally: Tally, threshold: float) -> Found:
        def finding(name: str) -> Finding:
            if not (outcome := self.outcomes.get(name)):
                return skipped(name, self.reasons[name])
            detail = outcome.detail
            if outcome.candidate and outcome.p_value > threshold:
                detail = "a relation was found that fresh draws did not confirm"
            return tested(name, outcome.p_value, threshold, detail, observed=outcome.observed)

        figures = (each.figure for each in self.outcomes.values() if each.p_value <= threshold)
        return Found(tuple(map(finding, CHECKS)), figures=tuple(filter(None, figures)))

    def _by_cause(self, failed: list[str]) -> list[str]:
        """Any small generator has three-term relations at long lags, which explain nothing."""
        spans = {name: span for name in failed if (span := self.outcomes[name].span)}
        incidental = spans.get("three-term", 0) > 2 * min(spans.values(), default=0)
        return [*failed[1:], failed[0]] if incidental else failed

    def _advice(self, subject: Subject, failed: list[str]) -> str:
        """That of the leading check. Nothing is called harmless if another failure is not."""
        if (others := failures(subject) - set(CHECKS)) - _OF_STRUCTURE:
            return Advice.REPLACE
        advice = [meaning.advice for name in failed if (meaning := self.outcomes[name].meaning)]
        advice += [Advice.SMALL_ONLY] * bool(others)
        return next((each for each in advice if each != Advice.HARMLESS), Advice.HARMLESS)

    def explain_failure(self, subject: Subject) -> Subject:
        """The same, led by the first bit check that failed, with its cause and its meaning."""
        failed = self._by_cause([name for name in CHECKS if name in failures(subject)])
        if not failed or subject.checks[0].name in _MORE_BASIC:
            return subject
        own = [subject.finding(name) for name in failed]
        lead, advice = self.outcomes[failed[0]], self._advice(subject, failed)
        assert lead.meaning is not None
        return replace(
            subject,
            summary=f"{own[0].name}: {advice}. The evidence: {own[0].detail}.",
            checks=(*own, *(finding for finding in subject.checks if finding not in own)),
            likely_cause=lead.cause,
            notes=(lead.meaning.reason, *subject.notes),
        )

    def explain_pass(self, subject: Subject) -> Subject:
        """The same, with what these checks rule out. If none could run, it is no pass."""
        if subject.verdict != "pass" or not (power := subject.rules_out):
            return subject
        if not self.outcomes:
            had = f"{subject.draws}, and it takes {FEWEST_DRAWS}"
            why = f"Too few draws to look for structure: {had}."
            return replace(subject, verdict="inconclusive", summary=why)
        if parts := "; ".join(filter(None, (each.ruled_out for each in self.outcomes.values()))):
            more = f" The bits that were read rule out the following for certain: {parts}."
            power = replace(power, statement=power.statement + more)
        return replace(subject, rules_out=power)
