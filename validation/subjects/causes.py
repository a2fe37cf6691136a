"""What a check against a law adds to its verdict: the likely cause of a failure, or a next step."""

import warnings
from dataclasses import replace

import numpy as np
from scipy import stats

from ..battery.checks.correlation import SORTED_STEPS, rising_share
from ..battery.diagnosis import likely_cause
from ..battery.registry import is_strongly_correlated
from ..core.arrays import Draws
from ..core.errors import DrawcheckError
from ..core.findings import Outcome
from ..core.result import Subject
from ..engine.derived import DEPENDENCE
from ..engine.driver import Run
from ..engine.judge import Judgement
from ..engine.layout import REPEATED, SUCCESSIVE
from ..engine.verdict import LEAST_DRAWS, failures
from ..laws.cells.grid import Grid
from ..laws.joint.batch import Batch
from ..laws.joint.transformed import KENDALL
from ..laws.joint.views import spread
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
_SEE_MARGINS = "If the elements may depend on each other, claim margins(…) of the same laws."
_SEE_KERNEL = (
    "The draws look like a Markov chain, and this check is for independent ones: give the chain's "
    "step to `drawcheck kernel`, or to check_kernel."
)
# A chain is looked for in so many draws, and in so many numbers of each.
_CHAIN_ROWS, _CHAIN_COLUMNS = 2**16, 8


def _is_chain(column: Draws) -> bool:
    """Whether the values, or their sizes, have a memory that fades.

    A reversible chain has a correlation at lag 2 of at least the square of that at lag 1, which
    tells it from a stutter. A sorted column or a trend keeps its correlation at any lag.
    """
    moves, up = np.count_nonzero(column[1:] != column[:-1]), rising_share(column)
    if moves < LEAST_DRAWS or max(up, 1 - up) > SORTED_STEPS:
        return False
    ranks = stats.rankdata(column) - (column.size + 1) / 2
    for x in (ranks, np.abs(ranks)):
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            one, two, far = (np.corrcoef(x[:-k], x[k:])[0, 1] for k in (1, 2, 1 + x.size // 8))
        # Noise is 1/√n. Lag 1 must pass five times that, and lag 2 three times. The other factors
        # are judgements: looser ones would name more chains, and give the hint wrongly more often.
        if one > max(0.05, 5 / x.size**0.5) and two > max(one**2 / 2, 3 / x.size**0.5):
            return bool(far < one * 0.6)
    return False


def _as_chain(subject: Subject, judgement: Judgement) -> Subject | None:
    """Rejected proposals repeat a value, and that is no replay. So the plain dependence leads."""
    layout, plain = judgement.layout, (SUCCESSIVE, "serial-correlation", "magnitude-correlation")
    failed = [each for each in subject.checks if each.verdict == "fail" and each.name in plain]
    if not failed or subject.checks[0].name == "support":
        return None
    columns = layout.numbers(spread(layout.law.dimension, _CHAIN_COLUMNS))[:_CHAIN_ROWS].T
    if not any(map(_is_chain, columns)):
        return None
    lead = min(failed, key=lambda each: plain.index(each.name))
    checks = (lead, *(each for each in subject.checks if each is not lead))
    return replace(subject, summary=f"{lead.name}: {lead.detail}. {_SEE_KERNEL}", checks=checks)


def _is_source(grid: Grid) -> bool:
    """Whether the law is uniform on [0, 1], or on the integers of 8 or more whole bits."""
    law = grid.law
    if not (grid.flat and law.discrete):
        return grid.flat and (law.low, law.high) == (0, 1)
    size = int(law.high) - int(law.low) + 1
    return size >= 256 and size.bit_count() == 1


def _of_a_margin(judgement: Judgement, run: Run, claim: Claim) -> str | None:
    """For the number of a draw that fits its law worst."""
    layout, findings = judgement.layout, judgement.found.findings
    failed = [judgement.leads.get(each.name) for each in findings if each.verdict == "fail"]
    own = [place for place, group in enumerate(layout.groups) if group.views.columns is not None]
    misfits = [lead for lead in failed if lead and lead.test.group in own]
    misfits = [lead for lead in misfits if lead.test.check in _OF_THE_MARGIN]
    place = misfits[0].test.group if misfits else None
    views = layout.groups[place or 0].views
    if views.columns is None or (not layout.in_order and layout.more):
        return None
    if misfits and misfits[0].evidence:
        j, grid = misfits[0].view, misfits[0].evidence.grid
    elif findings[0].name == "support" and not layout.law.shape:
        j, grid = 0, layout.groups[0].tables[0].grids[0]
    else:
        return None
    # A strong correlation moves the CDF by chance, though hardly by 0.1. That needs no other cause.
    gap = next((lead.observed for lead in misfits if lead.test.check == "ks"), None)
    if (
        failed[0]
        and is_strongly_correlated(failed[0].basis, failed[0].observed)
        and (gap or 0) < 0.1
    ):
        return None
    named = (name := views.name(j)) and f"in {name}, "
    # Draws whose law changes have no one law to name. The change is the cause, unless it leads.
    if drift := next((lead for lead in failed if lead and lead.basis == "drift"), None):
        assert isinstance(drift.outcome, Outcome)
        if drift is failed[0] or (drift.test.group, drift.view) != (place, j):
            return None
        return named + drift.outcome.meaning if drift.outcome.meaning else None
    family = grid.law.family
    if family and family.distribution.name != "norm" and not isinstance(layout.law, Batch):
        # The user never wrote this margin's parameters, and so cannot have mistaken them.
        grid = replace(grid, law=replace(grid.law, family=None))
    (feed,) = run.feeds
    binary = claim.target.kind == "data" and isinstance(feed, StreamFeed) and feed.stream.typed
    column = layout.numbers(views.columns[[j]])[:, 0]
    cause = likely_cause(grid, column, binary and not layout.law.shape, feed.word_bits)
    return cause and named + cause


def _with_its_correlation(subject: Subject, judgement: Judgement) -> Subject:
    """A failure of a view that is computed from several numbers opens with the numbers at fault."""
    layout, lead = judgement.layout, subject.checks[0]
    if lead.name in ("support", "margins", SUCCESSIVE, REPEATED):
        return subject
    if not (plain := layout.law.wrong_dependence(layout.firsts[0])):
        return subject
    summary = subject.summary.replace(": ", f": {plain}; ", 1)
    lead = replace(lead, detail=f"{plain}; {lead.detail}")
    return replace(subject, summary=summary, checks=(lead, *subject.checks[1:]))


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
        if chain := _as_chain(subject, judgement):
            return chain
        alone = isinstance(layout.law, Batch) and failures(subject) == {DEPENDENCE}
        # An element that is a copy of another is a bug, more likely than a process.
        if alone and judgement.leads[DEPENDENCE].basis != "replay":
            subject = replace(subject, summary=f"{subject.summary} {_SEE_MARGINS}")
        subject = _with_its_correlation(subject, judgement)
        return replace(subject, likely_cause=_cause(judgement, run, claim))
    single = subject.verdict == "pass" and layout.in_order and not layout.law.shape
    if single and isinstance(layout.law, Batch) and _is_source(layout.groups[0].tables[0].grids[0]):
        return replace(subject, notes=(*subject.notes, _SEE_BITS))
    return subject
