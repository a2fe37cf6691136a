"""Drawing and tallying, shard by shard, with an interim test whenever the draws have doubled."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Literal

import numpy as np

from ...generators.meter import Meter
from ...generators.theory import Theory
from ..battery.tallies.tally import Tally
from ..core.arrays import Draws
from ..core.errors import DrawcheckError, plain_interrupts
from ..core.options import Options
from ..laws.columns import column_precision, of_columns
from ..laws.joint.batch import Batch
from ..laws.joint.views import Joint
from ..laws.precision import Precision, dtype_precision
from ..readers.reading import joined
from ..running.context import Context
from ..running.feeds import Feed, SamplerFeed
from .budget import final_share, interim_share
from .judge import Judge, Judgement, Question
from .layout import Layout

# A stream of unknown length gets cells that suit so many shards: a billion single values.
_USUAL_SHARDS = 256


class ReferenceFault(DrawcheckError):
    """The second of two samples could not be read."""


@contextmanager
def blaming_the_reference(is_reference: bool = True) -> Iterator[None]:
    try:
        yield
    except DrawcheckError as error:
        if not is_reference:
            raise
        raise ReferenceFault(f"the reference could not be read: {error}") from None


Ask = Callable[[Sequence[Draws]], Question]


@dataclass(frozen=True)
class Run:
    """The draws of a sampler, or of it and its reference. With no draws there is no judgement."""

    feeds: Sequence[Feed]
    judgement: Judgement | None
    stopped: Literal["early", "interrupted"] | None = None


def _precision_of(law: Joint, feed: Feed, first: Draws, options: Options) -> Precision:
    """How each number of a draw is written: as the user says, or as the values show."""
    declared = options.decimals is not None or options.digits is not None
    if law.whole and declared:
        raise DrawcheckError(
            f"--decimals and --digits do not apply to {law.name}: print its values in full"
        )
    found = dtype_precision(first)
    if not law.whole:
        found = column_precision(first, feed.precision, isinstance(law, Batch))
    if not declared and not law.continuous:
        whole = (np.rint(first) == first).reshape(len(first), -1).all(axis=0).tolist()
        exact = dtype_precision(first)
        return of_columns([exact if each else found.column(j) for j, each in enumerate(whole)])
    if not declared:
        return found
    columns = map(found.column, range(law.dimension))
    return of_columns(
        [replace(x, decimals=options.decimals, digits=options.digits) for x in columns]
    )


def _first_shards(feeds: Sequence[Feed], context: Context) -> tuple[list[Draws], bool]:
    """Those of the feeds that have draws, and whether an interrupt cut them short."""
    shards: list[list[Draws]] = [[] for _ in feeds]
    interrupted = False
    try:
        for side, feed in reversed(list(enumerate(feeds))):
            with plain_interrupts(), blaming_the_reference(side > 0):
                for block in feed.first_shard():
                    shards[side].append(block)
                    context.progress(sum(map(len, shards[0])), feeds[0].draws)
    except KeyboardInterrupt:
        interrupted = True
    return [joined(blocks) for blocks in shards if blocks], interrupted


def _goes_on(feed: Feed, first: Draws) -> bool:
    """Whether these are stored draws, of which more may follow the first shard."""
    return not isinstance(feed, SamplerFeed) and len(first) >= feed.shard


def _opening(
    feeds: Sequence[Feed], firsts: list[Draws], question: Question, context: Context
) -> Judgement:
    """The first shards, tallied in cells that suit them."""
    feed, first, options = feeds[0], firsts[0], question.options
    more = len(first) >= feed.shard and feed.draws != len(first)
    # Two samples are compared whatever their order.
    in_order = not options.fit_only and len(feeds) == 1
    written = [
        _precision_of(question.law, *each, options) for each in zip(feeds, firsts, strict=True)
    ]
    layout = Layout(
        law=question.law.settled(first, written[0]),
        firsts=firsts,
        precisions=written,
        options=options,
        rows=(feed.draws or _USUAL_SHARDS * feed.shard) if more else len(first),
        more=more,
        in_order=in_order,
        unfair=not in_order and any(map(_goes_on, feeds, firsts)),
        # Shards of the sampler have keys of two numbers, so these seeds are never theirs.
        seeds=np.random.SeedSequence(context.seed, spawn_key=(context.key, 0)),
    )
    tallies, kept = zip(*(layout.with_pilot(layout.plan, x).first(x) for x in firsts), strict=True)
    tallies[0].meter = feed.meter
    return Judgement(Judge(layout, kept[0], context.alpha, question), tallies)


def _later(feed: Feed, layout: Layout, side: int) -> Generator[Tally, None, None]:
    with blaming_the_reference(side > 0):
        yield from feed.later_tallies(layout.plan)


def _growing(run: Run, now: Judgement, context: Context) -> Generator[Run, None, None]:
    """The same with one more shard at a time, up to the end or to a decisive failure."""
    interim = 0
    with ExitStack() as held:
        sides = [_later(feed, now.layout, side) for side, feed in enumerate(run.feeds)]
        shards = zip_longest(*(held.enter_context(closing(side)) for side in sides))
        for shard, later in enumerate(shards, 1):
            # An interim test is made only when more draws are to come. Draws that are out of
            # order cannot be judged before the last is in.
            if shard == 2**interim and now.layout.in_order:
                interim += 1
                yield replace(run, judgement=(now := replace(now, share=final_share(True))))
                if (early := replace(now, share=interim_share(interim))).found.failed:
                    yield replace(run, judgement=early, stopped="early")
                    return
            pairs = zip(now.tallies, later, strict=True)
            tallies = tuple(tally.merged(more) if more else tally for tally, more in pairs)
            yield replace(run, judgement=(now := replace(now, tallies=tallies)))
            context.progress(tallies[0].draws, run.feeds[0].draws)


def drive(feeds: Sequence[Feed], ask: Ask, context: Context) -> Run:
    """Draw all that the feeds have, and close them. An interrupt ends the run with what it has."""
    with ExitStack() as held:
        for feed in feeds:
            held.enter_context(closing(feed))
            sharded = isinstance(feed, SamplerFeed) and feed.draws > feed.shard
            if sharded and context.workers.parallel:
                context.workers.start()
        firsts, interrupted = _first_shards(feeds, context)
        if len(firsts) < len(feeds):
            return Run(feeds, None, "interrupted" if interrupted else None)
        question = ask(firsts)
        if interrupted:
            # The call that was cut short may have counted work for draws that never came.
            feeds[0].meter, question = Meter(), replace(question, theory=Theory())
        run = Run(feeds, opening := _opening(feeds, firsts, question, context))
        try:
            with plain_interrupts(), closing(_growing(run, opening, context)) as stages:
                for stage in () if interrupted else stages:
                    run = stage
        except KeyboardInterrupt:
            interrupted = True
        return replace(run, stopped="interrupted") if interrupted else run
