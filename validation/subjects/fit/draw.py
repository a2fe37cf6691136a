"""Drawing and tallying, with a look at the evidence whenever the draws have doubled."""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, Literal

from numpy.typing import NDArray

from ....generators.meter import Meter
from ....generators.theory import Theory
from ...battery.evidence import Evidence
from ...battery.judge import final_share, look_share
from ...battery.tallies.sieve import Sieve
from ...battery.tallies.sketch import window_length
from ...battery.tallies.tally import SHARD, Tallier
from ...core.errors import plain_interrupts
from ...core.options import Options
from ...core.result import Subject
from ...laws.law import Law
from ...readers.reading import joined
from ...running.context import Context, SubjectInterrupted
from ...running.feeds import Feed, open_feed
from ...running.targets import Live
from .claim import Claim
from .cut import cut, not_judged
from .judge import Judge, default_draws

# For a kind of subject whose law and own checks depend on the first shard.
Settle = Callable[[Feed, NDArray[Any]], tuple[Law, Options, Judge]]


@dataclass(frozen=True)
class Drawn:
    """The evidence so far, and what it is to be judged with."""

    feed: Feed
    first: NDArray[Any]
    evidence: Evidence
    judge: Judge
    # The share of alpha that the verdict is reached at.
    share: float = 1.0
    stopped: Literal["early", "interrupted"] | None = None


@dataclass(frozen=True)
class NoDraws:
    feed: Feed
    stopped: Literal["interrupted"] | None


def first_shard(feed: Feed, context: Context) -> tuple[list[NDArray[Any]], bool]:
    """Its blocks, and whether an interrupt cut them short."""
    blocks: list[NDArray[Any]] = []
    try:
        with plain_interrupts():
            for block in feed.first_shard():
                blocks.append(block)
                context.progress(sum(map(len, blocks)), feed.draws)
    except KeyboardInterrupt:
        return blocks, True
    return blocks, False


def _growing(drawn: Drawn, tallier: Tallier, context: Context) -> Generator[Drawn, None, None]:
    """The same with one more shard at a time, up to the end or to a decisive failure."""
    looks = 0
    with closing(drawn.feed.later_tallies(tallier)) as tallies:
        for shard, later in enumerate(tallies, 1):
            evidence = drawn.evidence
            # A look is due only when more draws are to come. Draws that are out of order cannot
            # be judged before the last is in.
            if shard == 2**looks and evidence.in_order:
                looks += 1
                yield (drawn := replace(drawn, share=final_share(True)))
                if drawn.judge(evidence, look_share(looks)).failed:
                    yield replace(drawn, share=look_share(looks), stopped="early")
                    return
            evidence = replace(evidence, tally=evidence.tally.merged(later))
            yield (drawn := replace(drawn, evidence=evidence))
            context.progress(evidence.tally.draws, drawn.feed.draws)


def draw(
    claim: Claim, judge: Judge, context: Context, settle: Settle | None = None
) -> Drawn | NoDraws:
    options = claim.options
    # Impossible parameters are reported before any program starts or any file is read.
    law = claim.adapted(None)
    wanted, default = options.draws, default_draws(options, context.alpha)
    feed = open_feed(claim.giver, wanted, default, context)
    if context.workers.parallel and isinstance(claim.giver, Live) and (wanted or default) > SHARD:
        context.workers.start()
    with closing(feed):
        blocks, interrupted = first_shard(feed, context)
        if not blocks:
            return NoDraws(feed, "interrupted" if interrupted else None)
        first = joined(blocks)
        blocks.clear()
        if settle:
            law, options, judge = settle(feed, first)
        elif feed.word_bits:
            law = claim.adapted(feed.word_bits)
        grid = cut(law, feed, first, options)
        feed.notes += not_judged(grid, (feed.draws or 2**30) if first.size >= SHARD else first.size)
        tallier = Tallier(Sieve.of(grid), 0 if options.fit_only else window_length(grid))
        tally, stretch = tallier.first(first)
        # The call that was cut short may have counted work for draws that never came.
        tally.meter = Meter() if interrupted else feed.meter
        drawn = Drawn(feed, first, Evidence(grid, tally, stretch, not options.fit_only), judge)
        if interrupted:
            return replace(drawn, judge=replace(judge, theory=Theory()), stopped="interrupted")
        try:
            with plain_interrupts(), closing(_growing(drawn, tallier, context)) as stages:
                for stage in stages:
                    drawn = stage
        except KeyboardInterrupt:
            return replace(drawn, stopped="interrupted")
        return drawn


def deliver(subject: Subject, drawn: Drawn | NoDraws) -> Subject:
    """The subject, unless an interrupt has to go on its way with it."""
    if drawn.stopped == "interrupted":
        raise SubjectInterrupted(subject)
    return subject
