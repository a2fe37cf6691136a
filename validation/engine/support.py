"""The `support` finding: draws that the law cannot give at all. One is proof of a fault."""

from collections.abc import Hashable, Sequence

from ..battery.tallies.tally import Breach, Tally
from ..core.findings import certain, skipped
from ..core.result import Finding
from ..core.words import plural
from ..laws.joint.elements import law_of
from ..laws.law import LatticeLaw, Law
from .layout import Layout

# Kinds of impossible draw that are told one by one.
_MOST_SENTENCES = 5
# A draw of so few numbers is shown whole.
_SHOWN = 8


def _outside(kind: str, law: Law) -> str:
    if kind == "unlisted":
        whole = isinstance(law, LatticeLaw) and isinstance(law.offset, int)
        return "not an integer of the law" if whole else "not among the law's values"
    if kind in ("nan", "infinite"):
        return "NaN" if kind == "nan" else kind
    end, verb = (law.low, "starts") if kind == "below" else (law.high, "ends")
    return f"{kind} {law.show(end, abs(end) * 1e-9)}, where the support {verb}"


def _described(layout: Layout, key: Hashable, breach: Breach) -> tuple[str, str]:
    """What is wrong with the draws, and an example."""
    values, j, name = breach.values, breach.column, layout.law.number
    if isinstance(key, tuple) and j is not None:
        kind, place, number = key
        views, table = layout.groups[place].views, layout.groups[place].tables[number]
        member = 0 if views.columns is None else views.columns.tolist().index(j)
        law = table.grids[0].law if len(table.cuts.edges) == 1 else law_of(views.law, member)
        value = law.spell(values[j].item())
        example = f"{name(j)} is {value}" if layout.law.shape else value * (kind != "nan")
        return _outside(kind, law), example
    if j is not None and values.size > _SHOWN:
        return str(key), f"{name(j)} is {layout.law.spell(values[j].item())}"
    shown = ", ".join(map(layout.law.spell, values[:_SHOWN].tolist()))
    return str(key), f"[{shown}{', …' * (values.size > _SHOWN)}]" * bool(layout.law.shape)


def breach_words(layout: Layout, tally: Tally, key: Hashable, whose: str = "") -> str:
    breach = tally.breaches[key]
    what, example = _described(layout, key, breach)
    where = (
        "such as " if layout.options.counts and example else f"first at draw {breach.index + 1:,}: "
    )
    return (
        f"{plural(breach.count, 'draw')} of {whose}{tally.draws:,} "
        f"{'is' if breach.count == 1 else 'are'} {what} "
        f"({(where + example).removesuffix(': ')})"
    )


def support(layout: Layout, tallies: Sequence[Tally]) -> Finding:
    found = [
        (tally, key, whose)
        for tally, whose in zip(tallies, ("", "the reference's "), strict=False)
        for key in tally.breaches
        if key not in layout.law.unexplained
    ]
    sentences = [breach_words(layout, *each) for each in found[:_MOST_SENTENCES]]
    sentences += ["there are other impossible draws"] * (len(found) > _MOST_SENTENCES)
    sentences += ["a tolerance excuses no such draw"] * bool(found and layout.options.tolerance)
    sound = "no draw is outside the law's support" if len(tallies) == 1 else "no draw is NaN"
    if not layout.law.impossible:
        return skipped("support", "a missing value is compared like any other")
    count = sum(tally.breaches[key].count for tally, key, _ in found)
    return certain("support", not found, "; ".join(sentences) or sound, observed=count, expected=0)
