"""What the bit checks add to a verdict: the cause, the meaning, and what is ruled out."""

from dataclasses import replace

from ...core.result import Subject
from ...engine.verdict import failures
from .checks import BitChecks
from .confirm import FEWEST_DRAWS
from .form import WordFormat
from .words import HARMLESS, REPLACE, SMALL_ONLY

# Draws that fail these are not a generator's stream as it came, so no recurrence explains them.
_MORE_BASIC = ("support", "order", "replay")
# These checks of the battery look for fine structure. The others fail on faults in everyday use.
_OF_STRUCTURE = {"birthday-spacings", "collisions", "low-bits", "low-bit-pairs", "resolution"}


def _by_cause(failed: list[str], checks: BitChecks) -> list[str]:
    """Any small generator has three-term relations at long lags, which then explain nothing."""
    spans = {name: span for name in failed if (span := checks.made[name].span)}
    incidental = spans.get("three-term", 0) > 2 * min(spans.values(), default=0)
    return [*failed[1:], failed[0]] if incidental else failed


def _advice(subject: Subject, failed: list[str], checks: BitChecks) -> str:
    """That of the leading check. Nothing is called harmless if another failure says otherwise."""
    advice = [meaning.advice for name in failed if (meaning := checks.made[name].meaning)]
    others = failures(subject) - set(checks.seen)
    if others - _OF_STRUCTURE:
        return REPLACE
    advice += [SMALL_ONLY] * bool(others)
    return next((each for each in advice if each != HARMLESS), HARMLESS)


def _failed(subject: Subject, checks: BitChecks) -> Subject:
    """The same, led by the first bit check that failed."""
    failed = _by_cause([name for name in checks.seen if name in failures(subject)], checks)
    if not failed or subject.checks[0].name in _MORE_BASIC:
        return subject
    own = [subject.finding(name) for name in failed]
    lead, advice = checks.made[failed[0]], _advice(subject, failed, checks)
    assert lead.meaning is not None
    return replace(
        subject,
        summary=f"{own[0].name}: {advice}. The evidence: {own[0].detail}.",
        checks=(*own, *(finding for finding in subject.checks if finding not in own)),
        likely_cause=lead.cause,
        notes=(lead.meaning.reason, *subject.notes),
    )


def _passed(subject: Subject, form: WordFormat, checks: BitChecks) -> Subject:
    if form.doubt:
        return replace(subject, verdict="inconclusive", summary=form.doubt)
    if subject.verdict != "pass" or not subject.rules_out:
        return subject
    if not checks.made:
        why = f"Too few draws to look for structure: {subject.draws}, and it takes {FEWEST_DRAWS}."
        return replace(subject, verdict="inconclusive", summary=why)
    statement = subject.rules_out.statement
    if ruled_out := [seen.ruled_out for seen in checks.made.values() if seen.ruled_out]:
        statement += (
            f" The bits that were read rule out the following for certain: {'; '.join(ruled_out)}."
        )
    return replace(subject, rules_out=replace(subject.rules_out, statement=statement))


def explained(subject: Subject, form: WordFormat, checks: BitChecks, guessed: bool) -> Subject:
    taken = f"From their values, the draws were taken as {form.taken}. --bits sets the width."
    subject = replace(subject, notes=(*([taken] * guessed), *subject.notes))
    return _failed(subject, checks) if subject.verdict == "fail" else _passed(subject, form, checks)
