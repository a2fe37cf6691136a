"""The tables of a report, as text cells that each format only has to lay out."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Literal, NamedTuple

from ..validation.core.result import Comparison, Figure, LcgFacts, Result, Series, Subject
from ..validation.core.words import brief
from . import status
from .display import apart, exactly, measures, number, odds, sentence


class Column(NamedTuple):
    header: str
    kind: Literal["text", "number", "status"] = "number"


class Row(NamedTuple):
    """`tone` colours the status cell; `detail` is a sentence about the row."""

    cells: Sequence[str]
    tone: str = ""
    detail: str = ""


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    rows: Sequence[Row]

    def flat(self) -> "Table":
        """With the details, if there are any, as a last column."""
        if not any(row.detail for row in self.rows):
            return self
        rows = [Row([*row.cells, row.detail], row.tone) for row in self.rows]
        return Table([*self.columns, Column("Finding", "text")], rows)

    def keep(self, *headers: str) -> "Table":
        return self._select([i for i, c in enumerate(self.columns) if c.header in headers])

    def without_empty_columns(self) -> "Table":
        count = len(self.columns)
        return self._select([i for i in range(count) if any(row.cells[i] for row in self.rows)])

    def _select(self, kept: list[int]) -> "Table":
        rows = [row._replace(cells=[row.cells[i] for i in kept]) for row in self.rows]
        return Table([self.columns[i] for i in kept], rows)


_VERDICT = Column("Verdict", "status")


def checks(subject: Subject) -> Table:
    figures = map(Column, ("Observed", "Expected", "Interval", "p-value", "Threshold"))
    rows = []
    for finding in subject.checks:
        standing = status.check_status(subject, finding)
        cells = (finding.name, standing.label, *measures(finding), *odds(finding))
        rows.append(Row(cells, standing.tone, finding.detail))
    return Table([Column("Check", "text"), _VERDICT, *figures], rows).without_empty_columns()


def subjects(chosen: Sequence[Subject]) -> Table:
    rows = []
    for subject in chosen:
        standing = status.status(subject)
        cells = (
            subject.name,
            standing.label,
            brief(subject.law or ""),
            number(subject.draws or None),
        )
        # Passes all have much the same summary, and would bury the others.
        told = "" if standing is status.STATUSES["pass"] else sentence(subject.summary)
        rows.append(Row(cells, standing.tone, told))
    columns = [Column("Subject", "text"), _VERDICT, Column("Law", "text"), Column("Draws")]
    return Table(columns, rows).without_empty_columns()


def variants(comparison: Comparison) -> Table:
    headers = ("CDF gap", "ns/draw", "Quartiles", "Uniforms", "Comparisons", "Acceptance")
    rows = []
    for variant in comparison.variants:
        standing = status.STATUSES[variant.verdict]
        fastest = ", fastest" if variant.subject in comparison.fastest else ""
        cells = (
            variant.subject,
            standing.label + fastest,
            number(variant.distance, 2),
            number(variant.nanoseconds, 3),
            " to ".join(number(end, 3) for end in variant.nanoseconds_spread or ()),
            number(variant.uniforms),
            number(variant.comparisons),
            number(variant.acceptance_rate),
        )
        rows.append(Row(cells, standing.tone))
    columns = [Column("Variant", "text"), _VERDICT, *map(Column, headers)]
    return Table(columns, rows).without_empty_columns()


def lcg_facts(lcg: LcgFacts) -> list[tuple[str, str]]:
    facts = [
        ("Recurrence", f"x = ({lcg.a} x + {lcg.c}) mod {lcg.m}, from x = {lcg.x0}"),
        ("Period", lcg.period),
    ]
    if lcg.lattice_modulus != lcg.m:
        facts.append(("Lattice modulus", lcg.lattice_modulus))
    return facts + [("Theory", remark) for remark in lcg.remarks]


def spectral(lcg: LcgFacts) -> Table:
    columns = [*map(Column, ("Dimension", "Merit", "ν²", "Planes", "Spacing"))]
    rows = [
        Row(
            (
                str(row.dimension),
                number(row.merit),
                row.nu_squared,
                row.hyperplanes,
                number(row.distance),
                f"({', '.join(map(str, row.vector))})",
            )
        )
        for row in lcg.spectral
    ]
    return Table([*columns, Column("Shortest vector", "text")], rows)


_Mark = tuple[float | None, float | None, float | None]


def _marks(series: Series) -> dict[tuple[float, int], _Mark]:
    """Each (y, low, high), by its x and by how often that x has come before."""
    marks = {}
    seen: dict[float, int] = {}
    for x, mark in zip(series.x, zip_longest(series.y, series.low, series.high), strict=False):
        seen[x] = seen.get(x, -1) + 1
        marks[x, seen[x]] = mark
    return marks


def _cell(y: str, low: str, high: str) -> str:
    ends = f"{low or '-inf'} to {high or 'inf'}" if low or high else ""
    return f"{y} ({ends})" if y and ends else y or ends


def figure_values(figure: Figure) -> Table:
    """A row for each x, and a column for each series."""
    marks = [_marks(series) for series in figure.series]
    places = sorted({place for each in marks for place in each})
    rows = []
    for place, x in zip(places, apart(*(x for x, _ in places)), strict=True):
        across = [each.get(place, (None, None, None)) for each in marks]
        # More than 7 digits would tell apart only the rounding of two equal curves.
        rounded = (value and float(f"{value:.7g}") for mark in across for value in mark)
        texts = apart(*rounded)
        rows.append(Row([x, *(_cell(*texts[i : i + 3]) for i in range(0, len(texts), 3))]))
    return Table([Column(figure.x_label), *(Column(s.label) for s in figure.series)], rows)


def provenance(result: Result) -> list[tuple[str, str]]:
    made = result.provenance
    facts = [
        ("Seed", str(result.seed)),
        ("Alpha", exactly(result.alpha)),
        ("Draws", f"{sum(subject.draws for subject in result.subjects):,}"),
        ("Created", made.created),
        ("Duration", f"{number(made.seconds, 3)} s" if made.seconds else ""),
        ("Platform", made.platform),
        ("Versions", ", ".join(f"{name} {version}" for name, version in made.versions.items())),
    ]
    files = dict.fromkeys(file for subject in result.subjects for file in subject.inputs)
    facts += [("Input", f"{file.path}, SHA-256 {file.sha256}") for file in files]
    return [(name, value) for name, value in facts if value]
