"""The map of a hunt: which parameters passed, failed, were refused or were not judged."""

from itertools import combinations, islice
from typing import get_args

from ...core.findings import series
from ...core.result import Figure
from .ranges.space import Point, Range
from .sampling.outcome import Status
from .search.survey import Survey

# A range of more than two decades gets a logarithmic axis. Four parameters make six pairs.
_LOG_RATIO, _MOST_MAPS = 100, 6


def _is_logarithmic(span: Range) -> bool:
    return (
        span.low >= 0
        and span.high > _LOG_RATIO * span.smallest
        and not (span.is_probability and not span.low)
    )


def _map(survey: Survey, axes: tuple[int, ...], shows: tuple[str, ...]) -> Figure:
    spans = [survey.space.ranges[axis] for axis in axes]
    logs = [_is_logarithmic(span) for span in spans]

    def place(point: Point) -> list[float]:
        # A logarithmic axis has no 0, which is drawn a decade below all else.
        at = [
            max(point[axis], span.smallest / 10) if log else point[axis]
            for axis, span, log in zip(axes, spans, logs, strict=True)
        ]
        return at if len(at) == 2 else [at[0], survey.trial(point, survey.levels[point]).draws]

    marks = []
    for status in get_args(Status):
        if places := [place(p) for p, each in survey.outcomes.items() if each.status == status]:
            x, y = zip(*places, strict=True)
            marks.append(
                series(status, "points", "fault" if status == "failed" else "observed", x, y)
            )
    names = [span.name for span in spans]
    caption = "Each mark is a point that was tried."
    if len(axes) == 1:
        caption += " The higher it is, the more draws it was given, and the finer the errors seen."
    return Figure(
        f"The hunt over {' and '.join(names)}",
        caption,
        names[0],
        names[1] if len(names) == 2 else "draws",
        tuple(marks),
        x_log=logs[0],
        y_log=len(logs) == 1 or logs[1],
        shows=shows,
    )


def maps(survey: Survey, shows: tuple[str, ...]) -> list[Figure]:
    """One for a single parameter, or else one for each pair."""
    free = survey.space.free if survey.outcomes else []
    pairs = islice(combinations(free, 2 if len(free) > 1 else 1), _MOST_MAPS)
    return [_map(survey, axes, shows) for axes in pairs]
