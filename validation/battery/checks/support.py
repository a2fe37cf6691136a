"""Draws that the law cannot give at all."""

from ...core.findings import certain
from ...core.result import Finding
from ...core.words import plural
from ...laws.law import LatticeLaw
from ..evidence import Evidence


def support(evidence: Evidence) -> Finding:
    law, tally = evidence.grid.law, evidence.tally
    low, high = (law.show(end, abs(end) * 1e-9) for end in (law.low, law.high))
    whole = isinstance(law, LatticeLaw) and isinstance(law.offset, int)
    kinds = {
        "nan": "NaN",
        "infinite": "infinite",
        "unlisted": "not an integer of the law" if whole else "not among the law's values",
        "below": f"below {low}, where the support starts",
        "above": f"above {high}, where the support ends",
    }
    faults = tally.cells.faults
    sentences = [
        f"{plural(fault.count, 'draw')} of {tally.draws:,} {'is' if fault.count == 1 else 'are'} "
        f"{words} (first at draw {fault.index + 1:,}"
        f"{'' if kind == 'nan' else f': {law.spell(fault.value)}'})"
        for kind, words in kinds.items()
        if (fault := faults.get(kind))
    ]
    if sentences and evidence.grid.tolerance:
        sentences.append("a tolerance excuses no such draw")
    return certain(
        "support",
        not faults,
        "; ".join(sentences) or "every draw is a value that the law can give",
        observed=sum(fault.count for fault in faults.values()),
        expected=0,
    )
