"""A stream of single values against its law."""

from dataclasses import replace

from ...battery.diagnosis import likely_cause
from ...battery.judge import is_strong_memory
from ...core.result import Subject
from ...laws.grid import Grid
from ...running.context import Context
from ...running.feeds import StreamFeed
from .claim import Claim
from .conclude import conclude, failures
from .draw import Drawn, deliver, draw
from .judge import Judge

_OF_THE_MARGIN = {"support", "ks", "cells", "tails", "moments", "chi-square", "resolution"}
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


def _cause(claim: Claim, drawn: Drawn, subject: Subject) -> str | None:
    evidence, feed, failed = drawn.evidence, drawn.feed, failures(subject)
    if not failed & _OF_THE_MARGIN or not (evidence.in_order or evidence.has_all_draws):
        return None
    # Strong memory moves the margin a little by chance, and that needs no other cause.
    gap = subject.finding("ks").observed if "ks" in failed else None
    if is_strong_memory(subject.checks[0]) and (gap or 0) < 0.1:
        return None
    binary = claim.target.kind == "data" and isinstance(feed, StreamFeed) and feed.stream.typed
    return likely_cause(evidence.grid, drawn.first, binary, feed.word_bits)


def run_fit(claim: Claim, context: Context) -> Subject:
    drawn = draw(claim, Judge.of(claim, context.alpha), context)
    subject = conclude(claim, drawn)
    if isinstance(drawn, Drawn):
        evidence = drawn.evidence
        subject = replace(subject, likely_cause=_cause(claim, drawn, subject))
        if subject.verdict == "pass" and evidence.in_order and _is_source(evidence.grid):
            subject = replace(subject, notes=(*subject.notes, _SEE_BITS))
    return deliver(replace(subject, notes=(*subject.notes, *claim.notes)), drawn)
