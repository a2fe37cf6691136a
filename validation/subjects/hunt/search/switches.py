"""Finding the parameters at which a sampler changes its method.

Three things give a switch away: the lines that run, the words that are used, and a jump in what the
same seeds give. Each also changes by chance, as when one proposal is rejected instead of accepted,
so a switch has to show at the same place for a second set of seeds.
"""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy import stats

from ....core.arrays import Floats
from ....running.targets import Live
from ..ranges.space import Point, moved
from ..sampling.attempt import without_law
from ..sampling.outcome import TrialOutcome
from ..sampling.traits import LineTrace
from ..sampling.trials import TrialRunner
from ..target import HuntTarget

# A rejection upsets the rest of its call, so the draws come from many short calls.
_CALLS, _SIZE = 8, 4
# The words of one call are counted up to this many, a thousand for each draw.
_MOST_WORDS = 4096
# The steps of a scan, the intervals that are followed up, and the most halvings of each.
_STEPS, _FOLLOWED, _HALVINGS = 640, 24, 48
# The last two for a program, which is started anew for each fingerprint.
_OF_A_PROGRAM = 4, 12
# A sign that shows in more than one step of so many marks no place, as with a word's remainders.
_COMMON = 8
# Each hang or crash costs a wait or a new process, so a scan ends at so many.
_MOST_HALTS = 2
# With fewer draws than usual a scan has a step for each so many.
_DRAWS_A_STEP = 2048
# A change in the words used, as a fraction, that a rejection or two cannot make.
_WORDS_JUMP = 0.25
# The mean change in rank: unrelated draws give a third, and a small step about 0.
_RANKS_JUMP = 0.14
# A switch is narrowed to this fraction of its value, or near 0 to this of the least size searched.
_OF_VALUE, _OF_SMALLEST = 1e-4, 1e-7
_SIGNS = ("lines", "words", "draws")


@dataclass(frozen=True)
class Fingerprint:
    """How a sampler behaves at one point."""

    lines: frozenset[tuple[str, int]]
    dtype: str
    words: int
    ranks: Floats


@dataclass(frozen=True)
class Switch:
    """Two close points with different methods."""

    below: Point
    above: Point
    axis: int
    sign: str


@cache
def _places(seed: int) -> dict[int, int]:
    """Where in a seed's stream each word stands. The next word tells how many were used."""
    return {
        word: k for k, word in enumerate(np.random.PCG64(seed).random_raw(_MOST_WORDS).tolist())
    }


def fingerprint_at(hunted: HuntTarget, point: Point, turn: int, traced: bool) -> Fingerprint:
    """Each `turn` has seeds of its own, which are the same at every point."""
    ready = without_law(hunted, point)
    call, trace, words, draws = ready.caller(0), LineTrace.of(ready.producer), 0, []
    live = ready.producer if isinstance(ready.producer, Live) else None
    for seed in range(1 + turn * _CALLS, 1 + turn * _CALLS + (_CALLS if live else 1)):
        rng = np.random.default_rng(seed) if live and live.sampler.takes("rng") else None
        with trace.on() if traced else nullcontext():
            draws.append(call(_SIZE if live else 2 * _SIZE, rng or itertools.count(seed << 8)))
        if rng:
            words += _places(seed).get(int(rng.bit_generator.random_raw()), _MOST_WORDS)
    firsts = np.concatenate([each.reshape(len(each), -1)[:, 0] for each in draws])
    ranks = stats.rankdata(np.nan_to_num(firsts, nan=-np.inf)) / firsts.size
    return Fingerprint(frozenset(trace.lines), firsts.dtype.name, words, ranks)


def signs(one: Fingerprint, other: Fingerprint) -> set[str]:
    differs = {
        "lines": (one.lines, one.dtype) != (other.lines, other.dtype),
        "words": abs(one.words - other.words) > _WORDS_JUMP * max(one.words, other.words),
        "draws": np.abs(one.ranks - other.ranks).mean() > _RANKS_JUMP,
    }
    return {sign for sign in _SIGNS if differs[sign]}


class Scan:
    """The switches along one axis, between points at which the sampler is known to draw."""

    def __init__(self, runner: TrialRunner, axis: int, lines: int = 1) -> None:
        self.runner, self.axis, self.span = runner, axis, runner.space.ranges[axis]
        # All lines share the steps. Starting a program costs too much for any but the known points.
        steps = min(_STEPS, runner.most // _DRAWS_A_STEP) // lines + 1
        self.steps = 0 if runner.traits.program else steps
        self.fingerprints: dict[Point, Fingerprint] = {}
        # Points at which it gave no draws.
        self.troubled: list[Point] = []
        self._halts = 0

    def _replies(self, points: Sequence[Point], turn: int) -> Iterator[Fingerprint | TrialOutcome]:
        task = partial(fingerprint_at, turn=turn, traced=self.runner.traits.traced)
        return self.runner.each(task, points, hurried=True)

    def _take(self, points: Sequence[Point]) -> None:
        if self._halts >= _MOST_HALTS:
            return
        fresh = [point for point in dict.fromkeys(points) if point not in self.fingerprints]
        for point, reply in zip(fresh, self._replies(fresh, 0), strict=True):
            if not isinstance(reply, TrialOutcome):
                self.fingerprints[point] = reply
                continue
            self.troubled.append(point)
            self._halts += reply.kind in ("hang", "crash", "unclear")
            if self._halts >= _MOST_HALTS:
                return

    def _signs(self, one: Point, other: Point) -> set[str]:
        known = one in self.fingerprints and other in self.fingerprints
        return signs(self.fingerprints[one], self.fingerprints[other]) if known else set()

    def _filled(self, one: Point, other: Point) -> list[Point]:
        """The two, with the steps of the scan between them."""
        start, stop = (self.span.position(point[self.axis]) for point in (one, other))
        count = int((stop - start) * self.steps) + 1
        inner = (self.span.at(start + (stop - start) * k / count, 4) for k in range(1, count))
        return [one, *(moved(one, self.axis, value) for value in inner), other]

    def _middle(self, switch: Switch) -> Point | None:
        low, high = switch.below[self.axis], switch.above[self.axis]
        close = _OF_VALUE * min(abs(low), abs(1 - low), self.span.high - self.span.low)
        if not self.span.whole and high - low <= max(close, _OF_SMALLEST * self.span.smallest):
            return None
        value = self.span.between(low, high)
        return None if value is None else moved(switch.below, self.axis, value)

    def _narrowed(self, rough: list[Switch]) -> list[Switch]:
        """Bisect all the intervals together, keeping each half that still shows the sign."""
        most, halvings = (_FOLLOWED, _HALVINGS) if self.steps else _OF_A_PROGRAM
        rough = rough[:most]
        for _ in range(halvings):
            middles = [self._middle(switch) for switch in rough]
            self._take([middle for middle in middles if middle is not None])
            halves = []
            for switch, middle in zip(rough, middles, strict=True):
                ends = (switch.below, *([] if middle is None else [middle]), switch.above)
                halves += [
                    Switch(below, above, self.axis, switch.sign)
                    for below, above in itertools.pairwise(ends)
                    if switch.sign in self._signs(below, above)
                ]
            rough = halves[:most]
        return rough

    def _is_real(self, switch: Switch) -> bool:
        below, above = self._replies([switch.below, switch.above], 1)
        if isinstance(below, TrialOutcome) or isinstance(above, TrialOutcome):
            return False
        return switch.sign in signs(below, above)

    def switches(self, intervals: Sequence[tuple[Point, Point]]) -> list[Switch]:
        steps = [
            (below, above)
            for interval in intervals
            for below, above in itertools.pairwise(self._filled(*interval))
            if below != above
        ]
        self._take([point for step in steps for point in step])
        seen = {step: self._signs(*step) for step in steps}
        rough: dict[tuple[Point, Point], Switch] = {}
        for sign in _SIGNS:
            showing = [step for step in steps if sign in seen[step]]
            if len(showing) <= max(_FOLLOWED, len(steps) // _COMMON):
                for step in showing:
                    rough.setdefault(step, Switch(*step, self.axis, sign))
        return list(filter(self._is_real, self._narrowed(list(rough.values()))))
