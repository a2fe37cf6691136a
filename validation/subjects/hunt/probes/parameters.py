"""Ordinary calls at many parameters, with more draws wherever the evidence grows."""

from collections.abc import Iterator
from dataclasses import replace

from ....core.words import plural
from ..ranges import candidates
from ..ranges.space import Point, moved, spelled
from ..sampling.outcome import TrialOutcome
from ..search import shrink
from ..search.survey import LEVELS, Survey
from ..search.switches import Scan
from .report import Fault, Report

# From each level: the p-value that earns a point the next, and the most points that go on.
_PROMOTIONS = ((0.02, 20), (0.01, 6), (0.003, 2))
_CLOSE_LOOK, _TOP = 2, len(LEVELS) - 1
_MOST_SWITCHES, _MOST_FAULTS, _MOST_ACCUSED = 8, 6, 12
# A line is scanned between at least so many points, and so many that trouble a scan are searched.
_LINE_POINTS = 8
# For a close look: the corners, and the code's constants for each parameter and in all.
_CORNERS, _CONSTANTS_EACH, _CONSTANTS = 8, 4, 6
# A point this near a failure, as a share of the ranges, is on its fringe.
_FRINGE = 0.05
_SWITCHES_SHOWN = 4
_FAILURES = ("hang", "crash", "error", "impossible", "misfit")


def _find_switches(survey: Survey) -> None:
    space, lines = survey.space, []
    # A threshold may be on a product of parameters, so there is more than one line for each.
    for through in survey.bases(2 if len(space.free) > 1 else 1, ("passed", "misfit")):
        lines += [(through, axis) for axis in space.free]
    for through, axis in lines:
        span = space.ranges[axis]
        if len(survey.line(through, axis)) < _LINE_POINTS:
            survey.explore(moved(through, axis, span.at(k / 6)) for k in range(7))
        scan = Scan(survey.runner, axis, len(lines))
        survey.switches += scan.switches(survey.stretches(through, axis))
        survey.explore(scan.troubled[:: len(scan.troubled) // _LINE_POINTS + 1])


def _search(survey: Survey) -> None:
    space, runner = survey.space, survey.runner
    survey.explore(candidates.points(space, runner.traits.constants, runner.seed))
    if runner.traits.repeatable:
        _find_switches(survey)
    sides = [side for switch in survey.switches for side in (switch.below, switch.above)]
    survey.explore([*sides, *survey.regimes()])
    centre = candidates.ordinary(space)[0]
    own = [
        moved(centre, axis, value)
        for axis in space.free
        for value in candidates.from_code(space.ranges[axis], runner.traits.constants)[
            :_CONSTANTS_EACH
        ]
    ]
    telling = [
        *candidates.ordinary(space),
        *candidates.corners(space)[:_CORNERS],
        *own[:_CONSTANTS],
    ]
    if not space.free:
        # A replay meets the very draws of whichever level found the fault.
        survey.deepen(telling, 1)
    most = _MOST_SWITCHES // (2 if runner.traits.looped else 1)
    survey.deepen([*sides[: 2 * most], *telling], _CLOSE_LOOK)
    for level, (least, most) in enumerate(_PROMOTIONS):
        failed = survey.having("misfit")
        odd = [
            point
            for point in survey.having("passed")
            if survey.levels[point] == level and survey.outcomes[point].p_value < least
            # The fringe of a known fault is searched when its border is.
            if all(space.distance(point, each) > _FRINGE for each in failed)
        ]
        survey.deepen(sorted(odd, key=lambda p: survey.outcomes[p].p_value)[:most], level + 1)
    survey.deepen(survey.bases(1), _TOP)


def _settled(survey: Survey, point: Point) -> TrialOutcome:
    trial, seen = survey.trial(point, survey.levels[point]), survey.outcomes[point]
    if seen.kind == "hang" and point != survey.hung:
        # It may have had only a part of the timeout.
        return survey.runner.confirm(trial, decisive=True)
    return survey.runner.settle(trial, seen)


def _fault(survey: Survey, group: list[Point], point: Point, outcome: TrialOutcome) -> Fault:
    space, trial = survey.space, survey.trial(point, survey.levels[point])
    if not space.free:
        return Fault(f"{space.at(point).strip()}, {outcome.detail}".lstrip(", "), outcome, space)
    if outcome.kind != "hang" and survey.runner.traits.repeatable:
        alone = survey.runner.afresh(replace(trial, draws=max(trial.draws, outcome.draws)))
        if alone.kind == "passed":
            where = f"fails{space.at(point)}, but only after calls with other parameters"
            return Fault(f"{where}: {outcome.detail}", outcome, space, secondary=True)
    missed, border = survey.runner.missed, shrink.border(survey, group, point)
    if survey.runner.missed > missed:
        border = (
            f"at {plural(len(set(group)), 'point')} or more, with no time left to find the border"
        )
    where = f"{'hangs' if outcome.kind == 'hang' else 'fails'} {border}"
    return Fault(f"{where};{space.at(point)}, {outcome.detail}", outcome, space.pinned(point))


def _faults(survey: Survey) -> Iterator[Fault]:
    """Confirm one point of each group. A group that does not fail again is not held against it."""
    explained: set[Point] = set()
    found = 0
    for _ in range(_MOST_ACCUSED):
        odd = [p for p in survey.having("passed") if survey.levels[p] == _TOP]
        odd = [p for p in odd if survey.outcomes[p].p_value < _PROMOTIONS[-1][0]]
        accused = [p for p in (*survey.having(*_FAILURES), *odd) if p not in explained]
        if not accused or found == _MOST_FAULTS or (found and survey.runner.is_late):
            break
        point = shrink.simplified(survey, shrink.simplest(survey, accused))
        outcome = _settled(survey, point)
        explained.add(point)
        survey.outcomes[point] = outcome
        if not outcome.failed:
            continue
        group = shrink.group_of(survey, point, [*accused, point])
        known = set(survey.outcomes) - set(survey.having("passed"))
        yield _fault(survey, group, point, outcome)
        # What failed on the way to the border is the same fault.
        alike = [p for p, each in survey.outcomes.items() if each.symptom == outcome.symptom]
        explained.update(group, set(alike) - known, shrink.group_of(survey, point, alike))
        found += 1
    if not found:
        for point in survey.having(*_FAILURES):
            survey.outcomes[point] = TrialOutcome(
                "unclear", "it failed once, and was not tried again"
            )


def _covered(survey: Survey) -> str:
    passed = [survey.outcomes[point].draws for point in survey.having("passed")]
    if not survey.space.free:
        return f"{max(passed, default=0):,} draws in ordinary calls"
    ranges = ", ".join(f"{span.name} = {span}" for span in survey.space.ranges)
    draws = f"{min(passed, default=0):,} to {max(passed, default=0):,} draws each"
    places = [
        f"{survey.space.ranges[switch.axis].name} = "
        + min((spelled(side[switch.axis]) for side in (switch.above, switch.below)), key=len)
        for switch in survey.switches
    ]
    places = sorted(dict.fromkeys(places), key=len)
    places, rest = places[:_SWITCHES_SHOWN], places[_SWITCHES_SHOWN:]
    more = f" and {len(rest)} more" if rest else ""
    sides = f"; both sides of what looks like a switch at {', '.join(places)}{more}"
    sides *= bool(places)
    return f"{plural(len(passed), 'point')} passed in {ranges}, with {draws}{sides}"


def parameters(survey: Survey) -> Report:
    _search(survey)
    survey.runner.renew_time()
    faults = tuple(_faults(survey))
    return Report(_covered(survey), faults)
