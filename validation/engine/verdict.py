"""From a run to its verdict in words. This is the only place where one is decided."""

from dataclasses import replace

import numpy as np

from ..core.result import Subject, Verdict
from ..core.words import brief, plural
from ..running.context import SubjectInterrupted
from .driver import Run
from .figures import figures
from .grids import FEWEST_VALUES, LIKELY, has_too_few_values
from .judge import Judgement
from .layout import Layout
from .notes import notes_on, of_view
from .ruled_out import USELESS_ERROR, RuledOut
from .support import breach_words

# With fewer draws than this, a run in which nothing fails is inconclusive at any alpha. At the
# default one, 50 rule out a CDF error of about 0.65.
LEAST_DRAWS = 50
# So is one whose law may be off by more than this.
_MOST_LAW_ERROR = 0.1
# Where a pass rules out nothing, a tolerance above this is named as the cause. Only words depend
# on it.
_WIDE_TOLERANCE = 0.2


def _too_coarse(layout: Layout) -> str | None:
    for views, j, grid in layout.drawn_grids():
        assert views.columns is not None
        if has_too_few_values(grid, layout.numbers(views.columns[[j]])):
            law = f"the law{of_view(views, j)}"
            return f"Rounded to {grid.precision}, {law} has too few values left to check."
    for group in layout.groups if layout.rounding else ():
        table = group.tables[0]
        if group.own and group.views.columns is not None and len(table.cuts.edges) > 1:
            values = np.count_nonzero(table.cuts.masses > LIKELY, axis=1)
            if values.min() < FEWEST_VALUES and not table.cuts.axis.discrete:
                law = f"the law{of_view(group.views, int(values.argmin()))}"
                return f"Rounded to {layout.rounding}, {law} has too few values left to check."
    return None


def _rules_out_nothing(ruled_out: RuledOut, had: str) -> str | None:
    layout, too_few = ruled_out.judgement.layout, f"Too few draws to tell: {had}, and it takes more"
    if ruled_out.is_blind:
        return f"No check failed in {had}, but they are too few or too coarsely rounded to tell."
    if ruled_out.weakest is None:
        return None if ruled_out.judgement.judge.question.own else f"{too_few}."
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
    if (layout.options.tolerance or 0) > _WIDE_TOLERANCE:
        why = "the tolerance is too wide"
    where = (name := views.name(j)) and f" in {name}"
    return f"No check failed in {had}, but a CDF error of {error:g} could hide{where}: {why}."


def _why_inconclusive(run: Run, ruled_out: RuledOut) -> str | None:
    """Why a run in which nothing failed is still no pass."""
    layout, tallies = ruled_out.judgement.layout, ruled_out.judgement.tallies
    options, power, draws = layout.options, ruled_out.power, min(each.draws for each in tallies)
    had = plural(draws, "draw") + " of one target" * (len({t.draws for t in tallies}) > 1)
    if run.stopped == "interrupted":
        return f"Interrupted after {had}, with nothing wrong so far."
    for fault, advice in layout.law.unexplained.items():
        if fault in tallies[0].breaches:
            return f"{breach_words(layout, tallies[0], fault)}. {advice}"
    for views, j, grid in layout.drawn_grids():
        if grid.law.incomplete:
            return grid.law.incomplete
        if grid.law_error.max() > _MOST_LAW_ERROR:
            whose = f"The law's own CDF{of_view(views, j)}"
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
        power, why_not = ruled_out.power, _why_inconclusive(run, ruled_out)
        tolerance, law = layout.options.tolerance, brief(blank.law or "")
        if len(run.feeds) > 1:
            law = f"the {judgement.tallies[1].draws:,} of {law.removeprefix('that of ')}"
        within = f", within a tolerance of {tolerance:g} in the CDF" if tolerance else ""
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
        notes=(*notes, *notes_on(run, judgement), *blank.notes),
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
