"""Seeds as people choose them: 0, 1, 2, …

These seeds are the same in every hunt, so there are no fresh draws to confirm a failure on. Each
trial is fixed beforehand instead, and is a confirmation from the start.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

from ....core.arrays import Draws
from ....readers.reading import joined
from ..ranges.space import Point
from ..sampling.attempt import Trial
from ..sampling.calling import Caller
from ..sampling.trials import TrialRunner
from ..search.survey import Survey
from .calls import Calls
from .report import NOWHERE, Fault, Report, skip

# Each seed costs a program a start. Other samplers get 1/256 of the most draws as seeds.
_PROGRAM_SEEDS, _FIRST_PART = 160, 256
# The nearby seeds, and the bits of a seed that every library takes.
_NEAR, _SEED_BITS = 16, 31
# Streams that are too slow are tried again with 1/32 of their draws.
_SLOW_PART = 32


@dataclass(frozen=True)
class FirstDraws:
    """One draw for each seed from `start` on."""

    start: int

    def __call__(self, call: Caller, wanted: int) -> Iterator[Draws]:
        for seed in count(self.start):
            yield call(1, iter([seed]))


@dataclass(frozen=True)
class Streams:
    """One call for each seed: laid end to end, or dealt out a draw from each in turn."""

    seeds: tuple[int, ...]
    dealt: bool = False

    def __call__(self, call: Caller, wanted: int) -> Iterator[Draws]:
        length = -(-wanted // len(self.seeds))
        # A check may ask for more than was planned, and other seeds must supply that.
        for shift in count(0, 1_000_003):
            draws = joined([call(length, iter([seed + shift])) for seed in self.seeds])
            by_seed = draws.reshape(len(self.seeds), length, -1)
            yield by_seed.swapaxes(0, 1).reshape(draws.shape) if self.dealt else draws

    def __str__(self) -> str:
        first, second, *rest = self.seeds
        seeds = f"{first}, {second}, {rest[0]}, … {rest[-1]}" if rest else f"{first} and {second}"
        way = "taken a draw from each in turn" if self.dealt else "laid end to end"
        return f"the streams of seeds {seeds}, {way},"


def _streams(runner: TrialRunner, point: Point, start: int) -> Fault | bool:
    """The first fault, or else whether the streams could be judged."""
    near = tuple(range(start, start + _NEAR))
    # Seeds that differ in one bit show a seed that is cut short.
    apart = (start, *(start + 2**k for k in range(_SEED_BITS)))
    # Each has the most draws divided by its number.
    plans = {Streams(near[:8]): 4, Streams(near, dealt=True): 8, Streams(apart): 32}
    judged = True
    for plan, divisor in plans.items():
        trial = Trial(point, runner.part(divisor), plan)
        if (outcome := runner.confirm(trial)).kind == "slow":
            outcome = runner.confirm(trial := Trial(point, runner.part(_SLOW_PART * divisor), plan))
        if not outcome.failed:
            judged &= outcome.kind == "passed"
            continue
        anyway = runner.control(trial, outcome).failed
        others = plan.seeds[-1:] if plan.seeds == apart else plan.seeds[1:2]
        for pair in (Streams((start, *others), plan.dealt), Streams(near[1:3], plan.dealt)):
            draws = 2 * trial.draws // len(plan.seeds)
            if (fewer := runner.confirm(Trial(point, draws, pair))).failed:
                plan, outcome = pair, fewer
                break
        detail = f"{plan} fail{runner.space.at(point)}: {outcome.detail}"
        return Fault(detail, outcome, runner.space.pinned(point), anyway)
    return judged


def seeds(survey: Survey) -> Report:
    runner, traits = survey.runner, survey.runner.traits
    if not traits.seeded:
        return skip("the command has no {seed}" if traits.program else "it takes no seed or key")
    if not (bases := survey.bases(1)):
        return NOWHERE
    point, many = bases[0], _PROGRAM_SEEDS if traits.program else runner.part(_FIRST_PART)
    start, first = 0, runner.confirm(Trial(point, many, FirstDraws(0)))
    if first.kind == "refused":
        start, first = 1, runner.confirm(Trial(point, many, FirstDraws(1)))
    what = f"the first draws of seeds {start}, {start + 1}, {start + 2}, …"
    faults, covered = [], [f"{what} {start + first.draws - 1:,}"] * (first.kind == "passed")
    if first.failed:
        detail = f"{what} fail{runner.space.at(point)}: {first.detail}"
        anyway = runner.control(Trial(point, many), first, Calls(1)).failed
        faults.append(Fault(detail, first, runner.space.pinned(point), anyway))
    # A sampler that takes no size has no stream, and a seed that breaks it is known by now.
    if traits.sized and not first.is_proof and first.kind != "refused":
        if isinstance(streams := _streams(runner, point, start), Fault):
            faults.append(streams)
        elif streams:
            covered.append("the streams of nearby seeds, end to end and side by side")
    if not covered and not faults:
        return skip(f"{what} were not judged: {first.detail}")
    return Report("; ".join(covered), tuple(faults))
