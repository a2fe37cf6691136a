"""A result as plain text: `str(result)`, and the message of a failed assertion."""

from ..validation.core.result import Result, Subject
from ..validation.core.words import plural
from . import measures, status
from .display import sentence, visible


def _findings(subject: Subject) -> list[str]:
    label, scope = status.status(subject).label.upper(), status.scope(subject)
    lines = [f"{label}: {subject.name}" + (scope and f", {scope}"), sentence(subject.summary)]
    told = measures.facts(subject)
    lines += [f"{label}: {text}" for label, text in told if label != "Note"]
    for number, fault in enumerate(status.faults(subject), 1):
        if status.adds_to(fault.detail, subject.summary):
            lines.append(f"Fault {number}, {fault.name}: {sentence(fault.detail)}")
        lines.append(f"Replay fault {number}: {fault.replay}")
    if others := [finding for finding in status.failures(subject)[1:] if not finding.replay]:
        lines.append(f"Also failed: {status.briefly(others)}")
    return lines + [f"Note: {sentence(note)}" for note in subject.notes]


def _replay(command: str | None) -> list[str]:
    return [f"Replay: {command}"] if command else []


def _joined(lines: list[str]) -> str:
    return "\n".join(map(visible, lines)).rstrip("\n")


def subject_text(subject: Subject) -> str:
    """One subject, ending with the line that replays it."""
    return _joined([*_findings(subject), *_replay(subject.replay)])


def render_text(result: Result) -> str:
    """The verdict and its reasons. The last line replays the run, if it can be replayed."""
    about_run = [sentence(comparison.summary) for comparison in result.comparisons]
    about_run += [f"Note: {note}" for note in status.run_notes(result)]
    about_run.append(f"{status.settings(result)}.")
    verdict = f"{result.verdict.upper()}: {sentence(result.summary)}"

    if only := status.only_subject(result):
        lines = [] if result.verdict == only.verdict else [verdict]
        lines += [*_findings(only), *about_run]
        return _joined(lines + _replay(status.replay(result)))

    total, tally = plural(len(result.subjects), "subject"), status.tally(result.subjects)
    lines = [verdict, f"{total}: {status.in_words(tally)}." if tally else "No subjects."]
    lines += [*about_run, ""]
    for subject in result.subjects:
        if not status.is_surprise(subject):
            gist = subject.rules_out and f"rules out: {subject.rules_out.statement}"
            lines.append(
                f"{status.status(subject).label}: {subject.name}; {gist or subject.summary}"
            )
    for subject in status.surprises(result):
        lines += [""] if lines[-1] else []
        lines += _findings(subject) + _replay(subject.replay)
    if command := status.replay(result):
        lines += ["", f"Replay the run: {command}"]
    return _joined(lines)
