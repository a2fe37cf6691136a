"""Structured draws against a joint law, with a look whenever the draws have doubled."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....generators.meter import Meter
from ....generators.theory import Theory
from ...battery.judge import Battery, final_share, look_share
from ...battery.tallies.sieve import Sieve
from ...battery.tallies.sketch import window_length
from ...battery.tallies.tally import Tallier
from ...core.errors import DrawcheckError, plain_interrupts
from ...core.options import DEFAULT_DRAWS
from ...core.result import Subject
from ...laws.joint.transformed import KENDALL
from ...laws.joint.views import Joint, Rows
from ...laws.precision import Precision, dtype_precision
from ...readers.reading import joined
from ...running.context import Context, SubjectInterrupted
from ...running.feeds import Feed, open_feed, shaped
from ...running.targets import Live
from ..fit.claim import Claim
from ..fit.draw import first_shard
from .conclude import conclude
from .judge import Judgement, Opening
from .plan import Part, Plan, possible, tables, uniform_grid
from .tally import Tallies

# However wide the draws, the default is no fewer than this.
_FEWEST_ROWS = 256


def usual_rows(law: Joint, draws: int) -> int:
    """The rows that take about as long as this many single values."""
    rows = 2 ** max(2 * draws // law.cost, 1).bit_length() // 2
    return min(draws, max(rows, _FEWEST_ROWS))


def _precision(claim: Claim, law: Joint, feed: Feed, first: NDArray[Any]) -> Precision:
    options = claim.options
    said = options.decimals is not None or options.digits is not None
    if law.whole:
        if said:
            raise DrawcheckError(f"--decimals and --digits do not apply to {law.name}")
        return dtype_precision(first)
    found = feed.precision(first.ravel())
    with np.errstate(over="ignore", invalid="ignore"):
        # Constraints hold only as closely as the type that the draws were computed in allows.
        if first.dtype == np.float64 and np.array_equal(first.astype("f4"), first, equal_nan=True):
            found = replace(found, dtype="float32")
    return replace(found, decimals=options.decimals, digits=options.digits) if said else found


def _opened(
    claim: Claim, law: Joint, feed: Feed, first: NDArray[Any], context: Context
) -> Judgement:
    """The first shard, tallied by a plan that suits it."""
    more = len(first) >= feed.shard and feed.draws != len(first)
    law, skip = law.settled(first, more), min(law.pilot, len(first) // 4)
    options, precision = claim.options, _precision(claim, law, feed, first)
    # Shards of the sampler have keys of two numbers, so these seeds are never theirs.
    seeds = np.random.SeedSequence(context.seed, spawn_key=(context.key, 0))
    with np.errstate(all="ignore"):
        opening = Rows(first[: skip or 8], precision, np.random.default_rng(0), law.magnitude)
        transformed = not options.tolerance and law.uniforms(opening) is not None
        opening = possible(law, opening, 0, Tallies(0, {}, {}))
    rows = feed.draws or (len(first) if len(first) < feed.shard else DEFAULT_DRAWS)
    grid = uniform_grid(options.bits if transformed else None, rows * law.dimension**transformed)
    bits = options.bits or (Precision() if law.whole else precision).default_bits
    in_order = not options.fit_only
    # Pairs of draws are no fair sample unless the order is random.
    views = [v for v in law.views(opening.values[:skip]) if in_order or v.check != KENDALL]
    found = tables(views, rows, options.cdf_error)
    doubt = max((table.cuts.doubt for table in found), default=0)
    plan = Plan(
        law,
        found,
        precision,
        (options.tolerance or 0) + law.slack + doubt + 2.0**-(bits),
        in_order,
        transformed,
        Tallier(Sieve.of(grid), window_length(grid) if transformed and in_order else 0),
        seeds,
    )
    tallies, kept = plan.read([first], 0, skip)
    stream, stretch = plan.stream.first(joined(kept.uniforms)) if kept.uniforms else (None, None)
    held = Opening(kept.samples, grid, stretch, Battery(not in_order))
    return Judgement(
        plan,
        held,
        Part(tallies, stream, np.concatenate(kept.prints), feed.meter),
        claim.theory,
        context.alpha,
    )


def _growing(
    now: Judgement, feed: Feed, context: Context
) -> Generator[tuple[Judgement, str | None], None, None]:
    """The same with one more shard at a time, up to the end or to a decisive failure."""
    looks = 0
    with closing(feed.later_tallies(now.plan)) as parts:
        for shard, later in enumerate(parts, 1):
            if shard == 2**looks and now.plan.in_order:
                looks += 1
                yield (now := replace(now, alpha=context.alpha * final_share(True))), None
                if (look := replace(now, alpha=context.alpha * look_share(looks))).found.failed:
                    yield look, "early"
                    return
            yield (now := replace(now, part=now.part.merged(later))), None
            context.progress(now.part.draws, feed.draws)


def _rows_for(cdf_error: float, law: Joint, alpha: float) -> int:
    """Enough for views that take two draws each, with cells and looks generously counted."""
    reach = np.sqrt(np.log(2e8 * law.cost / alpha) / 2) + np.sqrt(np.log(100) / 2)
    return 2 * int((reach / 0.7 / cdf_error) ** 2 + 1) + law.pilot


def run_joint(claim: Claim, law: Joint, context: Context) -> Subject:
    options, target = claim.options, claim.target
    giver = replace(target, width=law.dimension).resolve() if target.kind == "data" else claim.giver
    usual = usual_rows(law, DEFAULT_DRAWS)
    if options.cdf_error:
        usual = _rows_for(options.cdf_error, law, context.alpha)
    if isinstance(giver, Live):
        giver = replace(giver, sampler=shaped(giver.sampler, law))
    feed = open_feed(giver, options.draws, usual, context, law.shape)
    if context.workers.parallel and isinstance(giver, Live) and (feed.draws or 0) > feed.shard:
        context.workers.start()
    now = stopped = None
    with closing(feed):
        blocks, interrupted = first_shard(feed, context)
        if blocks:
            first = joined(blocks)
            blocks.clear()
            now, first = _opened(claim, law, feed, first, context), first[:1024].copy()
        if now and interrupted:
            # The call that was cut short may have counted work for draws that never came.
            now = replace(now, part=replace(now.part, meter=Meter()), theory=Theory())
        elif now:
            try:
                with plain_interrupts(), closing(_growing(now, feed, context)) as stages:
                    for stage in stages:
                        now, stopped = stage
            except KeyboardInterrupt:
                interrupted = True
    why = "Interrupted before any draws." if interrupted else "There are no draws."
    subject = Subject(target.name, "vector", claim.written or law.name, 0, "inconclusive", why)
    subject = replace(subject, notes=tuple(feed.notes), inputs=(*feed.inputs, *claim.inputs))
    if now:
        subject = conclude(subject, now, options, first, "interrupted" if interrupted else stopped)
    if interrupted:
        raise SubjectInterrupted(subject)
    return subject
