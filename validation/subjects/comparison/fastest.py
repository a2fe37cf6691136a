"""Naming the fastest variant that passes, at one point and over a sweep."""

from itertools import pairwise

from ...core.findings import series
from ...core.result import Comparison, Figure, Variant
from ...core.words import amount

# A variant ties if a quarter of its rounds come this close to the winner's median. Upper quartiles
# play no part, since a busy machine stretches them at will.
_TIE = 0.05


def name_fastest(variants: list[Variant]) -> tuple[tuple[str, ...], str]:
    passing = [v for v in variants if v.verdict == "pass"]
    timed = sorted(
        (v.nanoseconds, v.nanoseconds_spread, v.subject)
        for v in passing
        if v.nanoseconds and v.nanoseconds_spread
    )
    if not timed:
        return (), "No variant that passes could be timed." if passing else "No variant passes."
    best, _, winner = timed[0]
    tied = tuple(name for _, (low, _), name in timed if low <= best * (1 + _TIE))
    if len(tied) > 1:
        names = " and ".join(tied)
        return tied, f"{names} tie as the fastest that pass, at about {amount(best)} ns a draw."
    lead = f"; the next takes {timed[1][0] / best:.2f} times as long" if len(timed) > 1 else ""
    return tied, f"{winner} is the fastest that passes, at {amount(best)} ns a draw{lead}."


def over_sweep(
    parameter: str, values: list[float], labels: dict[str, str], comparisons: list[Comparison]
) -> tuple[Figure, str]:
    """Time against the parameter, and in words where the winner changes.

    `labels` gives each subject the name that its variant has at every value.
    """
    lines: dict[str, list[tuple[float, float]]] = {}
    leaders: list[tuple[float, set[str]]] = []
    for value, comparison in zip(values, comparisons, strict=True):
        for variant in comparison.variants:
            if variant.nanoseconds and variant.verdict == "pass":
                lines.setdefault(labels[variant.subject], []).append((value, variant.nanoseconds))
        fastest = {labels[name] for name in comparison.fastest}
        # A tie that includes the leader is no change of winner.
        if leaders and leaders[-1][1] & fastest:
            leaders[-1][1].intersection_update(fastest)
        elif fastest:
            leaders.append((value, fastest))
    said = [" and ".join(sorted(names)) for _, names in leaders]
    words = (
        f"Fastest that passes, alone or in a tie: {said[0]}"
        if leaders
        else "No variant that passes could be timed"
    )
    words += "".join(
        f", then {name} from {parameter} = {value}"
        for name, (_, (value, _)) in zip(said[1:], pairwise(leaders), strict=True)
    )
    words += " throughout." if len(leaders) == 1 else "."
    marks = tuple(
        series(label, "line", "observed", *zip(*line, strict=True)) for label, line in lines.items()
    )
    # Values that span a factor of 20 are easier to read on a logarithmic axis.
    x_log, title = (
        min(values) > 0 and max(values) > 20 * min(values),
        f"Time a draw over {parameter}",
    )
    figure = Figure(title, words, parameter, "ns a draw", marks, x_log, y_log=True, tabulate=True)
    return figure, words
