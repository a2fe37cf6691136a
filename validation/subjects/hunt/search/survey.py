"""The map of the parameter space, as far as it has been searched."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, pairwise

from ..ranges import candidates
from ..ranges.space import Point, lies_between, moved
from ..sampling.attempt import Trial
from ..sampling.outcome import TrialOutcome
from ..sampling.traits import Traits, traits_at
from ..sampling.trials import TrialRunner
from .switches import Switch

# At each level of a search, a trial has the most draws divided by this. Every point gets the first.
_DIVISORS = (256, 32, 8, 1)
FIRST, SHORT, MEDIUM, LONG = range(4)
# The most points searched at once, and the hangs after which no first point is looked for.
_BATCH, _FIRST_TRIES = 16, 6
# With this many costly points known, lying nearest to one is enough for a point to be left out.
_MANY_COSTLY = 12
_COSTLY = ("hang", "slow")
_LEFT_OUT = TrialOutcome("skipped", "the points all around take too long")


class Survey:
    def __init__(self, runner: TrialRunner) -> None:
        self.runner, self.space = runner, runner.space
        # Unremarkable points, of which the first is the centre of the search.
        self.ordinary = candidates.ordinary(self.space)
        self.outcomes: dict[Point, TrialOutcome] = {}
        # The level at which each point had its outcome.
        self.levels: dict[Point, int] = {}
        self.switches: list[Switch] = []
        # The first point that outlasted the whole timeout.
        self.hung: Point | None = None

    def record(self, point: Point, level: int, outcome: TrialOutcome) -> None:
        if outcome.kind == "hang" and self.hung is None:
            self.hung = point
        # More draws may be too slow, and then the fewer still stand.
        if outcome.status != "not judged" or not self.drew(point):
            self.outcomes[point], self.levels[point] = outcome, level

    def drew(self, point: Point) -> bool:
        """Whether the sampler gave draws there that the law can give."""
        return point in self.outcomes and self.outcomes[point].kind in ("passed", "misfit")

    def having(self, *kinds: str) -> list[Point]:
        return [point for point, outcome in self.outcomes.items() if outcome.kind in kinds]

    def trial(self, point: Point, level: int) -> Trial:
        return Trial(point, self.runner.part(_DIVISORS[level]))

    def begin(self) -> bool:
        """Learn the sampler's traits at the first point where it draws, if there is one."""
        wider = candidates.points(self.space, (), self.runner.seed)
        wider = candidates.far_apart_first(self.space, wider)
        for point in dict.fromkeys([*self.ordinary, *wider]):
            found = self.runner.ask(traits_at, point, hurried=self.runner.has_hung)
            if isinstance(found, Traits):
                self.runner.adopt(found)
                return True
            self.record(point, FIRST, found)
            if len(self.having("hang", "unclear")) >= _FIRST_TRIES:
                break
        return False

    def _is_hopeless(self, point: Point, costly: Sequence[Point]) -> bool:
        """Whether all that is known around it is hangs, each of which costs a wait."""
        others = [each for each in self.outcomes if self.outcomes[each].kind != "skipped"]
        if len(costly) >= _MANY_COSTLY:
            return min(others, key=lambda each: self.space.distance(point, each)) in costly
        return any(
            lies_between(point, *pair)
            and all(each in costly for each in others if lies_between(each, *pair))
            for pair in combinations(costly, 2)
        )

    def explore(self, points: Iterable[Point]) -> None:
        """Search new points. Batches start small, and are the same for any number of jobs."""
        left = [point for point in dict.fromkeys(points) if point not in self.outcomes]
        left, size = candidates.far_apart_first(self.space, left) if left else [], 1
        while left:
            batch, left, costly = left[:size], left[size:], self.having(*_COSTLY)
            for point in batch:
                if not self.runner.out_of_time() and self._is_hopeless(point, costly):
                    self.record(point, FIRST, _LEFT_OUT)
            self._run([point for point in batch if point not in self.outcomes], FIRST)
            size = 1 if len(self.having(*_COSTLY)) > len(costly) else min(size + 1, _BATCH)

    def _run(self, points: Sequence[Point], level: int) -> None:
        outcomes = self.runner.search([self.trial(point, level) for point in points])
        for point, outcome in zip(points, outcomes, strict=True):
            self.record(point, level, outcome)

    def deepen(self, points: Iterable[Point], level: int) -> None:
        """Search with more draws, at those of the points that have passed with fewer."""
        points = list(dict.fromkeys(points))
        self.explore(points)
        open_ = [p for p in points if self.outcomes[p].kind == "passed" and self.levels[p] < level]
        self._run(open_, level)

    def outcome_at(self, point: Point, level: int = FIRST) -> TrialOutcome:
        self.deepen([point], level)
        return self.outcomes[point]

    def line(self, through: Point, axis: int) -> list[Point]:
        """The points that differ from this one on one axis alone, in order."""
        return sorted(p for p in self.outcomes if moved(p, axis, through[axis]) == through)

    def intervals(self, through: Point, axis: int) -> list[tuple[Point, Point]]:
        """The neighbours on a line that both gave draws."""
        return [pair for pair in pairwise(self.line(through, axis)) if all(map(self.drew, pair))]

    def regimes(self) -> Iterator[Point]:
        """A point well inside each interval from one switch to the next."""
        for switch in self.switches:
            axis, span = switch.axis, self.space.ranges[switch.axis]
            line = self.line(switch.below, axis)
            cuts = [s.below for s in self.switches if s.axis == axis and s.below in line]
            start = max((cut[axis] for cut in cuts if cut < switch.below), default=span.low)
            stop = min((cut[axis] for cut in cuts if cut > switch.below), default=span.high)
            for ends in ((start, switch.below[axis]), (switch.above[axis], stop)):
                if (value := span.between(*ends)) is not None:
                    yield moved(switch.below, axis, value)

    def bases(self, most: int, kinds: Sequence[str] = ("passed",)) -> list[Point]:
        """Points for the other probes: an ordinary one, and then one for each method."""
        rest = [self.ordinary[0], *self.regimes(), *self.ordinary, *self.outcomes]
        found: list[Point] = []
        for point in dict.fromkeys(rest):
            if len(found) < most and self.outcome_at(point).kind in kinds:
                found.append(point)
        return found
