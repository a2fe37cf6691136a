"""Turning errors into verdicts, and the verdicts of subjects into that of a run."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace

from ..core.errors import DrawcheckError, plain_interrupts
from ..core.result import Subject, Verdict
from ..core.words import plural
from .cluster import ClusterLost
from .context import Case, Context, SubjectInterrupted


def unfinished(verdict: Verdict, why: str, name: str = "") -> Subject:
    return Subject(name, "fit", None, 0, verdict, why)


def attempt(case: Case, context: Context) -> Subject:
    """Run a case. If its cluster is lost, it keeps what it had found, but cannot pass."""
    with closing(workers := context.workers):
        try:
            with plain_interrupts():
                return case.run(context)
        except ClusterLost as loss:
            raise DrawcheckError(loss) from None
        except SubjectInterrupted as stop:
            if workers.lost is None:
                raise
            found = stop.subject
    why = f"{workers.lost} after {plural(found.draws, 'draw')}"
    if found.verdict == "fail":
        return replace(found, notes=(*found.notes, f"The run {why}."))
    return replace(found, verdict="error", summary=f"{why}, in which no check failed")


def guarded(outcome: Callable[[], Subject]) -> Subject:
    """The subject, or one with the verdict "error" if making it raises."""
    try:
        return outcome()
    except DrawcheckError as error:
        # A summary is one line, and a program's error may have several.
        return unfinished("error", " ".join(map(str.strip, str(error).splitlines())))
    except Exception as error:  # A fault in one subject must not lose the others.
        return unfinished("error", f"drawcheck itself failed: {type(error).__name__}: {error}")


def overall(outcomes: Sequence[Verdict]) -> Verdict:
    worst: tuple[Verdict, ...] = ("error", "fail", "inconclusive")
    return next((v for v in worst if v in outcomes), "pass" if outcomes else "inconclusive")


def summary(subjects: Sequence[Subject]) -> str:
    if len(subjects) == 1 and subjects[0].expected_verdict == "pass":
        return subjects[0].summary
    groups = {
        "could not run": [s for s in subjects if s.verdict == "error"],
        "failed": [s for s in subjects if (s.outcome, s.verdict) == ("fail", "fail")],
        "passed but should have failed": [
            s for s in subjects if (s.outcome, s.verdict) == ("fail", "pass")
        ],
        "gave no verdict": [s for s in subjects if s.verdict == "inconclusive"],
    }
    total = plural(len(subjects), "subject")
    if surprises := [f"{len(group):,} {what}" for what, group in groups.items() if group]:
        return f"Of {total}, {' and '.join(surprises)}."
    controls = sum(subject.verdict == "fail" for subject in subjects)
    if not controls:
        return f"All {total} passed." if subjects else "Nothing was checked."
    return (
        f"Every subject did as expected: {len(subjects) - controls:,} passed, and "
        f"{plural(controls, 'known-bad control')} failed."
    )
