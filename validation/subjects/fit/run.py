"""A stream of single values against its law."""

from dataclasses import replace

from ...battery.diagnosis import likely_cause
from ...battery.judge import is_strong_memory
from ...core.result import Subject
from ...running.context import Context
from ...running.feeds import StreamFeed
from .claim import Claim
from .conclude import conclude, failures
from .draw import Drawn, deliver, draw
from .judge import Judge

_OF_THE_MARGIN = {"support", "ks", "cells", "tails", "moments", "chi-square", "resolution"}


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
    cause = _cause(claim, drawn, subject) if isinstance(drawn, Drawn) else None
    return deliver(replace(subject, likely_cause=cause), drawn)
