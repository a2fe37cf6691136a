"""The picture of a search's cost over a range of one parameter."""

from collections.abc import Iterable
from dataclasses import dataclass

from ..core.findings import series
from ..core.result import Figure


@dataclass(frozen=True)
class SweepPoint:
    """Mean comparisons a draw at one value of the parameter. The formulas label the curves."""

    value: float
    series: str
    measured: float
    exact: float
    approximation: float | None = None
    formula: str = ""
    approximation_formula: str = ""


def sweep_figure(title: str, parameter: str, points: Iterable[SweepPoint]) -> Figure:
    """Each series against its exact mean and any approximation, on log axes where it can be."""
    every, marks = list(points), []
    caption = "Comparisons counted in the loop, beside the exact mean that they are tested against."
    for label in dict.fromkeys(point.series for point in every):
        own = sorted((p for p in every if p.series == label), key=lambda point: point.value)
        x, exact = [p.value for p in own], f"{label}: {own[0].formula or 'exact'}"
        marks.append(series(label, "points", "observed", x, [p.measured for p in own]))
        marks.append(series(exact, "line", "expected", x, [p.exact for p in own]))
        if rough := [(p.value, p.approximation, p.exact) for p in own if p.approximation]:
            name = own[0].approximation_formula or "approximation"
            at, means, _ = zip(*rough, strict=True)
            marks.append(series(f"{label}: {name}", "line", "approximation", at, means))
            value, mean, truth = max(rough, key=lambda row: abs(row[1] / row[2] - 1))
            caption += (
                f" For {label}, the approximation is furthest off at {parameter} = {value:g}, "
                f"by {mean / truth - 1:+.2%}."
            )
    return Figure(
        title,
        caption,
        parameter,
        "comparisons a draw",
        tuple(marks),
        x_log=all(point.value > 0 for point in every),
        y_log=all(min(point.measured, point.exact) > 0 for point in every),
        tabulate=True,
    )
