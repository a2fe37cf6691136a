"""The status of each subject, and the sentences about a subject or a run that formats share."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ..validation.core.result import Figure, Finding, Result, Subject
from ..validation.core.words import brief, plural
from .display import evidence, exactly, number, p_clause, sentence


class Status(NamedTuple):
    """`label` names one subject or check, `tally` counts several, and `tone` picks the colour."""

    label: str
    tally: str
    tone: str


# In the order of the reader's interest. Only what needs attention is in capitals, so that the
# difference survives without colour.
STATUSES = {
    "fail": Status("FAIL", "failed", "bad"),
    "unexpected pass": Status("UNEXPECTED PASS", "passed unexpectedly", "bad"),
    "error": Status("ERROR", "could not run", "warn"),
    "inconclusive": Status("INCONCLUSIVE", "inconclusive", "warn"),
    "pass": Status("pass", "passed", "good"),
    "expected failure": Status("expected failure", "failed as expected", "control"),
    "skipped": Status("skipped", "skipped", "quiet"),
}
_CONTROL = {"fail": "expected failure", "pass": "unexpected pass"}
_FAMILIES = {
    "lcg": "LCGs",
    "bits": "Bit tests",
    "vector": "Vectors",
    "coverage": "Intervals",
    "hunt": "Hunts",
}
_CONTROL_CHECK = Status("fail", "failed", "control")


def status(subject: Subject) -> Status:
    if subject.expected_verdict == "fail":
        return STATUSES[_CONTROL.get(subject.verdict, subject.verdict)]
    return STATUSES[subject.verdict]


def check_status(subject: Subject, finding: Finding) -> Status:
    if finding.verdict == "fail" and subject.expected_verdict == "fail":
        return _CONTROL_CHECK
    return STATUSES[finding.verdict]


def is_surprise(subject: Subject) -> bool:
    """Whether it did other than expected: a control that fails is no surprise."""
    return subject.outcome != "pass"


def surprises(result: Result) -> list[Subject]:
    """The subjects that need attention, the worst first."""
    ranks = list(STATUSES.values())
    return sorted(filter(is_surprise, result.subjects), key=lambda s: ranks.index(status(s)))


def as_expected(result: Result) -> list[Subject]:
    return [subject for subject in result.subjects if not is_surprise(subject)]


def groups(subjects: Iterable[Subject]) -> dict[str, list[Subject]]:
    """The subjects under the headings that their suite gave them, or else by their kind."""
    found: dict[str, list[Subject]] = {}
    for subject in subjects:
        heading = subject.group or _FAMILIES.get(subject.kind, "Samplers")
        found.setdefault(heading, []).append(subject)
    return found


def tally(subjects: Iterable[Subject]) -> dict[Status, int]:
    counts = Counter(map(status, subjects))
    return {each: counts[each] for each in STATUSES.values() if counts[each]}


def in_words(counts: Mapping[Status, int]) -> str:
    """As in "1 failed, 52 passed, 12 failed as expected"."""
    return ", ".join(f"{count:,} {each.tally}" for each, count in counts.items())


def check_tally(subject: Subject) -> str:
    counts = Counter(STATUSES[finding.verdict] for finding in subject.checks)
    return f"{plural(len(subject.checks), 'check')}: {in_words(counts)}"


def only_subject(result: Result) -> Subject | None:
    return result.subjects[0] if len(result.subjects) == 1 else None


def failures(subject: Subject) -> list[Finding]:
    return [finding for finding in subject.checks if finding.verdict == "fail"]


def faults(subject: Subject) -> list[Finding]:
    """The separate faults that a hunt found, each of which has its own replay line."""
    return [finding for finding in failures(subject) if finding.replay]


def fault_figure(subject: Subject) -> Figure | None:
    """The figure of the first failed check that has one."""
    showing = (f for failed in failures(subject) for f in subject.figures if failed.name in f.shows)
    return next(showing, None)


def figures(subject: Subject) -> list[Figure]:
    first = fault_figure(subject)
    return sorted(subject.figures, key=lambda figure: figure is not first)


def scope(subject: Subject) -> str:
    """What was checked, as in "4,194,304 draws against norm()"."""
    unit = "interval" if subject.kind == "coverage" else "draw"
    draws = plural(subject.draws, unit) if subject.draws else ""
    return " ".join(filter(None, (draws, subject.law and f"against {brief(subject.law)}")))


def briefly(findings: Iterable[Finding]) -> str:
    return ", ".join(f"{f.name} ({p_clause(f) or f.detail})" for f in findings) + "."


def scope_sentence(subject: Subject) -> str:
    """The scope as a sentence, unless the summary has already given it."""
    law, summary = subject.law or "", subject.summary
    said = f"{subject.draws:,} " in summary and (law in summary or brief(law) in summary)
    return "" if said and subject.draws else sentence(scope(subject))


def first_failure(subject: Subject) -> list[tuple[str, str]]:
    """The first failed check, with its size and p-value, if there is one."""
    if not (failed := failures(subject)):
        return []
    first = failed[0]
    news = first.detail if adds_to(first.detail, subject.summary) else ""
    told = "; ".join(filter(None, (news.removesuffix("."), evidence(first))))
    if subject.summary.startswith(f"{first.name}:"):
        return [("Evidence", told)] if told else []
    return [("Failed check", first.name + (told and f": {told}"))]


def remarks(subject: Subject) -> list[tuple[str, str]]:
    """The labelled sentences that follow a subject's summary."""
    found = []
    if status(subject) is STATUSES["unexpected pass"]:
        found.append(("Surprise", "this subject was expected to fail, and no check caught it"))
    if subject.likely_cause:
        found.append(("Likely cause", subject.likely_cause))
    if subject.rules_out:
        found.append(("Rules out", subject.rules_out.statement))
    found += [("Note", note) for note in subject.notes]
    return [(label, sentence(text)) for label, text in found]


def run_notes(result: Result) -> list[str]:
    """The run's notes, less those that its one subject already carries."""
    subject = only_subject(result)
    return [sentence(note) for note in result.notes if not subject or note not in subject.notes]


def adds_to(text: str, said: str) -> bool:
    """Whether `text` says something that `said` does not already contain."""
    return text.rstrip(".").casefold() not in said.casefold()


def settings(result: Result) -> str:
    return f"Seed {result.seed}, alpha {number(result.alpha, 3)}"


def replay(result: Result) -> str | None:
    """The line that repeats the whole run."""
    subject = only_subject(result)
    return (subject and subject.replay) or result.provenance.replay


def guide(result: Result) -> list[tuple[str, str]]:
    """The terms of a report, for a reader who has not used drawcheck."""
    terms = [
        (
            "Alpha",
            f"If every subject is sound, the chance that any check fails is at most "
            f"{exactly(result.alpha)}, over the whole run.",
        ),
        (
            "p-value",
            "A check fails when its p-value is at most its threshold. The thresholds divide alpha "
            "among the checks. Most p-values are upper bounds, so 1 is common and is no sign of a "
            "fault. A check without one needs no statistics.",
        ),
        ("Interval", "A confidence interval for the observed quantity, at level 1 − threshold."),
        (
            "Rules out",
            "A pass is not a proof. It rules out the defects named, which would have been "
            "caught with 99% probability.",
        ),
    ]
    if any(subject.expected_verdict == "fail" for subject in result.subjects):
        control = (
            "A subject that is known to be defective, and is there to show that the checks can "
            "fail. The run fails if it passes."
        )
        terms.append(("Expected failure", control))
    return terms
