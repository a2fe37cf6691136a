"""Extreme uniforms, which chance gives too seldom for a test to meet, and often enough to matter.

Many forced words at once show whether any breaks the sampler. How often that happens by chance is
then counted on calls with one forced word each, since two in one draw are far rarer than one.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import cycle, product

from ....core.arrays import Draws
from ....core.words import plural
from ..ranges.space import Point
from ..sampling.attempt import Trial, prepare
from ..sampling.calling import Caller
from ..sampling.forcing import PATTERNS, NumpyForcer, Pattern, forcer_of
from ..sampling.outcome import TrialOutcome
from ..sampling.trials import TrialRunner
from ..search.survey import Survey
from ..target import HuntTarget
from .report import NOWHERE, Fault, Report, skip

# What breaks once in 2**40 draws fails, and what is rarer is noted.
_LIMIT = 40
# The numbers of bits that are forced, in search of either.
_COMMON, _RARE = (16, 24, 32, _LIMIT), (48, 56, 64)
# The points at which common breaks are looked for, and rare ones.
_BASES, _RARE_BASES = 6, 3
# A rate is counted until so many breaks are seen, which gives it to within a fifth, or else for
# so many calls.
_ENOUGH, _MOST_CALLS = 32, 4096
# Each hang costs a wait, so this many will do. Near the limit, so many times as many are counted.
_ENOUGH_HANGS, _NEAR_LIMIT = 3, 4
# So many breaks give a rough rate, which will do if it is this many bits from the limit.
_ROUGH_BREAKS, _ROUGH_BITS = 4, 4
# A count is tried at numbers of bits this far apart, and at so many of them.
_STEP, _TRIES = 4, 5
# Divisors of the most draws: for each pattern when many words are forced, and as single calls.
_MANY_PART, _SINGLY_PART = 512, 1024


@dataclass(frozen=True)
class _Base:
    """A point at which words can be forced."""

    point: Point
    seeding: str | None
    patterns: tuple[Pattern, ...] = field(repr=False)
    # The draws of a short call, the places for a forced word in it, and the values in one draw.
    size: int
    words: int
    width: int

    @property
    def most_calls(self) -> int:
        """JAX gets fewer, so that among them all hardly a draw has two forced words."""
        return _MOST_CALLS // (16 if self.seeding == "key" else 1)


@dataclass(frozen=True)
class Forced:
    """Calls in which each pattern is forced in turn, for each number of bits."""

    base: _Base
    patterns: tuple[Pattern, ...]
    bits: tuple[int, ...]
    # Whether the calls are short, with just one word of each forced.
    singly: bool = False

    def __call__(self, call: Caller, wanted: int) -> Iterator[Draws]:
        base, kinds = self.base, list(product(self.bits, self.patterns))
        forcer = forcer_of(base.seeding, base.width)
        size = base.size if self.singly or forcer.is_short else -(-wanted // len(kinds))
        for bits, pattern in cycle(kinds):
            place = int(call.rng.integers(base.words)) if self.singly else None
            yield call(size, forcer.rng(int(call.rng.integers(2**63)), pattern, bits, place))


@dataclass(frozen=True)
class _Break:
    pattern: Pattern
    # It happens once in 2**rarity draws.
    rarity: float
    trial: Trial
    outcome: TrialOutcome
    # Whether the rate rests on few breaks.
    is_rough: bool = False

    @property
    def is_common(self) -> bool:
        return round(self.rarity) <= _LIMIT


def _base(hunted: HuntTarget, point: Point, seeding: str | None) -> _Base:
    ready = prepare(hunted, point)
    forcer = forcer_of(seeding, ready.width)
    ready.caller(0)(forcer.size, forcer.rng(1, forcer.patterns[0], 0))
    return _Base(point, seeding, forcer.patterns, forcer.size, forcer.used, ready.width)


def _broken(runner: TrialRunner, trial: Trial) -> TrialOutcome | None:
    """A ValueError is no refusal here, since the same call works with other words."""
    trial = replace(trial, fit_only=True)
    # JAX compiles anew for a forcing key, which a tenth of the timeout does not allow for.
    outcome = runner.search([trial], hurried=runner.traits.seeding != "key")[0]
    if outcome.kind == "slow":
        outcome = runner.again(trial)
    outcome = replace(outcome, kind="error") if outcome.kind == "refused" else outcome
    return outcome if outcome.is_proof else None


def _breaks(
    runner: TrialRunner, base: _Base, patterns: Sequence[Pattern], bits: Sequence[int]
) -> bool:
    draws = runner.part(_MANY_PART) * min(len(patterns), len(PATTERNS)) * len(bits)
    plan = Forced(base, tuple(patterns), tuple(bits))
    return bool(_broken(runner, Trial(base.point, draws, plan)))


def _counted(runner: TrialRunner, base: _Base, pattern: Pattern, bits: int) -> _Break | None:
    """Count the breaks among calls with one forced word, if there are enough to count."""
    plan, found = Forced(base, (pattern,), (bits,), singly=True), None
    most = base.most_calls
    calls, breaks, batch, turn, enough = 0.0, 0, 1, 0, _ENOUGH
    while breaks < enough and calls < most * max(1, enough // _ENOUGH) and not runner.out_of_time():
        trial, turn = Trial(base.point, batch * base.size * base.width, plan, turn=turn), turn + 1
        outcome = _broken(runner, trial)
        if outcome is None or outcome.kind == "impossible":
            breaks += min(batch, outcome.impossible_draws) if outcome else 0
            calls, batch = calls + batch, min(2 * batch, most)
        else:
            # The batch ended at its first break, which on average is half-way.
            breaks, calls, batch = breaks + 1, calls + (batch + 1) / 2, max(1, batch // 4)
        if outcome is not None and found is None:
            found = _Break(pattern, 0, trial, outcome)
        if found is not None:
            rarity = bits - math.log2(breaks / calls * base.words / base.size)
            found = replace(found, rarity=rarity)
            close = abs(rarity - _LIMIT - 0.5) < 1
            usual = _ENOUGH * (_NEAR_LIMIT if close else 1)
            enough = _ENOUGH_HANGS if found.outcome.kind == "hang" else usual
    if found is None or breaks >= min(enough, _ENOUGH):
        return found
    is_clear = breaks >= _ROUGH_BREAKS and abs(found.rarity - _LIMIT) > _ROUGH_BITS
    return replace(found, is_rough=True) if is_clear or breaks >= _ENOUGH // 2 else None


def _first_break(runner: TrialRunner, base: _Base, levels: Sequence[int]) -> _Break | None:
    """The fewer bits a break needs, the commoner it is, so they are tried from the fewest up."""
    if not _breaks(runner, base, base.patterns, levels):
        return None
    calls = min(runner.part(_SINGLY_PART), base.most_calls)
    found: list[_Break] = []
    for pattern in base.patterns:
        # The same pattern in a word of another width may show that it is commoner still.
        is_settled = found and (found[-1].is_common or levels == _RARE)
        if is_settled and pattern.name != found[-1].pattern.name:
            break
        singly = Forced(base, (pattern,), tuple(levels), singly=True)
        if not _broken(runner, Trial(base.point, calls * base.size * base.width, singly)):
            continue
        start = next((k for k in levels if _breaks(runner, base, [pattern], [k])), levels[-1])
        tries = (
            _counted(runner, base, pattern, k) for k in range(start, max(_RARE) + 1, _STEP)[:_TRIES]
        )
        if first := next(filter(None, tries), None):
            # Where few of the forced words break it, more bits give more breaks to count.
            found.append((first.is_rough and next(tries, None)) or first)
    return min(found, key=lambda each: each.rarity, default=None)


def _detail(runner: TrialRunner, found: _Break) -> str:
    rarity, what = round(found.rarity), found.outcome.detail
    if found.outcome.kind == "impossible":
        what = f"with such words forced, {what}"
    elif found.outcome.kind == "hang" and not found.is_common:
        what = what.replace(" (--timeout)", "")
    where = runner.space.at(found.trial.point)
    return f"{found.pattern.name} breaks it{where} about once in 2**{rarity} draws: {what}"


def extremes(survey: Survey) -> Report:
    runner = survey.runner
    if not (runner.traits.takes_generator or runner.traits.seeding):
        return skip("it takes no generator or key, so its uniforms cannot be chosen")
    # An impossible draw that was met by chance may be just what is looked for.
    rare_ones = [point for point in survey.having("impossible") if survey.outcomes[point].is_rare]
    if not (points := survey.bases(_BASES, ("passed", "misfit")) or rare_ones[:1]):
        return NOWHERE
    # Have the forcing loops loaded in every process that is started after a hang.
    if runner.traits.takes_generator:
        NumpyForcer()
    replies = list(runner.each(partial(_base, seeding=runner.traits.seeding), points))
    if not (bases := [reply for reply in replies if isinstance(reply, _Base) and reply.words]):
        why = getattr(replies[0], "detail", "it draws no words from it")
        return skip(f"it cannot be handed a generator with chosen words: {why}")
    rare = None
    for base in bases:
        found = _first_break(runner, base, _COMMON)
        if found and found.is_common and found.outcome.kind == "hang":
            # So far it has had only a part of the timeout.
            whole = runner.again(found.trial)
            found = replace(found, outcome=whole) if whole.is_proof else None
        if found and found.is_common:
            fault = Fault(_detail(runner, found), found.outcome, runner.space.pinned(base.point))
            return Report("", (fault,))
        rare = rare or found
        if not rare and base in bases[:_RARE_BASES]:
            rare = _first_break(runner, base, _RARE)
    notes = [f"Too rare to fail: {_detail(runner, rare)}."] if rare else []
    where = f", at {plural(len(bases), 'point')}" if survey.space.free else ""
    return Report(f"uniforms forced to 0, 1/2 and 1 and near them{where}", notes=tuple(notes))
