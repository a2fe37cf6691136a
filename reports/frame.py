"""A result as a pandas DataFrame."""

import re

import pandas

from ..validation.core.result import Finding, Result, Subject
from .display import visible

_WORDS = ["subject", "kind", "law", "subject_verdict", "expected_verdict", "outcome"]
_NUMBERS = ["p_value", "threshold", "observed", "expected", "interval_low", "interval_high"]
_COLUMNS = [*_WORDS, "draws", "check", "verdict", *_NUMBERS, "detail"]


def _storable(value: object) -> object:
    """Arrow, which may hold the strings of a frame, refuses lone surrogates."""
    if isinstance(value, str):
        return re.sub(r"[\ud800-\udfff]", lambda match: visible(match[0]), value)
    return value


def _row(subject: Subject, finding: Finding | None) -> list[object]:
    row: list[object] = [subject.name, subject.kind, subject.law, subject.verdict]
    row += [subject.expected_verdict, subject.outcome, subject.draws]
    if finding is None:
        row += [None, subject.verdict, *(None for _ in _NUMBERS), subject.summary]
    else:
        row += [finding.name, finding.verdict, finding.p_value, finding.threshold]
        row += [finding.observed, finding.expected, *(finding.interval or (None, None))]
        row.append(finding.detail)
    return [_storable(value) for value in row]


def to_frame(result: Result) -> pandas.DataFrame:
    """One row for each check. A subject with no checks, such as one that crashed, keeps a row."""
    rows = [_row(s, finding) for s in result.subjects for finding in s.checks or (None,)]
    frame = pandas.DataFrame(rows, columns=_COLUMNS)
    return frame.astype({"draws": "int64", **dict.fromkeys(_NUMBERS, "float64")})
