"""Calls of other sizes: one draw, small and odd sizes, the ends of calls, and one very large."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ....core.arrays import Draws
from ....core.words import plural
from ....readers.reading import joined
from ..ranges.space import Point
from ..sampling.attempt import Trial
from ..sampling.calling import Caller
from ..sampling.outcome import TrialOutcome
from ..sampling.trials import TrialRunner
from ..search.survey import Survey
from .report import NOWHERE, Fault, Report, skip

# Around the widths of vector registers and the sizes at which libraries change their path.
_SIZES = (1, 2, 3, 5, 7, 8, 15, 17, 31, 100, 257, 1001)
_FEW_SIZES = (1, 3, 17)
# The points that are tried, of which all but the first get only the few sizes.
_BASES = 3
# Each call of a program costs a start.
_PROGRAM_CALLS = 48
# So many calls are made in a row, which spreads the cost of setting them up.
_AT_ONCE = 256
# The most draws divided by these give the calls of one size, those of a sampler that is seeded for
# each (which can cost as much as thousands of draws), and a limit on the draws of them all.
_CALLS_PART, _SEEDED_PART, _DRAWS_PART = 512, 2048, 32
# A call that ends just past a round block, which is where a remainder is handled apart.
_PAST_A_BLOCK = 1024 + 3
# So many whole constants of the code, up to this size, are tried as sizes.
_OWN_SIZES, _LARGEST_OWN = 4, 5000
# Sizes are tried so many at a time, so that a hang ends the search soon.
_BATCH = 4
# Enough bisections to tell the exact size between any two but the largest.
_HALVINGS = 8
_SIZES_SHOWN = 8


@dataclass(frozen=True)
class Calls:
    """Calls of one size, of which all draws are judged, or those that `kept` slices out."""

    size: int
    kept: tuple[int | None, int | None] = (None, None)

    def __call__(self, call: Caller, wanted: int) -> Iterator[Draws]:
        kept = slice(*self.kept)
        calls = min(_AT_ONCE, -(-wanted // len(range(self.size)[kept])))
        while True:
            yield joined([draws[kept] for draws in call.often(self.size, calls)])

    def __str__(self) -> str:
        calls, (start, stop) = f"calls for {plural(self.size, 'draw')}", self.kept
        if not (count := stop or -(start or 0)):
            return calls
        return f"the {'first' if stop else 'last'} {'draw' if count == 1 else 'two'} of {calls}"


@dataclass(frozen=True)
class OneCall:
    """All the draws in a single call."""

    def __call__(self, call: Caller, wanted: int) -> Iterator[Draws]:
        while True:
            yield call(wanted, copy=False)


def _calls(runner: TrialRunner, point: Point, size: int) -> Trial:
    count = runner.part(_SEEDED_PART if runner.traits.seeded and size > 1 else _CALLS_PART)
    count = _PROGRAM_CALLS if runner.traits.program else count
    return Trial(point, min(size * count, max(runner.part(_DRAWS_PART), 8 * size)), Calls(size))


def _trials(runner: TrialRunner, point: Point, thorough: bool) -> list[Trial]:
    whole = [int(c) for c in runner.traits.constants if c % 1 == 0 and c < _LARGEST_OWN]
    own = [size for c in whole for size in (c, c + 1) if size not in _SIZES]
    first, last = Calls(_PAST_A_BLOCK, (None, 2)), Calls(_PAST_A_BLOCK, (-2, None))
    if runner.traits.program:
        ending = Trial(point, 2 * _PROGRAM_CALLS, last)
        return [_calls(runner, point, 3), _calls(runner, point, 17), ending]
    if not thorough:
        return [_calls(runner, point, size) for size in _FEW_SIZES]
    # Each has the most draws divided by its number.
    ends = {first: 1024, last: 1024, Calls(64, (None, 1)): 512, Calls(65, (-1, None)): 512}
    sizes = sorted({*_SIZES, *own[:_OWN_SIZES]})
    return [_calls(runner, point, size) for size in sizes] + [
        Trial(point, runner.part(divisor), plan) for plan, divisor in ends.items()
    ]


def _border(
    runner: TrialRunner, point: Point, failing: Sequence[int], passing: Sequence[int]
) -> str:
    """The sizes that fail, where the smallest of them is known to."""
    low, high = max(failing), min((size for size in passing if size > max(failing)), default=0)
    if any(min(failing) < size < low for size in passing) or not high:
        passes = f", and not for {_listed(passing)}" if passing else ""
        return f"calls for {_listed(failing)} draws{passes}"
    for _ in range(0 if runner.traits.program else _HALVINGS):
        if high - low > 1:
            middle = (low + high) // 2
            failed = runner.search([_calls(runner, point, middle)], hurried=True)[0].failed
            low, high = (middle, high) if failed else (low, middle)
    if low == min(failing):
        return str(Calls(low))
    return f"calls for {min(failing):,} to {low:,} draws"


def _listed(sizes: Sequence[int]) -> str:
    return ", ".join(map(str, sizes[:_SIZES_SHOWN])) + (", …" if len(sizes) > _SIZES_SHOWN else "")


def _fault(
    runner: TrialRunner, trial: Trial, outcome: TrialOutcome, where: str, example: str = ""
) -> Fault:
    anyway, at = runner.control(trial, outcome).failed, runner.space.at(trial.point)
    detail = f"fails in ordinary calls too{at}:" if anyway else f"fails in {where}{at}:{example}"
    return Fault(f"{detail} {outcome.detail}", outcome, runner.space.pinned(trial.point), anyway)


def _searched(runner: TrialRunner, trials: Sequence[Trial]) -> dict[Trial, TrialOutcome]:
    seen: dict[Trial, TrialOutcome] = {}
    for start in range(0, len(trials), _BATCH):
        batch = trials[start : start + _BATCH]
        seen.update(zip(batch, runner.search(batch, runner.has_hung), strict=True))
        if any(outcome.kind == "hang" for outcome in seen.values()):
            break
    return seen


def _first_fault(runner: TrialRunner, seen: Mapping[Trial, TrialOutcome]) -> Fault | None:
    for trial in sorted(seen, key=lambda trial: not seen[trial].failed):
        outcome = runner.settle(trial, seen[trial], hurried=True)
        if not outcome.failed:
            continue
        sizes = {t: t.plan.size for t in seen if isinstance(t.plan, Calls) and not any(t.plan.kept)}
        where, example = str(trial.plan), ""
        if trial in sizes:
            failing = [sizes[t] for t in sizes if seen[t].failed or t == trial]
            passing = [sizes[t] for t in sizes if seen[t].kind == "passed" and t != trial]
            where = _border(runner, trial.point, failing, passing)
            example = "" if where == str(trial.plan) else f" in {trial.plan},"
        return _fault(runner, trial, outcome, where, example)
    return None


def _large(runner: TrialRunner, point: Point) -> tuple[Trial, TrialOutcome]:
    """The size is odd, and by default past 2**24, where an index in single precision gives out."""
    most = runner.most if runner.traits.slow else 4 * runner.most
    for size in (most, most // 4, most // 16):
        trial = Trial(point, size + size // 16 + 3, OneCall())
        outcome = runner.confirm(trial)
        if outcome.kind == "crash" and "SIGKILL" in outcome.detail:
            outcome = TrialOutcome("slow", "it needs more memory than there is")
        if outcome.kind not in ("slow", "refused"):
            break
    return trial, outcome


def calls(survey: Survey) -> Report:
    runner = survey.runner
    if not runner.traits.sized:
        return skip("the sampler takes no size, so every call is for one draw")
    if not (bases := survey.bases(1 if runner.traits.program else _BASES)):
        return NOWHERE
    faults, notes, judged = [], [], set[Calls]()
    for point in bases:
        seen = _searched(runner, _trials(runner, point, thorough=point == bases[0]))
        left_out = [t for t in seen if seen[t].status in ("refused", "not judged")]
        judged.update(t.plan for t in seen if isinstance(t.plan, Calls) and t not in left_out)
        if left_out and point == bases[0]:
            notes.append(seen[left_out[0]].note("; ".join(str(t.plan) for t in left_out)))
        if fault := _first_fault(runner, seen):
            faults.append(fault)
            break
    covered = []
    if sizes := {plan.size for plan in judged}:
        ends = ", and the first and last draws of calls" * any(any(plan.kept) for plan in judged)
        span = f"{plural(len(sizes), 'size')} from {min(sizes)} to {max(sizes):,}"
        covered += [f"calls of {span}{ends}"]
    trial, large = _large(runner, bases[0])
    if large.failed and not (faults and faults[0].outcome.kind == large.kind != "misfit"):
        faults.append(_fault(runner, trial, large, f"one call for {trial.draws:,} values"))
    elif large.kind == "passed":
        covered += [f"one call for {large.draws:,} draws"]
    elif not large.failed:
        notes.append(large.note("one very large call"))
    text = "; ".join(covered) or "no call could be judged"
    return Report(text, tuple(faults), tuple(notes), skipped=not covered and not faults)
