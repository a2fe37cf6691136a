"""Parameters that change between calls, which a sampler that keeps its set-up may not notice."""

from collections.abc import Iterator
from dataclasses import dataclass

from ....core.arrays import Draws
from ....core.words import plural
from ..ranges.space import Point, Range, Value, moved
from ..sampling.attempt import Trial
from ..sampling.calling import Caller
from ..search.survey import Survey
from .calls import Calls
from .report import NOWHERE, Fault, Report, skip

# Small changes, as fractions of the value.
_STEPS = (0.1, -0.03, 0.01, -0.003)
# An odd size leaves a spare value in a method that makes two at a time.
_SHORT, _LONG = 3, 4097
# Divisors of the most draws: for short and long calls after a large change, and after a small one,
# which takes many more draws to see.
_SHORT_PART, _LONG_PART, _NUDGED_PART = 512, 256, 8


@dataclass(frozen=True)
class After:
    """Before each call that is judged come short ones at these other points."""

    earlier: tuple[Point, ...]
    size: int

    def __call__(self, call: Caller, wanted: int) -> Iterator[Draws]:
        others = [call.at(point) for point in self.earlier]
        while True:
            for other in others:
                other(_SHORT, copy=False)
            yield call(self.size, copy=False)


def _nudged(span: Range, value: Value) -> set[Value]:
    if span.whole:
        near: list[Value] = [value + 1, value - 1]
    else:
        room = min(abs(value) or 1, span.high - span.low)
        near = [float(f"{value + step * room:.6g}") for step in _STEPS]
    return {each for each in near if span.low <= each <= span.high} - {value}


def _trials(survey: Survey, base: Point) -> Iterator[Trial]:
    runner, space = survey.runner, survey.space
    for axis in space.free:
        span = space.ranges[axis]
        # Half a decade or so makes a different law, and seldom a slow one.
        choices = [span.nearest(float(f"{base[axis] * times:.12g}")) for times in (3, 0.25)]
        choices += [span.at(position, 2) for position in (0.5, 0.25, 0.75)]
        away = (moved(base, axis, value) for value in choices if value != base[axis])
        far = next((p for p in away if survey.outcome_at(p).kind in ("passed", "misfit")), None)
        if far is None:
            continue
        yield Trial(base, runner.part(_SHORT_PART), After((far,), _SHORT))
        yield Trial(far, runner.part(_LONG_PART), After((base,), _LONG))
        # The far call clears whatever is kept, and the base's is then kept too long.
        for value in sorted(_nudged(span, base[axis]), key=lambda v: -abs(v - base[axis])):
            draws = runner.part(_NUDGED_PART * min(len(space.free), 2))
            yield Trial(moved(base, axis, value), draws, After((far, base), _LONG))


def changes(survey: Survey) -> Report:
    runner, space = survey.runner, survey.space
    if not space.free:
        return skip("no parameter is varied")
    if runner.traits.program:
        return skip("a program starts afresh for every call")
    if not (bases := survey.bases(1)):
        return NOWHERE
    trials, judged, faults = list(_trials(survey, bases[0])), 0, list[Fault]()
    for trial, seen in zip(trials, runner.search(trials), strict=True):
        outcome = runner.settle(trial, seen)
        judged += outcome.kind == "passed"
        if not outcome.failed or not isinstance(trial.plan, After):
            continue
        anyway = runner.control(trial, outcome, Calls(trial.plan.size)).failed
        after = f" after a call{space.at(trial.plan.earlier[-1])}" * (not anyway)
        detail = f"fails{space.at(trial.point)}{after}: {outcome.detail}"
        faults = [Fault(detail, outcome, space, secondary=anyway)]
        if not anyway:
            break
    if not judged and not faults:
        return skip("there are no two points to change between")
    covered = f"{plural(judged, 'change')} of parameters between calls, large and small"
    return Report(covered, tuple(faults))
