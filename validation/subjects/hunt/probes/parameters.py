"""Ordinary calls at many parameters, with more draws wherever the evidence grows."""

from collections.abc import Iterator

from ....core.words import plural
from ..ranges import candidates
from ..ranges.space import Point, moved, spelled
from ..sampling.outcome import FAILURES, TrialOutcome
from ..sampling.trials import SUSPICIOUS
from ..search import shrink
from ..search.survey import LONG, MEDIUM, SHORT, Survey
from ..search.switches import Scan
from .report import Fault, Report

# From each level: the p-value below which a point goes on to the next, and the most that do.
_PROMOTIONS = ((0.02, 20), (0.01, 6), (SUSPICIOUS, 2))
# Limits on the effort: the switches whose sides get longer trials, the faults that are reported,
# and the points that are confirmed in search of them.
_MOST_SWITCHES, _MOST_FAULTS, _MOST_CONFIRMED = 8, 6, 12
# A line with fewer points than this gets more before its scan. Of the points where the scan gets no
# draws, so many are searched.
_LINE_POINTS = 8
# Longer trials go to so many corners, and constants of the code for each parameter and in all.
_CORNERS, _CONSTANTS_EACH, _CONSTANTS = 8, 4, 6
# A point this near a failure, as a fraction of the ranges, is on its fringe.
_FRINGE = 0.05
_SWITCHES_SHOWN = 4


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
        survey.switches += scan.switches(survey.intervals(through, axis))
        survey.explore(scan.troubled[:: len(scan.troubled) // _LINE_POINTS + 1])


def _search(survey: Survey) -> None:
    space, runner = survey.space, survey.runner
    survey.explore(candidates.points(space, runner.traits.constants, runner.seed))
    if runner.traits.repeatable:
        _find_switches(survey)
    sides = [side for switch in survey.switches for side in (switch.below, switch.above)]
    survey.explore([*sides, *survey.regimes()])
    constants = [
        moved(survey.ordinary[0], axis, value)
        for axis, span in enumerate(space.ranges)
        if axis in space.free
        for value in candidates.from_code(span, runner.traits.constants)[:_CONSTANTS_EACH]
    ]
    likely = [*survey.ordinary, *candidates.corners(space)[:_CORNERS], *constants[:_CONSTANTS]]
    if not space.free:
        # A replay meets the very draws of whichever level found the fault.
        survey.deepen(likely, SHORT)
    most = _MOST_SWITCHES // (2 if runner.traits.slow else 1)
    survey.deepen([*sides[: 2 * most], *likely], MEDIUM)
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
    survey.deepen(survey.bases(1), LONG)


def _fault(survey: Survey, group: list[Point], point: Point, outcome: TrialOutcome) -> Fault:
    space, trial = survey.space, survey.trial(point, survey.levels[point])
    if not space.free:
        return Fault(f"at {space.shown(point)}, " * bool(point) + outcome.detail, outcome, space)
    has_control = outcome.kind != "hang" and survey.runner.traits.repeatable
    if has_control and survey.runner.control(trial, outcome).kind == "passed":
        where = f"fails{space.at(point)}, but only after calls with other parameters"
        return Fault(f"{where}: {outcome.detail}", outcome, space, secondary=True)
    missed, border = survey.runner.missed, shrink.border(survey, group, point)
    if survey.runner.missed > missed:
        points = plural(len(set(group)), "point")
        border = f"at {points} or more, with no time left to find the border"
    where = f"{'hangs' if outcome.kind == 'hang' else 'fails'} {border}"
    return Fault(f"{where};{space.at(point)}, {outcome.detail}", outcome, space.pinned(point))


def _faults(survey: Survey) -> Iterator[Fault]:
    """Confirm one point of each group. A group that does not fail again is not held against it."""
    explained: set[Point] = set()
    found = 0
    # These are picked once, since the search for a border leaves more of them on its fringe.
    odd = [p for p in survey.having("passed") if survey.levels[p] == LONG]
    odd = [p for p in odd if survey.outcomes[p].p_value < SUSPICIOUS]
    listed: set[Point] = set()
    for _ in range(_MOST_CONFIRMED):
        suspects = [p for p in (*survey.having(*FAILURES), *odd) if p not in explained]
        if not suspects or found == _MOST_FAULTS or (found and survey.runner.out_of_time()):
            break
        point = shrink.simplified(survey, shrink.simplest(survey, suspects))
        trial, seen = survey.trial(point, survey.levels[point]), survey.outcomes[point]
        outcome = survey.runner.settle(trial, seen, hurried=point != survey.hung)
        explained.add(point)
        survey.outcomes[point] = outcome
        if not outcome.failed or any(shrink.is_same_fault(survey, point, p) for p in listed):
            continue
        group = shrink.group_of(survey, point, [*suspects, point])
        known = set(survey.outcomes) - set(survey.having("passed"))
        yield _fault(survey, group, point, outcome)
        # What failed on the way to the border is the same fault.
        alike = [p for p, each in survey.outcomes.items() if each.symptom == outcome.symptom]
        listed.update(group, set(alike) - known, shrink.group_of(survey, point, alike))
        explained |= listed
        found += 1
    if not found:
        unconfirmed = TrialOutcome("unclear", "it failed once, and was not tried again")
        survey.outcomes.update(dict.fromkeys(survey.having(*FAILURES), unconfirmed))


def _covered(survey: Survey) -> str:
    passed = [survey.outcomes[point].draws for point in survey.having("passed")]
    fewest, most = min(passed, default=0), max(passed, default=0)
    if not survey.space.free:
        return f"{most:,} draws in ordinary calls"
    ranges = ", ".join(f"{span.name} = {span}" for span in survey.space.ranges)
    draws = f"{fewest:,} to " * (fewest < most) + f"{most:,} draws each"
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
    survey.runner.begin_stage()
    faults = tuple(_faults(survey))
    return Report(_covered(survey), faults)
