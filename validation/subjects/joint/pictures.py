"""The view that strays most, against its law."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.findings import series
from ...core.result import Figure, Finding
from .fit import Fit, Look
from .judge import SUCCESSIVE, Judgement
from .together import DEPENDENCE

_MOST_BARS = 64
_MOST_FIGURES = 3
_DOTS = 500


def _by_value(fit: Fit, look: Look, failed: bool) -> Figure | None:
    j, (first, stop) = look.view, look.cells
    edges, masses = fit.edges(j), np.diff(fit.bounds[j])
    values, shares = np.append(edges, edges[-1] + 1), np.diff(fit.seen[j]) / fit.n
    shown = (masses > 1e-4) | (shares > 1e-4)
    if not fit.cuts.discrete or shown.sum() > _MOST_BARS or (np.diff(values)[shown[1:]] > 1).any():
        return None
    marks = [
        series("draws", "bars", "observed", values[shown], shares[shown]),
        series("law", "points", "expected", values[shown], masses[shown]),
    ]
    if failed and stop > first:
        at = first + np.argmax(np.abs(shares - masses)[first:stop])
        marks.append(series("furthest off", "points", "fault", [values[at]], [shares[at]]))
    caption = "The share of the draws at each value, and the law's probability."
    if fit.views.says and fit.views.coded:
        caption += f" At {values[first]:.0f}, {fit.views.says(j, int(values[first]))}."
    return Figure(_title(fit, look), caption, "value", "probability", tuple(marks))


def _by_rank(fit: Fit, look: Look, failed: bool) -> Figure:
    j, bounds = look.view, fit.bounds[look.view]
    cuts = fit.grouped(j, min(_MOST_BARS, int(fit.n**0.5) // 4 + 2), 1)
    ratios = np.diff(fit.seen[j, cuts]) / np.maximum(fit.n * np.diff(bounds[cuts]), 1e-300)
    marks = [
        series("draws", "steps", "observed", bounds[cuts], ratios),
        series("law", "line", "expected", [0, 1], [1, 1]),
    ]
    ends = list(look.cells)
    if failed and (mass := np.ptp(bounds[ends])) > 0:
        ratio = np.ptp(fit.seen[j, ends]) / fit.n / mass
        marks.append(series("furthest off", "points", "fault", [bounds[ends].mean()], [ratio]))
    return Figure(
        _title(fit, look),
        "The draws in each part of the law, from its least values to its greatest, over the number "
        "that the law expects there.",
        "the law's CDF at the value",
        "draws over expected",
        tuple(marks),
    )


def _title(fit: Fit, look: Look) -> str:
    name = fit.views.name(look.view)
    return name[0].upper() + name[1:]


def _dots(title: str, caption: str, labels: list[str], points: NDArray[Any], *shows: str) -> Figure:
    points = points[np.isfinite(points).all(axis=1)][:_DOTS]
    dots = series("draws", "dots", "observed", points[:, 0], points[:, 1])
    return Figure(title, caption, labels[0], labels[1], (dots,), shows=shows)


def _picture(judgement: Judgement, finding: Finding, first: NDArray[Any]) -> Figure | None:
    failed = finding.verdict == "fail"
    if finding.name == SUCCESSIVE:
        points = np.column_stack([first[:-1, 0], first[1:, 0]])
        caption = "The first element of each early draw, against that of the next."
        return _dots("Successive draws", caption, ["one draw", "the next"], points, SUCCESSIVE)
    for place, (outcome, pair) in judgement.pairs.items() if finding.name == DEPENDENCE else ():
        if outcome.detail == finding.detail:
            labels = [judgement.fits[place].views.name(j) for j in pair]
            caption = "The first draws, each by its law's CDF. Independent ones fill the square."
            points = judgement.opening.samples.get(place, np.empty((0, pair[1] + 1)))[:, pair]
            return _dots("The most correlated pair", caption, labels, points, DEPENDENCE)
    if (worst := judgement.worst(finding.name)) is None:
        return None
    fit, look = judgement.fits[worst], judgement.looks[worst]
    figure = _by_value(fit, look, failed) or _by_rank(fit, look, failed)
    return replace(figure, shows=(finding.name,))


def pictures(
    judgement: Judgement, checks: tuple[Finding, ...], first: NDArray[Any]
) -> Iterator[Figure]:
    """The leading failures, or else the leading view; and a scatter of the first draws."""
    flat = first.reshape(len(first), -1)[: _DOTS + 1].astype(float)
    failed = [finding for finding in checks if finding.verdict == "fail"]
    drawn = (_picture(judgement, finding, flat) for finding in failed or checks[1:2])
    yield from [figure for figure in drawn if figure][:_MOST_FIGURES]
    if flat.shape[1] > 1 and not judgement.plan.law.whole:
        caption = f"The first two values of the first {min(len(flat), _DOTS):,} draws."
        yield _dots("Vectors", caption, ["coordinate 1", "coordinate 2"], flat[:, :2])
