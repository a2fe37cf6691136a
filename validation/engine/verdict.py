"""From a run to its verdict in words. This is the only place where one is decided."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..core.result import Power, Subject, Verdict
from ..core.words import brief, plural
from ..laws.cells.grid import Grid
from ..laws.joint.elements import ONE_BY_ONE
from ..laws.joint.views import Views
from ..laws.precision import Precision
from ..running.context import SubjectInterrupted
from .driver import Run
from .figures import figures
from .grids import FEWEST_VALUES, LIKELY, has_too_few_values, not_judged
from .judge import Judgement
from .layout import Layout
from .power import USELESS_ERROR, RuledOut
from .support import told

# With fewer draws than this, a run in which nothing fails is inconclusive.
LEAST_DRAWS = 50
# So is one whose law may be off by more than this.
_MOST_LAW_ERROR = 0.1
_MOST_NOTES = 3
_STREAM = (
    "The checks from ks on read each vector as independent uniforms, one for each coordinate, row "
    "by row."
)


def _drawn_grids(layout: Layout) -> Iterator[tuple[Views, int, Grid]]:
    """The confirmed laws of the draws' own numbers, each with the first view that has it."""
    for group in layout.groups:
        for table in group.tables if group.own and group.views.columns is not None else ():
            for row, grid in table.grids.items():
                yield group.views, int(table.members[row]), grid


def _of(views: Views, j: int) -> str:
    return (name := views.name(j)) and f" of {name}"


def _too_coarse(layout: Layout) -> str | None:
    for views, j, grid in _drawn_grids(layout):
        if views.columns is not None and has_too_few_values(
            grid, layout.numbers(views.columns[[j]])
        ):
            law = f"the law{_of(views, j)}"
            return f"Rounded to {grid.precision}, {law} has too few values left to check."
    for group in layout.groups if layout.rounding else ():
        table = group.tables[0]
        if group.own and group.views.columns is not None and len(table.cuts.edges) > 1:
            values = np.count_nonzero(table.cuts.masses > LIKELY, axis=1)
            if values.min() < FEWEST_VALUES and not table.cuts.axis.discrete:
                law = f"the law{_of(group.views, int(values.argmin()))}"
                return f"Rounded to {layout.rounding}, {law} has too few values left to check."
    return None


def _rules_out_nothing(ruled_out: RuledOut, had: str) -> str | None:
    layout, too_few = ruled_out.judgement.layout, f"Too few draws to tell: {had}, and it takes more"
    if ruled_out.words == "":
        return f"No check failed in {had}, but they are too few or too coarsely rounded to tell."
    if ruled_out.weakest is None:
        return None if ruled_out.judgement.judge.own.checks else f"{too_few}."
    place, j = ruled_out.weakest
    views, found = layout.groups[place].views, ruled_out.groups[place]
    if (error := ruled_out.rounded(float(found.errors[j]))) <= USELESS_ERROR:
        return None
    # If chance alone is half of the error, more draws would help.
    if found.noise > USELESS_ERROR / 2:
        return f"{too_few} at this alpha."
    column = 0 if views.columns is None else int(views.columns[j])
    written = " or ".join(sorted({str(each.column(column)) for each in layout.precisions}))
    why = "the law's CDF" if len(layout.precisions) == 1 else "the draws"
    why += f" cannot be resolved in {written}"
    why = "the tolerance is too wide" if (layout.options.tolerance or 0) > 0.2 else why
    where = (name := views.name(j)) and f" in {name}"
    return f"No check failed in {had}, but a CDF error of {error:g} could hide{where}: {why}."


def _why_inconclusive(run: Run, ruled_out: RuledOut, power: Power | None) -> str | None:
    """Why a run in which nothing failed is still no pass."""
    layout, tallies = ruled_out.judgement.layout, ruled_out.judgement.tallies
    options, draws = layout.options, min(tally.draws for tally in tallies)
    had = plural(draws, "draw") + " of one target" * (len({t.draws for t in tallies}) > 1)
    if run.stopped == "interrupted":
        return f"Interrupted after {had}, with nothing wrong so far."
    for fault, advice in layout.law.unexplained.items():
        if fault in tallies[0].breaches:
            return f"{told(layout, tallies[0], fault)}. {advice}"
    for views, j, grid in _drawn_grids(layout):
        if grid.law.incomplete:
            return grid.law.incomplete
        if grid.law_error.max() > _MOST_LAW_ERROR:
            whose = f"The own CDF{_of(views, j)}" if views.name(j) else "The law's own CDF"
            return f"{whose} cannot be confirmed, so the draws are not judged."
    if draws < LEAST_DRAWS:
        return f"Too few draws to tell: {had}, and it takes at least {LEAST_DRAWS}."
    if why := ruled_out.judgement.found.inconclusive or _rules_out_nothing(ruled_out, had):
        return why
    if options.draws and draws < options.draws:
        return f"The data ends after {had}, short of the {options.draws:,} asked for."
    if options.cdf_error and not (power and power.cdf_error):
        return f"Under this law, the {had} rule out no CDF error as such."
    if options.cdf_error and power and (error := power.cdf_error or 1) > options.cdf_error:
        return f"The {had} rule out a CDF error of {error:g}, short of the one asked for."
    return _too_coarse(layout)


def _thinning(layout: Layout) -> Iterator[str]:
    for group in layout.groups:
        views = group.views
        if group.among > views.count:
            order = "tested against the next draw and for repeated stretches, and "
            yield (
                f"With over {ONE_BY_ONE} numbers in a draw, the checks of "
                f"{'order and of ' * layout.in_order}random bits were thinned. All {group.among:,} "
                f"were {order * layout.in_order}screened for coarse values; {views.count} of them "
                "met the rest."
            )


def _notes(run: Run, judgement: Judgement) -> Iterator[str]:
    layout, found, draws = judgement.layout, judgement.found, judgement.tallies[0].draws
    grids, options = list(_drawn_grids(layout)), layout.options
    doubts = (not_judged(grid, layout.rows, _of(views, j)) for views, j, grid in grids)
    yield from [note for notes in doubts for note in notes][:_MOST_NOTES]
    yield from found.notes
    if options.tolerance:
        yield (
            f"The CDF{' of each view' * bool(layout.law.shape)} may be off by "
            f"{options.tolerance:g} anywhere. Dependence and impossible values are not excused."
        )
    if options.bits and not found.failed:
        results = (judgement.result(t) for t in judgement.judge.tests if t.check == "resolution")
        if min((each.observed or 0 for each in results), default=0) < options.bits - 0.5:
            demanded = f"all of the {options.bits} bits demanded"
            yield f"These draws cannot show whether they have {demanded}."
    if layout.rounding and len(run.feeds) == 1:
        yield f"The draws are rounded to {layout.rounding}; each stands for all that rounds to it."
    widened = layout.firsts[0].dtype == np.float64 and layout.precisions[0].dtype == "float32"
    if widened and layout.law.shape and not layout.rounding and len(run.feeds) == 1:
        yield "Columns that have only float32's digits were judged as float32."
    if len(set(layout.precisions)) > 1:
        written = (each for table in layout.groups[0].tables for each in table.written)
        if coarse := dict.fromkeys(str(each) for each in written if each != Precision()):
            kinds = " or ".join(list(coarse)[:4])
            yield f"Differences finer than {kinds} are put down to rounding."
    if run.stopped == "early":
        yield f"Stopped after {draws:,} draws, at the first decisive failure."
    elif run.stopped and found.failed:
        yield f"Interrupted after {draws:,} draws."
    if options.fit_only and len(run.feeds) == 1:
        between = " between draws" * bool(layout.law.shape)
        yield f"Only the fit was checked: nothing is known of independence{between}."
    yield from _thinning(layout)
    streamed = any(not group.views.check for group in layout.groups[-1:])
    if layout.law.shape and streamed and len(run.feeds) == 1:
        yield _STREAM
    yield from layout.law.notes


def _failure(judgement: Judgement) -> str:
    lead, tolerance = judgement.found.findings[0], judgement.layout.options.tolerance
    summary = f"{lead.name}: {lead.detail.removesuffix('.')}."
    if tolerance and (result := judgement.leads.get(lead.name)):
        placed = not isinstance(result.outcome, str) and result.outcome.cells
        if placed or result.test.check == "moments":
            summary += f" That is more than the tolerance of {tolerance:g} allows."
    return summary


def conclude(run: Run, blank: Subject) -> Subject:
    """`blank` has the subject's name, kind and law."""
    inputs = (*(each for feed in run.feeds for each in feed.inputs), *blank.inputs)
    notes = [
        f"{whose}{note}"
        for feed, whose in zip(run.feeds, ("", "The reference: "), strict=False)
        for note in feed.notes
    ]
    if (judgement := run.judgement) is None:
        why = "Interrupted before any draws." if run.stopped else "There are no draws."
        return replace(blank, verdict="inconclusive", summary=why, inputs=inputs)
    found, layout, draws = judgement.found, judgement.layout, judgement.tallies[0].draws
    verdict: Verdict = "fail"
    power = None
    if found.failed:
        summary = _failure(judgement)
    else:
        ruled_out = RuledOut.of(judgement)
        if weakest := ruled_out.words != "" and ruled_out.weakest:
            power = (
                ruled_out.power()
                if ruled_out.groups[weakest[0]].errors[weakest[1]] < 0.99
                else None
            )
        elif judgement.judge.own.checks:
            power = ruled_out.power()
        tolerance, law = layout.options.tolerance, brief(blank.law or "")
        if len(run.feeds) > 1:
            law = f"the {judgement.tallies[1].draws:,} of {law.removeprefix('that of ')}"
        within = f", within a tolerance of {tolerance:g} in the CDF" if tolerance else ""
        why_not = _why_inconclusive(run, ruled_out, power)
        verdict = "inconclusive" if why_not else "pass"
        summary = why_not or f"{draws:,} draws are consistent with {law}{within}."
    if assumed := layout.law.assumed:
        summary += f" The draws were {assumed}."
    return replace(
        blank,
        draws=draws,
        verdict=verdict,
        summary=summary,
        checks=found.findings,
        rules_out=power,
        notes=(*notes, *_notes(run, judgement), *blank.notes),
        figures=(*found.figures, *figures(judgement)),
        inputs=inputs,
    )


def deliver(subject: Subject, run: Run) -> Subject:
    """The subject, unless an interrupt has to go on its way with it."""
    if run.stopped == "interrupted":
        raise SubjectInterrupted(subject)
    return subject


def failures(subject: Subject) -> set[str]:
    return {finding.name for finding in subject.checks if finding.verdict == "fail"}
