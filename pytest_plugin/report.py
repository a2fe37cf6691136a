"""The session's one report, which passes only if no check can have been left out."""

from collections.abc import Iterator
from dataclasses import replace

import pytest

from ..reports.write import write_reports
from ..validation.core.result import Result, Subject
from ..validation.core.words import plural
from ..validation.running.outcomes import unfinished
from ..validation.running.runner import assemble
from .run import PytestRun
from .settings import folder, replay_line, session_settings

_SESSION = "the pytest session"
_CODES = pytest.ExitCode


def write_placeholder(run: PytestRun) -> None:
    """What stays if pytest's own process is killed, or a sampler takes it down."""
    why = "pytest did not reach its end: it is still running, or it crashed or was killed"
    write_reports(
        assemble([unfinished("error", why, _SESSION)], session_settings(run)), folder(run)
    )


def _subjects(run: PytestRun) -> Iterator[Subject]:
    for test in sorted(run.results.keys() | run.broken.keys()):
        made = [s for text in run.results.get(test, ()) for s in Result.from_json(text).subjects]
        yield from made
        if test in run.broken and all(subject.outcome == "pass" for subject in made):
            name = f"{test}, after its checks" if made else test
            yield replace(
                unfinished("error", run.broken[test], name), replay=replay_line(run, test)
            )


def _cut_short(run: PytestRun, session: pytest.Session, status: int) -> Iterator[Subject]:
    if status in (_CODES.INTERNAL_ERROR, _CODES.USAGE_ERROR):
        yield unfinished(
            "error", f"pytest could not run: its exit code was {int(status)}", _SESSION
        )
    elif status == _CODES.INTERRUPTED or run.finished < session.testscollected:
        why = f"pytest stopped after {run.finished:,} of {plural(session.testscollected, 'test')}."
        yield unfinished("inconclusive", why, _SESSION)


def write_report(run: PytestRun, session: pytest.Session, status: int) -> None:
    result = assemble([*_subjects(run), *_cut_short(run, session, status)], session_settings(run))
    if others := len(run.failed - run.results.keys() - run.broken.keys()):
        note = f"{plural(others, 'other test')} failed without checking a sampler."
        result = replace(result, notes=(note,))
    write_reports(result, folder(run))
