"""What a check against a law adds to its verdict: the likely cause of a failure, or a next step."""

from dataclasses import replace

from ..battery.diagnosis import likely_cause
from ..battery.judge import is_strong_memory
from ..core.errors import DrawcheckError
from ..core.result import Subject
from ..engine.derived import DEPENDENCE
from ..engine.driver import Run
from ..engine.judge import Judgement
from ..engine.verdict import LEAST_DRAWS
from ..laws.grid import Grid
from ..laws.joint.transformed import KENDALL
from ..readers.reading import COUNTS_HINT
from ..running.feeds import StreamFeed
from .claim import Claim

_OF_THE_MARGIN = {"ks", "cells", "tails", "moments", "chi-square", "resolution"}
# A longer file that fails keeps its verdict, and the hint stays a note.
_LONGEST_TABLE = 1000
_SEE_BITS = (
    "If these draws come straight from a uniform generator, `drawcheck bits` also looks for "
    "a lattice or a linear recurrence in them."
)


def _is_source(grid: Grid) -> bool:
    """Whether the law is uniform on [0, 1], or on 256, 512, 1,024, … integers."""
    law = grid.law
    if not (grid.flat and law.discrete):
        return grid.flat and (law.low, law.high) == (0, 1)
    size = int(law.high) - int(law.low) + 1
    return size >= 256 and size.bit_count() == 1


def _of_a_margin(judgement: Judgement, run: Run, claim: Claim) -> str | None:
    """For the number of a draw that fits its law worst."""
    layout, findings = judgement.layout, judgement.found.findings
    failed = [judgement.leads.get(each.name) for each in findings if each.verdict == "fail"]
    misfits = [lead for lead in failed if lead and lead.test.group == 0]
    misfits = [lead for lead in misfits if lead.test.check in _OF_THE_MARGIN]
    views = layout.groups[0].views
    if views.columns is None or (not layout.in_order and layout.more):
        return None
    if misfits and misfits[0].evidence:
        j, grid = misfits[0].view, misfits[0].evidence.grid
    elif findings[0].name == "support" and not layout.law.shape:
        j, grid = 0, layout.groups[0].tables[0].grids[0]
    else:
        return None
    # Strong memory moves the margin a little by chance, and that needs no other cause.
    gap = next((lead.observed for lead in misfits if lead.test.check == "ks"), None)
    if failed[0] and is_strong_memory(failed[0].basis, failed[0].observed) and (gap or 0) < 0.1:
        return None
    (feed,) = run.feeds
    binary = claim.target.kind == "data" and isinstance(feed, StreamFeed) and feed.stream.typed
    column = layout.numbers(views.columns[[j]])[:, 0]
    cause = likely_cause(grid, column, binary and not layout.law.shape, feed.word_bits)
    return cause and ((name := views.name(j)) and f"in {name}, ") + cause


def _cause(judgement: Judgement, run: Run, claim: Claim) -> str | None:
    findings = judgement.found.findings
    verdicts = {finding.name: finding.verdict for finding in findings}
    if (
        findings[0].name in ("conditionals", KENDALL, DEPENDENCE)
        and verdicts.get("margins") == "pass"
    ):
        return "the margins fit, so the dependence between them is wrong"
    return _of_a_margin(judgement, run, claim) if judgement.layout.groups else None


def explained(subject: Subject, run: Run, claim: Claim) -> Subject:
    if (judgement := run.judgement) is None:
        return subject
    layout = judgement.layout
    if COUNTS_HINT in subject.notes:
        impossible = sum(breach.count for breach in judgement.tallies[0].breaches.values())
        if subject.draws < max(LEAST_DRAWS, min(2 * impossible, _LONGEST_TABLE)):
            raise DrawcheckError(f"{subject.name}: {COUNTS_HINT}")
        if subject.verdict == "pass":
            subject = replace(subject, notes=tuple(x for x in subject.notes if x != COUNTS_HINT))
    if subject.verdict == "fail":
        return replace(subject, likely_cause=_cause(judgement, run, claim))
    single = subject.verdict == "pass" and layout.in_order and not layout.law.shape
    if single and layout.groups and _is_source(layout.groups[0].tables[0].grids[0]):
        return replace(subject, notes=(*subject.notes, _SEE_BITS))
    return subject
