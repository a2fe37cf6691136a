"""One trial: a sampler at one point, called in one way, and judged by the ordinary check.

All of this runs in a supervised process.
"""

import hashlib
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial

from ....battery.tallies.tally import BLOCK
from ....core.errors import DrawcheckError
from ....core.usercode import blamed_on
from ....running.context import Context
from ....running.targets import Live, Stored, Target
from ...check import CheckCase
from ...claim import Claim
from ..ranges.space import Point
from ..target import HuntTarget
from .calling import Caller, CallPlan, LoadedTarget, PlannedDraws
from .outcome import NoLaw, Refused, Slow, TrialOutcome, judged, stopped

# The size of the first call at any point, and the growth from each call to the next.
FIRST_CALL = 16
# The fewest draws of a trial, however many values a draw has.
_FEWEST_WIDE = 128
# A call may be expected to take this part of the timeout, by the best of so many timings.
_SAFE_PART, _TIMINGS = 4, 3


@dataclass(frozen=True)
class Trial:
    point: Point
    # How many values to judge. A draw of a vector has several.
    draws: int
    # None for the calls that an ordinary check makes.
    plan: CallPlan | None = None
    # Trials that differ in nothing else have unrelated draws.
    turn: int = 0
    # Whether the checks of order are left out.
    fit_only: bool = field(default=False, repr=False)

    def seed(self, of_the_hunt: int) -> int:
        return int.from_bytes(hashlib.sha256(f"{of_the_hunt} {self}".encode()).digest()[:4]) >> 1


@contextmanager
def _may_refuse() -> Iterator[None]:
    """A ValueError before any draws is a refusal. Built-ins say the same without a cause."""
    try:
        yield
    except DrawcheckError as error:
        ours = error.__cause__ is None and not str(error).startswith(("the sampler", "`"))
        if ours or isinstance(error.__cause__, ValueError):
            raise Refused(error) from None
        raise


def _sampler(hunted: HuntTarget, point: Point) -> tuple[Target, Live | Stored]:
    with _may_refuse(), blamed_on(f"the sampler {hunted.target.name}"):
        target = hunted.sampler_at(point)
        return target, target.resolve()


@dataclass(frozen=True)
class Prepared:
    """A sampler at a point where it has a law."""

    hunted: HuntTarget
    target: LoadedTarget
    # What gives draws of the shape that the law has.
    producer: Live | Stored
    width: int

    def caller(self, seed: int, wanted: int = 0, producer: Live | Stored | None = None) -> Caller:
        return Caller(
            producer or self.producer, seed, wanted, lambda at: _sampler(self.hunted, at)[1]
        )

    def first_call(self) -> None:
        with _may_refuse():
            self.caller(0)(FIRST_CALL)


def prepare(hunted: HuntTarget, point: Point, law: bool = True) -> Prepared:
    """Without `law`, the sampler is only to be watched, and its draws may have any shape."""
    hunted.load()
    target, producer = _sampler(hunted, point)
    loaded = LoadedTarget(target.thing, target.options, target.base, producer=producer)
    if isinstance(producer, Live):
        producer = replace(producer, sampler=replace(producer.sampler, shape=None))
    if not law or (target.options.of_kernel and target.options.law is None):
        return Prepared(hunted, loaded, producer, 1)
    try:
        loaded = replace(loaded, options=replace(loaded.options, law=hunted.law_at(point)))
        claim = Claim.of(loaded)
        joint = claim.joint
    except DrawcheckError as error:
        raise NoLaw(error) from None
    width = joint.dimension
    if isinstance(claim.producer, Stored):
        return Prepared(
            hunted, loaded, replace(target, width=width, coder=claim.target.coder).resolve(), width
        )
    sampler = replace(claim.producer.sampler, shape=joint.shape)
    return Prepared(hunted, loaded, replace(claim.producer, sampler=sampler), width)


def _pace(ready: Prepared, seed: int, largest: int) -> None:
    """Raise `Slow` if a call of this size would take so long as to be mistaken for a hang."""
    call, size = ready.caller(seed), FIRST_CALL

    def seconds(size: int) -> float:
        start = time.perf_counter()
        call(size)
        return time.perf_counter() - start

    starting = seconds(size) if isinstance(ready.producer, Stored) else 0
    while size < largest:
        larger, limit = min(size * FIRST_CALL, largest), ready.hunted.timeout / _SAFE_PART
        # The first call of a size may have to compile, and any one call may be held up.
        if all((seconds(size) - starting) * larger / size > limit for _ in range(_TIMINGS)):
            raise Slow(f"a call for {largest:,} draws would take too long (--timeout)")
        # The last call that is timed need be no more than one step short of the largest.
        size = larger if larger == largest else min(larger, -(-largest // FIRST_CALL))


def answers(hunted: HuntTarget, point: Point) -> None:
    """Make one small call."""
    prepare(hunted, point).first_call()


def attempt(hunted: HuntTarget, trial: Trial, seed: int, alpha: float) -> TrialOutcome:
    ready, seed = prepare(hunted, trial.point), trial.seed(seed)
    draws = max(trial.draws // ready.width, min(trial.draws, _FEWEST_WIDE))
    live, pace = isinstance(ready.producer, Live), partial(_pace, ready, seed + 1)
    target, served = ready.target.but(draws=draws, timeout=hunted.timeout), None
    target = target.but(fit_only=True) if trial.fit_only else target
    assert isinstance(target, LoadedTarget)
    if trial.plan is not None:
        served = PlannedDraws(
            trial.plan, partial(ready.caller, seed, draws), pace if live else None
        )
    elif live:
        ready.first_call()
    try:
        if live and served is None:
            pace(min(draws, BLOCK))
        return judged(CheckCase(replace(target, served=served)).run(Context(seed, alpha)))
    except DrawcheckError as error:
        if isinstance(error.__cause__, MemoryError):
            raise Slow("a call for so many draws needs more memory than there is") from None
        # It may be the size or the seed that it does not take.
        if isinstance(error.__cause__, ValueError) and served and not served.gave:
            raise Refused(error) from None
        # A program costs so much to start that it is timed only once it has stalled.
        if not live and stopped(error).kind == "hang":
            pace(served.call.longest if served and served.call else draws)
        raise
