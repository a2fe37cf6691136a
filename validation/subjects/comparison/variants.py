"""Checking and timing variants, and naming the fastest that passes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from pathlib import Path

import numpy as np

from ...core.errors import DrawcheckError, Halted
from ...core.options import Options
from ...core.placeholders import filled, placeholders, points
from ...core.result import Comparison, Figure, Result, Subject, Variant
from ...laws.adapt import as_law
from ...laws.joint import joint_law
from ...laws.parse import resolve_law
from ...running.context import Context, Interrupted
from ...running.runner import Entry, Settings, assemble, run_many
from ...running.supervision import Supervisor
from ...running.targets import Live, Stored, Target
from ...running.worker import relay
from ..check import CheckCase
from ..forms import understood
from .fastest import name_fastest, over_sweep
from .measure import measured
from .sides import as_side
from .two_sample import TwoSampleCase, UnreadReference


@dataclass(frozen=True)
class _Row:
    name: str
    # The same at every point of a sweep.
    series: str
    target: Target
    resolved: Live | Stored


@dataclass(frozen=True)
class _Lineup:
    """The variants at one point of the sweep."""

    point: dict[str, float]
    rows: list[_Row]
    law: object

    @property
    def where(self) -> str:
        return ", ".join(f"{key} = {value}" for key, value in self.point.items())


def _lineup(
    options: Options,
    targets: Sequence[Target],
    point: dict[str, float],
    names: set[str],
    notes: list[str],
) -> _Lineup:
    rows: list[_Row] = []
    refusals = []
    for template in targets:
        target = replace(template, thing=filled(template.thing, point))
        on = "" if target.options.source is None else f" on {target.options.source}"
        try:
            resolved = target.resolve()
        except DrawcheckError as error:
            # In a sweep a method may refuse some values, which leaves the field to the others.
            if not point:
                raise
            refusals.append(error)
            notes.append(f"Left out {target.name}: {error}")
            continue
        name = stem = target.name + on
        copies = 1
        while name in names:
            copies += 1
            name = f"{stem} #{copies}"
        names.add(name)
        series = filled(template.name, {key: key for key in point}) + on
        rows.append(_Row(name, series, target, resolved))
    if not rows:
        raise refusals[0]
    own = (row.resolved.law for row in rows if isinstance(row.resolved, Live))
    brought = next((law for law in own if law is not None), None)
    law = brought if options.law is None else filled(options.law, point)
    # A law that is no law is reported before any variant runs.
    if law is not None and joint_law(claimed := understood(resolve_law(law, Path()))) is None:
        as_law(claimed)
    return _Lineup(point, rows, law)


def _entries(options: Options, lineup: _Lineup) -> list[Entry]:
    if lineup.law is not None:
        return [Entry(row.name, CheckCase(row.target.but(law=lineup.law))) for row in lineup.rows]
    first, *others = lineup.rows
    if (options.bits, options.decimals, options.digits, options.tolerance) != (None,) * 4:
        raise DrawcheckError(
            "--bits, --decimals, --digits and --tolerance need a law to judge the draws by"
        )
    if not others:
        raise DrawcheckError("without --law it takes two targets, to test against each other")
    if len(others) > 1 and first.target.name == "standard input":
        raise DrawcheckError(
            "standard input is read once, so it cannot be the reference of several"
        )
    return [Entry(row.name, TwoSampleCase(row.target, first.target, first.name)) for row in others]


def _variant(name: str, subject: Subject | None) -> Variant:
    if subject is None:
        return Variant(name, "pass")
    distances = [finding.observed for finding in subject.checks if finding.name == "ks"]
    return Variant(name, subject.verdict, distances[0] if distances else None)


def _comparison(
    lineup: _Lineup, subjects: dict[str, Subject], seeds: np.random.SeedSequence
) -> Comparison:
    variants = {row.name: _variant(row.name, subjects.get(row.name)) for row in lineup.rows}
    if lineup.law is None:
        # The reference has no subject of its own.
        first, *others = lineup.rows
        if any(isinstance(subjects[row.name], UnreadReference) for row in others):
            variants[first.name] = Variant(first.name, "error")
    live = [
        (variants[row.name], row.resolved)
        for row in lineup.rows
        if isinstance(row.resolved, Live) and variants[row.name].verdict != "error"
    ]
    variants |= {variant.subject: variant for variant in measured(live, seeds)}
    fastest, summary = name_fastest(list(variants.values()))
    title = f"Variants at {lineup.where}" if lineup.point else "Variants"
    if lineup.law is None:
        title += f", against {lineup.rows[0].name}"
    return Comparison(title, tuple(variants.values()), fastest, summary)


def _timed(lineup: _Lineup, subjects: dict[str, Subject], settings: Settings) -> Comparison:
    """A subject whose sampler crashes or stalls here becomes an error, and the rest are timed."""
    work = partial(_comparison, lineup, subjects, Context(settings.seed, 0).seeds(0))
    if not settings.supervised:
        return work()
    try:
        with Supervisor(work, settings.timeout) as supervised:
            return supervised()
    except Halted as halt:
        halted = {
            row.name: replace(
                subject, verdict="error", rules_out=None, summary=f"while it was timed, {halt}"
            )
            for row in lineup.rows
            if (subject := subjects.get(row.name)) and subject.verdict != "error"
            if isinstance(row.resolved, Live)
            and halt.who == f"the sampler {row.resolved.sampler.name}"
        }
        if not halted:
            raise
    subjects |= halted
    return _timed(lineup, subjects, settings)


def _variants(things: Sequence[object], options: Options) -> Iterator[Target]:
    """Each sampler on each source, and each file with the options for reading it."""
    for target in (as_side(Target(thing, options)) for thing in things):
        sources = () if target.has_length else options.sources
        yield from (target.but(source=source) for source in sources or [None])


def run_comparison(things: Sequence[object], options: Options, settings: Settings) -> Result:
    targets, sweep = list(_variants(things, options)), options.sweep or {}
    used = {
        name for text in (options.law, *(t.thing for t in targets)) for name in placeholders(text)
    }
    if len(sweep) > 1 or any(not isinstance(v, Real) for values in sweep.values() for v in values):
        raise DrawcheckError("a sweep is one parameter with a list of numbers, as in lam=1,10,100")
    for key in sweep.keys() - used:
        raise DrawcheckError(f"the sweep's {key!r} is not used: write {{{key}}} in the targets")
    if len(targets) < 2 and not sweep:
        raise DrawcheckError(
            "there is nothing to compare: give two targets, two sources or a sweep"
        )
    names: set[str] = set()
    notes: list[str] = []
    lineups = [
        _lineup(options, targets, p, names, notes)
        for p in points({k: sorted(set(v)) for k, v in sweep.items()})
    ]
    entries = [entry for lineup in lineups for entry in _entries(options, lineup)]
    checked = run_many(entries, settings)
    subjects = {subject.name: subject for subject in checked.subjects}
    comparisons: list[Comparison] = []
    try:
        for lineup in lineups:
            relay(f"timing {lineup.where}", len(comparisons) / len(lineups))
            comparisons.append(_timed(lineup, subjects, settings))
    except KeyboardInterrupt:
        verdict = "inconclusive" if checked.verdict == "pass" else checked.verdict
        summary = f"{checked.summary} Interrupted while timing."
        raise Interrupted(replace(checked, verdict=verdict, summary=summary)) from None
    checked = assemble([Subject(**vars(subject)) for subject in subjects.values()], settings)
    figures: tuple[Figure, ...] = ()
    words = comparisons[0].summary
    if sweep:
        (parameter,), labels = (
            sweep,
            {row.name: row.series for each in lineups for row in each.rows},
        )
        values = [lineup.point[parameter] for lineup in lineups]
        figure, words = over_sweep(parameter, values, labels, comparisons)
        figures = (figure,)
    return replace(
        checked,
        summary=f"{checked.summary} {words}",
        comparisons=tuple(comparisons),
        figures=figures,
        notes=tuple(notes),
    )
