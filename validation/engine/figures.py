"""The pictures of a run: of its one view, or of those that fit worst."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..battery.figures import fit_figures
from ..core.arrays import Floats
from ..core.findings import Outcome, series
from ..core.result import Figure
from .counters import PICTURED
from .judge import Judgement
from .layout import SUCCESSIVE
from .tests import Tested

# The failures that get a picture. Later ones mostly show the same fault again.
_MOST_FAILURES = 3


def _dots(title: str, caption: str, labels: list[str], points: Floats, *shows: str) -> Figure:
    points = points[np.isfinite(points).all(axis=1)][:PICTURED]
    dots = series("draws", "dots", "observed", points[:, 0], points[:, 1])
    return Figure(title, caption, labels[0], labels[1], (dots,), shows=shows)


def _of_view(judgement: Judgement, leads: list[Tested]) -> list[Figure]:
    """All the pictures of the first result's view, with the faults of these results marked."""
    failed = [each for each in leads if each.p_value <= judgement.threshold]
    if not leads or (lead := leads[0]).evidence is None or lead.test.group is None:
        return []
    faults = {
        each.test.check: each.outcome.cells for each in failed if isinstance(each.outcome, Outcome)
    }
    threshold = judgement.threshold / judgement.correction(lead.test.group, lead.test.check)
    names = {each.test.check: each.test.finding for each in failed}
    view = judgement.layout.groups[lead.test.group].views.name(lead.view)
    return [
        replace(
            figure,
            title=f"{figure.title}: {view}" if view else figure.title,
            shows=tuple(names[check] for check in figure.shows),
        )
        for figure in fit_figures(lead.evidence, threshold, faults)
    ]


def _of_failure(judgement: Judgement, lead: Tested, first: Floats) -> Figure | None:
    name, place = lead.test.finding, lead.test.group
    if lead.pair and place is not None:
        labels = [judgement.layout.groups[place].views.name(j) for j in lead.pair]
        caption = "The first draws, each by its law's CDF. Independent ones fill the square."
        points = np.concatenate(judgement.judge.kept[place])[:, lead.pair]
        return _dots("The most correlated pair", caption, labels, points, name)
    if found := _of_view(judgement, [lead]):
        return replace(next((each for each in found if each.shows), found[0]), shows=(name,))
    if name == SUCCESSIVE:
        points = np.column_stack([first[:-1, 0], first[1:, 0]])
        caption = "The first number of each early draw, against that of the next."
        return _dots("Successive draws", caption, ["one draw", "the next"], points, name)
    return None


def figures(judgement: Judgement) -> Iterator[Figure]:
    layout, leads = judgement.layout, judgement.leads
    ordered = [leads[each.name] for each in judgement.found.findings if each.name in leads]
    # Without a view of its own, a law has only ranks, whose fit says nothing.
    viewed = any(group.own for group in layout.groups)
    if viewed and not layout.law.shape:
        yield from _of_view(judgement, [each for each in ordered if each.test.group == 0])
        return
    first = layout.firsts[0][: PICTURED + 1].reshape(-1, layout.law.dimension).astype(float)
    failed = [each for each in ordered if each.p_value <= judgement.threshold]
    # Several checks of one view may fail, and have one picture between them.
    drawn: dict[str, Figure] = {}
    for each in failed[:_MOST_FAILURES]:
        if figure := _of_failure(judgement, each, first):
            kept = drawn.get(figure.title, figure)
            drawn[figure.title] = replace(
                kept, shows=tuple(dict.fromkeys(kept.shows + figure.shows))
            )
    yield from drawn.values() if failed else _of_view(judgement, ordered[:viewed])[:1]
    if first.shape[1] > 1 and not layout.law.whole and len(judgement.tallies) == 1:
        caption = f"The first two values of the first {min(len(first), PICTURED):,} draws."
        yield _dots("Vectors", caption, [layout.law.number(j) for j in (0, 1)], first[:, :2])
