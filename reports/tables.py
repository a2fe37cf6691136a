"""The tables of a report, as text cells that each format only has to lay out."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import Literal, NamedTuple

from ..validation.core.result import Comparison, Figure, Finding, LcgFacts, Result, Series, Subject
from ..validation.core.words import brief
from . import status
from .display import distinguished, estimates, exactly, number, p_and_threshold, sentence, span

Cell = str | status.Status


class Column(NamedTuple):
    """A "detail" is a sentence about the row, which a wide format puts under it."""

    header: str
    kind: Literal["text", "number", "status", "detail"] = "number"
    cells: Sequence[Cell] = ()


Table = list[Column]
SUBJECT = Column("Subject", "text")
_VERDICT, _FINDING = Column("Verdict", "status"), Column("Finding", "detail")


def filled(columns: Iterable[Column], rows: Sequence[Sequence[Cell]]) -> Table:
    """The columns, with the cells of these rows. One that stays empty is left out."""
    pairs = zip(columns, zip(*rows, strict=True), strict=True) if rows else ()
    return [column._replace(cells=cells) for column, cells in pairs if any(cells)]


def checks(subject: Subject, findings: Iterable[Finding]) -> Table:
    numbers = map(Column, ("Observed", "Expected", "Interval", "p-value", "Threshold"))
    rows: list[Sequence[Cell]] = []
    for finding in findings:
        cells = *estimates(finding), *p_and_threshold(finding), finding.detail
        rows.append((finding.name, status.check_status(subject, finding), *cells))
    return filled([Column("Check", "text"), _VERDICT, *numbers, _FINDING], rows)


def subjects(chosen: Sequence[Subject]) -> Table:
    rows = []
    for subject in chosen:
        standing, law = status.status(subject), brief(subject.law or "")
        # Passes all have much the same summary, and would bury the others.
        summary = "" if standing is status.STATUSES["pass"] else sentence(subject.summary)
        rows.append((subject.name, standing, law, number(subject.draws or None), summary))
    return filled([SUBJECT, _VERDICT, Column("Law", "text"), Column("Draws"), _FINDING], rows)


def variants(comparison: Comparison) -> Table:
    headers = ("CDF gap", "ns/draw", "Quartiles", "Uniforms", "Comparisons", "Acceptance")
    rows: list[Sequence[Cell]] = []
    for variant in comparison.variants:
        standing = status.STATUSES[variant.verdict]
        if variant.subject in comparison.fastest:
            standing = standing._replace(label=f"{standing.label}, fastest")
        gap, time = number(variant.distance, 2), number(variant.nanoseconds, 3)
        quartiles = span(*(number(end, 3) for end in variant.nanoseconds_spread or ()))
        work = map(number, (variant.uniforms, variant.comparisons, variant.acceptance_rate))
        rows.append((variant.subject, standing, gap, time, quartiles, *work))
    return filled([Column("Variant", "text"), _VERDICT, *map(Column, headers)], rows)


def lcg_facts(lcg: LcgFacts) -> list[tuple[str, str]]:
    facts = [
        ("Recurrence", f"x = ({lcg.a} x + {lcg.c}) mod {lcg.m}, from x = {lcg.x0}"),
        ("Period", lcg.period),
    ]
    if lcg.lattice_modulus != lcg.m:
        facts.append(("Lattice modulus", lcg.lattice_modulus))
    return facts + [("Theory", remark) for remark in lcg.remarks]


def spectral(lcg: LcgFacts) -> Table:
    columns = map(Column, ("Dimension", "Merit", "ν²", "Planes", "Spacing"))
    rows = []
    for row in lcg.spectral:
        merit, spacing = number(row.merit), number(row.distance)
        vector = f"({', '.join(map(str, row.vector))})"
        rows.append((str(row.dimension), merit, row.nu_squared, row.hyperplanes, spacing, vector))
    return filled([*columns, Column("Shortest vector", "text")], rows)


def _marks(series: Series) -> dict[tuple[float, int], tuple[float | None, ...]]:
    """Each (y, low, high), by its x and by how often that x has come."""
    marks: dict[tuple[float, int], tuple[float | None, ...]] = {}
    seen: Counter[float] = Counter()
    for x, mark in zip(series.x, zip_longest(series.y, series.low, series.high), strict=False):
        seen[x] += 1
        marks[x, seen[x]] = mark
    return marks


def _cell(y: str, low: str, high: str) -> str:
    ends = span(low, high)
    return f"{y} ({ends})" if y and ends else y or ends


def figure_values(figure: Figure) -> Table:
    """A row for each x, and a column for each series."""
    marks = [_marks(series) for series in figure.series]
    places = sorted({place for each in marks for place in each})
    rows = []
    for place, x in zip(places, distinguished(*(x for x, _ in places)), strict=True):
        across = [each.get(place, (None, None, None)) for each in marks]
        # More than 7 digits would tell apart only the rounding of two equal curves.
        rounded = (value and float(f"{value:.7g}") for mark in across for value in mark)
        texts = distinguished(*rounded)
        rows.append([x, *(_cell(*texts[i : i + 3]) for i in range(0, len(texts), 3))])
    return filled([Column(figure.x_label), *(Column(s.label) for s in figure.series)], rows)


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
