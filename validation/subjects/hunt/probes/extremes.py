"""Extreme uniforms, which chance gives too seldom for a test to meet, and often enough to matter.

Many forced words at once show whether any breaks the sampler. How often that happens by chance is
then counted on calls with one forced word each, since two in one draw are far rarer than one.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, product

from ....core.words import plural
from ..bench import Bench
from ..calling import Caller, Draws
from ..forcing import PATTERNS, Forcer, Pattern
from ..outcome import Outcome
from ..quarry import Quarry
from ..report import NOWHERE, Fault, Report, skip
from ..space import Point
from ..survey import Survey
from ..trial import FIRST_CALL, Trial, prepare

# What breaks once in 2**40 draws fails, and what is rarer is noted.
_LIMIT = 40
_COMMON, _RARE = (16, 24, 32, _LIMIT), (48, 56, 64)
_BASES, _MOST_CALLS, _ENOUGH = 6, 4096, 32


@dataclass(frozen=True)
class Forced:
    """Calls in which each pattern is forced in turn, for each number of bits."""

    patterns: tuple[Pattern, ...]
    bits: tuple[int, ...]
    # If given, just one word of each short call is forced, among this many at its start.
    among: int | None = None

    def __call__(self, call: Caller) -> Iterator[Draws]:
        forcer, kinds = Forcer(), list(product(self.bits, self.patterns))
        size = FIRST_CALL if self.among else -(-call.wanted // len(kinds))
        for bits, pattern in cycle(kinds):
            place = int(call.chance.integers(self.among)) if self.among else None
            yield call(size, forcer.rng(int(call.chance.integers(2**63)), pattern, bits, place))


@dataclass(frozen=True)
class _Base:
    point: Point
    # The words that a short call uses, and the values in one draw.
    words: int
    width: int


@dataclass(frozen=True)
class _Break:
    pattern: Pattern
    # It happens once in 2**rarity draws.
    rarity: float
    trial: Trial
    outcome: Outcome


def _base(quarry: Quarry, point: Point) -> _Base:
    ready, forcer = prepare(quarry, point), Forcer()
    ready.caller(0)(FIRST_CALL, forcer.rng(1))
    return _Base(point, forcer.used, ready.width)


def _broken(bench: Bench, trial: Trial) -> Outcome | None:
    """A ValueError is no refusal here, since the same call works with other words."""
    trial = replace(trial, fit_only=True)
    outcome = bench.search([trial], hurried=True)[0]
    if outcome.kind == "slow":
        outcome = bench.again(trial)
    outcome = replace(outcome, kind="error") if outcome.kind == "refused" else outcome
    return outcome if outcome.is_proof else None


def _breaks(bench: Bench, base: _Base, patterns: Sequence[Pattern], bits: Sequence[int]) -> bool:
    draws = bench.part(512) * len(patterns) * len(bits)
    return bool(_broken(bench, Trial(base.point, draws, Forced(tuple(patterns), tuple(bits)))))


def _counted(bench: Bench, base: _Base, pattern: Pattern, bits: int) -> _Break | None:
    """Count the breaks among calls with one forced word, if there are enough to count."""
    plan, found = Forced((pattern,), (bits,), base.words), None
    calls, breaks, batch, turn, enough = 0.0, 0, 1, 0, _ENOUGH
    while breaks < enough and calls < _MOST_CALLS * max(1, enough // _ENOUGH):
        trial, turn = Trial(base.point, batch * FIRST_CALL * base.width, plan, turn=turn), turn + 1
        outcome = _broken(bench, trial)
        if outcome is None or outcome.kind == "impossible":
            count = outcome and outcome.finding and outcome.finding.observed
            breaks += min(batch, int(count or 1)) if outcome else 0
            calls, batch = calls + batch, min(2 * batch, _MOST_CALLS)
        else:
            # The batch ended at its first break, which on average is half-way.
            breaks, calls, batch = breaks + 1, calls + (batch + 1) / 2, max(1, batch // 4)
        if outcome is not None and found is None:
            found = _Break(pattern, 0, trial, outcome)
        if found is not None:
            rarity = bits - math.log2(breaks / calls * base.words / FIRST_CALL)
            found = replace(found, rarity=rarity)
            close = abs(rarity - _LIMIT - 0.5) < 1
            enough = 3 if found.outcome.kind == "hang" else _ENOUGH * (4 if close else 1)
    # A few breaks give a rough rate, which will do where it is far from the limit.
    clear = found is not None and breaks >= 4 and abs(found.rarity - _LIMIT) > 4
    return found if clear or breaks >= min(enough, _ENOUGH // 2) else None


def _first_break(bench: Bench, base: _Base, levels: Sequence[int]) -> _Break | None:
    """The fewer bits a break needs, the commoner it is, so they are tried from the fewest up."""
    if not _breaks(bench, base, PATTERNS, levels):
        return None
    every, found = (*_COMMON, *_RARE), []
    for pattern in PATTERNS:
        singly = Forced((pattern,), tuple(levels), base.words)
        if not _broken(
            bench, Trial(base.point, bench.part(1024) * FIRST_CALL * base.width, singly)
        ):
            continue
        start = next((k for k in levels if _breaks(bench, base, [pattern], [k])), levels[-1])
        tries = (_counted(bench, base, pattern, k) for k in every[every.index(start) :][:3])
        found += [each for each in [next(filter(None, tries), None)] if each]
        if found and (round(found[-1].rarity) <= _LIMIT or levels == _RARE):
            break
    return min(found, key=lambda each: each.rarity, default=None)


def _told(bench: Bench, found: _Break) -> str:
    rarity, what = round(found.rarity), found.outcome.detail
    if found.outcome.kind == "impossible":
        what = f"with such words forced, {what}"
    elif found.outcome.kind == "hang" and rarity > _LIMIT:
        what = what.replace(" (--timeout)", "")
    where = bench.space.at(found.trial.point)
    return f"{found.pattern.name} breaks it{where} about once in 2**{rarity} draws: {what}"


def extremes(survey: Survey) -> Report:
    bench = survey.bench
    if not bench.traits.takes_generator:
        return skip("it takes no NumPy generator, so its uniforms cannot be chosen")
    # An impossible draw that was met by chance may be just what is looked for.
    rare_ones = [point for point in survey.having("impossible") if survey.outcomes[point].is_rare]
    if not (points := survey.bases(_BASES, ("passed", "misfit")) or rare_ones[:1]):
        return NOWHERE
    # Have the forcing loops loaded in every process that is started after a hang.
    Forcer()
    replies = list(bench.each(_base, points))
    if not (bases := [reply for reply in replies if isinstance(reply, _Base) and reply.words]):
        why = replies[0].detail if isinstance(replies[0], Outcome) else "it draws no words from it"
        return skip(f"it cannot be handed a generator with chosen words: {why}")
    rare = None
    for base in bases:
        found = _first_break(bench, base, _COMMON)
        if found and round(found.rarity) <= _LIMIT:
            if found.outcome.kind == "hang":
                # So far it has had only a part of the timeout.
                whole = bench.again(found.trial)
                found = replace(found, outcome=whole) if whole.is_proof else None
            if found:
                fault = Fault(_told(bench, found), found.outcome, bench.space.pinned(base.point))
                return Report("", (fault,))
        rare = rare or found or (_first_break(bench, base, _RARE) if base in bases[:3] else None)
    notes = [f"Too rare to fail: {_told(bench, rare)}."] if rare else []
    where = f", at {plural(len(bases), 'point')}" if survey.space.free else ""
    return Report(f"uniforms forced to 0, 1/2 and 1 and near them{where}", notes=tuple(notes))
