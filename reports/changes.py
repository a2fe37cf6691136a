"""What changed from one stored result to another."""

from collections.abc import Iterator
from typing import NamedTuple

from ..validation.core.result import Finding, Result, Subject, Variant
from ..validation.core.words import plural
from . import status
from .display import distinguished, number
from .measures import COSTS
from .tables import Column, Table, filled

_MEASURED = {name: title.lower() for name, title in COSTS.items()} | {
    "coverage": "coverage",
    "spectral": "lowest merit",
}
# A value that has no interval has changed once it moves by this fraction of itself.
_MOVED = 0.01


class Change(NamedTuple):
    subject: str
    what: str
    before: str
    after: str


def _moved(before: float | None, after: float | None, *ranges: tuple[float, float] | None) -> bool:
    """Whether two values differ by more than chance explains, given an interval for each."""
    if before is None or after is None:
        return before != after
    if not any(ranges):
        return abs(after - before) > _MOVED * abs(before)
    # A value that has no interval stands for itself alone.
    lows, highs = zip(ranges[0] or (before, before), ranges[1] or (after, after), strict=True)
    return max(lows) > min(highs)


def _of_subject(old: Subject, new: Subject) -> Iterator[Change]:
    def described(subject: Subject) -> str:
        failed = status.failures(subject)
        return status.status(subject).label + (f" ({failed[0].name})" if failed else "")

    if status.status(old) != status.status(new):
        yield Change(new.name, "verdict", described(old), described(new))
    # A subject that could not run has no law and no costs to compare.
    if not (old.checks and new.checks):
        return
    if old.law != new.law:
        yield Change(new.name, "law", old.law or "", new.law or "")
    for name, what in _MEASURED.items():
        absent = Finding(name, "skipped", "")
        a, b = (next((f for f in s.checks if f.name == name), absent) for s in (old, new))
        if _moved(a.observed, b.observed, a.interval, b.interval):
            yield Change(new.name, what, *distinguished(a.observed, b.observed))


def _of_variant(old: Variant, new: Variant) -> Iterator[Change]:
    a, b = old.nanoseconds, new.nanoseconds
    if a and b and _moved(a, b, old.nanoseconds_spread, new.nanoseconds_spread):
        yield Change(new.subject, "time a draw", f"{number(a, 3)} ns", f"{number(b, 3)} ns")


def changes(old: Result, new: Result) -> list[Change]:
    """Subjects are matched by name. Changes of verdict come first."""
    before, after = ({s.name: s for s in result.subjects} for result in (old, new))
    found = [c for name in after if name in before for c in _of_subject(before[name], after[name])]
    found += [
        Change(name, "added", "", status.status(subject).label)
        for name, subject in after.items()
        if name not in before
    ]
    found += [
        Change(name, "gone", status.status(subject).label, "")
        for name, subject in before.items()
        if name not in after
    ]
    timed, again = ({v.subject: v for c in r.comparisons for v in c.variants} for r in (old, new))
    found += [c for name in again if name in timed for c in _of_variant(timed[name], again[name])]
    first = ("verdict", "added", "gone")
    return sorted(found, key=lambda c: first.index(c.what) if c.what in first else len(first))


def summary(old: Result, new: Result, found: list[Change]) -> list[str]:
    same = old.verdict == new.verdict
    verdict = f"still {new.verdict}" if same else f"{new.verdict}, from {old.verdict}"
    counts = plural(len(found), "change") if found else "no change to any subject"
    lines = [f"The verdict is {verdict}, with {counts}."]
    if old.provenance.seconds and new.provenance.seconds:
        times = (number(result.provenance.seconds, 3) for result in (new, old))
        lines.append("The run took {} s, against {} s.".format(*times))
    versions = old.provenance.versions
    moved = [
        f"{name} {versions[name]} to {version}"
        for name, version in new.provenance.versions.items()
        if versions.get(name, version) != version
    ]
    return lines + ([f"Versions: {', '.join(moved)}."] if moved else [])


def table(found: list[Change]) -> Table:
    columns = [Column(header, "text") for header in ("Subject", "Change", "Before", "After")]
    return filled(columns, found)
