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
from ....laws.parse import resolve_law
from ....running.context import Context
from ....running.feeds import shaped
from ....running.targets import Live, Stored
from ...check import CheckCase
from ...claim import Claim
from ..ranges.space import Point
from ..target import HuntTarget
from .calling import Caller, CallPlan, LoadedTarget, PlannedDraws
from .outcome import NoVerdict, TrialOutcome, judged, stopped

# The size of the first call at any point, and the growth from each call to the next.
FIRST_CALL = 16
# The fewest draws of a trial, however many values a draw has.
_FEWEST_WIDE = 128
# A call may be expected to take a quarter of the timeout, by the best of three timings.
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

    def seed(self, hunt_seed: int) -> int:
        return int.from_bytes(hashlib.sha256(f"{hunt_seed} {self}".encode()).digest()[:4]) >> 1


@contextmanager
def _may_refuse() -> Iterator[None]:
    """A ValueError before any draws is a refusal. Built-ins say the same without a cause."""
    try:
        yield
    except DrawcheckError as error:
        ours = error.__cause__ is None and not str(error).startswith(("the sampler", "`"))
        if ours or isinstance(error.__cause__, ValueError):
            raise NoVerdict("refused", error) from None
        raise


def _loaded(hunted: HuntTarget, point: Point) -> LoadedTarget:
    with _may_refuse(), blamed_on(f"the sampler {hunted.target.name}"):
        target = hunted.sampler_at(point)
        return LoadedTarget(target.thing, target.options, target.base, producer=target.resolve())


@dataclass(frozen=True)
class Prepared:
    """A sampler that is loaded at one point."""

    hunted: HuntTarget
    target: LoadedTarget
    # What gives draws of the shape that the law has, and the number of values in one.
    producer: Live | Stored
    width: int = 1
    slow_law: bool = False

    def caller(self, seed: int) -> Caller:
        return Caller(self.producer, seed, lambda point: _loaded(self.hunted, point).producer)

    def first_call(self) -> None:
        with _may_refuse():
            self.caller(0)(FIRST_CALL)

    def require_speed(self, seed: int, largest: int) -> None:
        """Give up if a call of this size would take so long as to be mistaken for a hang."""
        call, size, limit = self.caller(seed), FIRST_CALL, self.hunted.timeout / _SAFE_PART

        def seconds(size: int) -> float:
            start = time.perf_counter()
            call(size)
            return time.perf_counter() - start

        starting = seconds(size) if isinstance(self.producer, Stored) else 0
        while size < largest:
            larger = min(size * FIRST_CALL, largest)
            # The first call of a size may have to compile, and any one call may be held up.
            if all((seconds(size) - starting) * larger / size > limit for _ in range(_TIMINGS)):
                why = f"a call for {largest:,} draws would take too long (--timeout)"
                raise NoVerdict("slow", why)
            # The last call that is timed need be no more than one step short of the largest.
            size = larger if larger == largest else min(larger, -(-largest // FIRST_CALL))


def without_law(hunted: HuntTarget, point: Point) -> Prepared:
    """The sampler alone, whose draws may have any shape."""
    target = _loaded(hunted, point)
    if isinstance(producer := target.producer, Live):
        producer = replace(producer, sampler=replace(producer.sampler, shape=None))
    return Prepared(hunted, target, producer)


def prepare(hunted: HuntTarget, point: Point) -> Prepared:
    """The sampler with its law."""
    bare = without_law(hunted, point)
    if bare.target.options.of_kernel and bare.target.options.law is None:
        return bare
    try:
        # The check is handed the law as an object, or it would build it from its text again.
        law = resolve_law(hunted.law_at(point), bare.target.base)
        target = replace(bare.target, options=replace(bare.target.options, law=law))
        claim = Claim.of(target)
        joint = claim.joint
    except DrawcheckError as error:
        raise NoVerdict("no law", error) from None
    if isinstance(producer := claim.producer, Live):
        producer = replace(producer, sampler=shaped(producer.sampler, joint))
    else:
        producer = replace(claim.target, width=joint.dimension).resolve()
    return Prepared(hunted, target, producer, joint.dimension, joint.slow)


def first_call(hunted: HuntTarget, point: Point) -> None:
    prepare(hunted, point).first_call()


def attempt(hunted: HuntTarget, trial: Trial, seed: int, alpha: float) -> TrialOutcome:
    ready, seed = prepare(hunted, trial.point), trial.seed(seed)
    draws = max(trial.draws // ready.width, min(trial.draws, _FEWEST_WIDE))
    live, require_speed = isinstance(ready.producer, Live), partial(ready.require_speed, seed + 1)
    fit_only = trial.fit_only or ready.target.options.fit_only
    options = replace(ready.target.options, draws=draws, fit_only=fit_only)
    served = None
    if trial.plan is not None:
        served = PlannedDraws(trial.plan, ready.caller(seed), draws)
        served.call.vet = require_speed if live else None
    elif live:
        ready.first_call()
    try:
        if live and served is None:
            require_speed(min(draws, BLOCK))
        target = replace(ready.target, options=options, served=served)
        return replace(judged(CheckCase(target).run(Context(seed, alpha))), width=ready.width)
    except DrawcheckError as error:
        if isinstance(error.__cause__, MemoryError):
            why = "a call for so many draws needs more memory than there is"
            raise NoVerdict("slow", why) from None
        # It may be the size or the seed that it does not take.
        if isinstance(error.__cause__, ValueError) and served and not served.gave:
            raise NoVerdict("refused", error) from None
        # A program costs so much to start that it is timed only once it has stalled.
        if not live and stopped(error).kind == "hang":
            require_speed(served.call.longest if served else draws)
        raise
