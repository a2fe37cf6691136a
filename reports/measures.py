"""Measured costs, coverage and LCG merits beside their theory, as tables and as sentences."""

from collections.abc import Iterator, Sequence

from ..validation.core.result import Finding, Subject
from . import status
from .display import number, span
from .tables import SUBJECT, Column, Table, filled

# The checks that measure something, with the title of their table.
COSTS = {
    "acceptance-rate": "Acceptance rate",
    "comparisons": "Comparisons a draw",
    "uniforms": "Uniforms a draw",
}
_TITLES = COSTS | {"coverage": "Coverage of intervals"}
_VERDICT = Column("Check", "status")


def _cells(finding: Finding) -> tuple[str, str, str, str]:
    """Measured, its interval, theory and the approximation, all to the same decimals."""
    scale, unit = (100, "%") if finding.name == "coverage" else (1, "")
    low, high = finding.interval or (0, 0)
    # Enough decimals to give the interval's width two digits; more would be noise.
    places = next((k for k in range(9) if (high - low) * scale * 10**k >= 10), None)

    def shown(value: float | None) -> str:
        if value is None or places is None:
            return number(value, 5)
        return f"{value * scale:,.{places}f}{unit}"

    def named(value: float | None, formula: str | None) -> str:
        return shown(value) + (f" ({formula})" if formula else "")

    interval = span(shown(low), shown(high)) if finding.interval else ""
    theory = named(finding.expected, finding.formula)
    approximation = named(finding.approximation, finding.approximation_formula)
    return shown(finding.observed), interval, theory, approximation


def _standing(subject: Subject, finding: Finding) -> status.Status:
    """Away from its subject, a control's failure has to say that it was expected."""
    expected = finding.verdict == subject.expected_verdict == "fail"
    return status.STATUSES["expected failure" if expected else finding.verdict]


def _measured(subjects: Sequence[Subject], name: str) -> Table:
    rows = [
        (subject.name, _standing(subject, finding), *_cells(finding))
        for subject in subjects
        for finding in subject.checks
        if finding.name == name and finding.observed is not None
    ]
    theory = Column("Nominal") if name == "coverage" else Column("Theory", "text")
    columns = [Column("Measured"), Column("Interval"), theory, Column("Approximation", "text")]
    return filled([SUBJECT, _VERDICT, *columns], rows)


def _merits(subjects: Sequence[Subject]) -> Table:
    rows = []
    for subject in subjects:
        spectral = [finding for finding in subject.checks if finding.name == "spectral"]
        if subject.lcg and subject.lcg.spectral and spectral:
            worst = min(subject.lcg.spectral, key=lambda row: row.merit)
            cells = number(worst.merit, 3), str(worst.dimension), number(spectral[0].expected)
            rows.append((subject.name, _standing(subject, spectral[0]), *cells))
    columns = map(Column, ("Lowest merit", "In dimension", "Required"))
    return filled([SUBJECT, _VERDICT, *columns], rows)


def overview(subjects: Sequence[Subject]) -> list[tuple[str, Table]]:
    """A table for each thing that any subject measured."""
    # Nearly every subject counts its uniforms, so their table would only repeat the list.
    found = [(_TITLES[name], _measured(subjects, name)) for name in _TITLES if name != "uniforms"]
    found.append(("Spectral test of LCGs", _merits(subjects)))
    return [(title, table) for title, table in found if table]


def costs(subject: Subject) -> Iterator[tuple[str, str]]:
    """One subject's costs, as labelled sentences."""
    for finding in subject.checks:
        if finding.name in COSTS and finding.observed is not None:
            measured, interval, theory, approximation = _cells(finding)
            words = f"{measured}{interval and f' ({interval})'}, where theory gives {theory}"
            yield COSTS[finding.name], f"{words}{approximation and f', or about {approximation}'}."


def facts(subject: Subject) -> list[tuple[str, str]]:
    """All the labelled sentences that follow a subject's summary."""
    return [*status.first_failure(subject), *costs(subject), *status.remarks(subject)]
