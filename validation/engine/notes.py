"""What a reader should know beside the verdict: what was assumed, excused or left out."""

from collections.abc import Iterator

import numpy as np

from ..laws.joint.elements import ONE_BY_ONE
from ..laws.joint.views import Views
from ..laws.precision import Precision
from .driver import Run
from .grids import not_judged
from .judge import Judgement
from .layout import Layout

# Of the notes on places where a law is unconfirmed, since a wide draw could have hundreds.
_MOST_NOTES = 3
_STREAM = (
    "Each vector was also turned into numbers that should be independent and uniform, and those "
    "were checked as single values are."
)


def of_view(views: Views, j: int) -> str:
    """As in " of element [3]", and nothing for a draw that is a single value."""
    return (name := views.name(j)) and f" of {name}"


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


def notes_on(run: Run, judgement: Judgement) -> Iterator[str]:
    layout, found, draws = judgement.layout, judgement.found, judgement.tallies[0].draws
    grids, options = list(layout.drawn_grids()), layout.options
    unconfirmed = (not_judged(grid, layout.rows, of_view(views, j)) for views, j, grid in grids)
    yield from [note for notes in unconfirmed for note in notes][:_MOST_NOTES]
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
