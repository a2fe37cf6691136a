"""The period and the spectral test of one LCG, as findings."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ....generators.lcg import LCG
from ...core.errors import DrawcheckError
from ...core.findings import Found, certain, skipped
from ...core.result import Finding, LcgFacts, SpectralRow
from ...core.words import distinct, plural
from .period import Cycle, find_cycle
from .pictures import merit_figure, pairs_figure, triples_figure
from .spectral import DIMENSIONS, Lattice

# Gaps ten times wider than they need be. RANDU has 0.012, and 16807, the weakest of the
# generators with a good name, has 0.34.
DEFAULT_MIN_MERIT = 0.1


@dataclass(frozen=True, kw_only=True)
class LcgAnalysis(Found):
    facts: LcgFacts
    # If theory finds no fault, why the stream can show its lattice all the same.
    size_remark: str | None = None


def _judge_period(cycle: Cycle, x0: int, draws: int) -> Finding:
    period, asked = cycle.period, plural(draws, "draw")
    if period is None:
        return skipped("period", f"The period is unknown: {cycle.why_unknown}.")
    if period == 1:
        detail = f"From {x0} the generator sticks at {cycle.entry}: its period is 1."
    elif period < draws:
        detail = f"From {x0} the period is {period:,}, too short for {asked}: the stream repeats."
    else:
        detail = f"From {x0} the period is {period:,}, enough for {asked}."
    return certain("period", period >= max(draws, 2), detail, observed=period)


def _judge_lattice(worst: SpectralRow, min_merit: float) -> Finding:
    holds = worst.merit >= min_merit
    shown = distinct(worst.merit, abs(worst.merit - min_merit))
    planes = plural(int(worst.hyperplanes), "plane")
    detail = (
        f"{'At worst' if holds else 'Choose another multiplier'}: any {worst.dimension} successive "
        f"values, taken as a point, lie on {planes}, {worst.distance:.3g} apart. That is a merit "
        f"of {shown}, where 1 is ideal and {min_merit:g} is required."
    )
    return certain("spectral", holds, detail, observed=worst.merit, expected=min_merit)


def _lattice_notes(lattice: Lattice, period: int | None) -> Iterator[str]:
    modulus, m = lattice.modulus, lattice.generator.m
    used = f"The spectral test uses the modulus {modulus:,}, which is m/{m // modulus}"
    if len(lattice.shifts) > 1:
        yield (
            f"{used}: the cycle alternates between two shifted copies of that lattice, and the "
            "distance between hyperplanes is measured within one copy."
        )
    elif modulus < m:
        yield f"{used}: the states on the cycle differ by multiples of {lattice.step}."
    if period is not None and 2 * period <= modulus:
        yield (
            f"The cycle visits {period:,} of the lattice's {modulus:,} points, so its own gaps "
            "can be wider than the spectral test shows."
        )


def _size_remark(worst: SpectralRow, points: int) -> str:
    return (
        f"the lattice is fair for its size (its lowest merit is {worst.merit:.3g}), but "
        f"{math.log2(points):.0f} bits are too few: its {points:,} points are so regular that "
        "the draws give them away, and only a generator with more state will do better"
    )


def analyse(generator: LCG, draws: int, min_merit: float = DEFAULT_MIN_MERIT) -> LcgAnalysis:
    """Judge the cycle that the generator reaches from its start. Its state is left as it is."""
    if not 0 <= min_merit <= 1:
        raise DrawcheckError(f"min-merit must be from 0 to 1, as every merit is; got {min_merit:g}")
    cycle = find_cycle(generator)
    lattice = Lattice.of(generator, cycle.entry)
    rows = () if cycle.period == 1 else tuple(map(lattice.row, DIMENSIONS))
    facts = LcgFacts(
        a=str(generator.a),
        c=str(generator.c),
        m=str(generator.m),
        x0=str(generator.x0),
        period=str(cycle.period or "unknown"),
        lattice_modulus=str(lattice.modulus),
        remarks=cycle.remarks,
        spectral=rows,
    )
    period = _judge_period(cycle, generator.x0, draws)
    if not rows:
        no_lattice = skipped("spectral", "A generator that is stuck at one value has no lattice.")
        return LcgAnalysis((period, no_lattice), facts=facts)
    worst = min(rows, key=lambda row: row.merit)
    findings = (period, _judge_lattice(worst, min_merit))
    pictures = (
        pairs_figure(lattice, rows[0], cycle.period),
        triples_figure(lattice, rows[1], cycle.period),
        merit_figure(rows, min_merit),
    )
    # Planes in two or three dimensions can be seen; beyond that, only their merit.
    telling = next((i for i in (0, 1) if rows[i].merit < min_merit), 2)
    figures = tuple(
        replace(figure, shows=("spectral",) * (i == telling)) for i, figure in enumerate(pictures)
    )
    # A threshold that the user lowered does not make a lattice fair.
    fair = worst.merit >= max(min_merit, DEFAULT_MIN_MERIT) and period.verdict != "fail"
    remark = _size_remark(worst, cycle.period or lattice.modulus) if fair else None
    notes = tuple(_lattice_notes(lattice, cycle.period))
    return LcgAnalysis(findings, notes, figures, facts=facts, size_remark=remark)
