"""From the points that failed to distinct faults, each with its simplest case and its border."""

import math
from collections.abc import Sequence
from itertools import combinations
from operator import itemgetter

from ..ranges.space import Point, Range, Value, digits, lies_between, moved, roundings, spelled
from ..sampling.outcome import TrialOutcome
from .survey import LONG, MEDIUM, SHORT, Survey

# The most bisections of a border, each of which costs a long trial.
_HALVINGS = 6
# A border is near enough once it is known to this fraction of the range, and to this of its value.
_OF_RANGE, _OF_VALUE = 1e-3, 0.02
# Equal parameters are moved this fraction apart, to see whether the fault needs them equal.
_APART = 1e-3
# So many passes inside a fault's borders are tried again with more draws.
_RETRIED = 4
# So many times the draws double a z-score, which makes a faint fault plain.
_FAINT_DRAWS = 4
# Failures this near each other are one fault, though points between them pass. With more than one
# parameter the points lie further apart.
_NEAR, _NEAR_IN_MORE = 0.15, 0.35


def _draws_to_show(failure: TrialOutcome) -> int:
    """A pass says nothing against this failure unless it had so many draws."""
    return failure.draws * (_FAINT_DRAWS if failure.is_faint else 1)


def _has_pass_between(survey: Survey, one: Point, other: Point) -> bool:
    enough = min(_draws_to_show(survey.outcomes[end]) for end in (one, other))
    passed = (point for point in survey.having("passed") if survey.outcomes[point].draws >= enough)
    return any(lies_between(point, one, other) for point in passed)


def is_same_fault(survey: Survey, one: Point, other: Point) -> bool:
    first, second = survey.outcomes[one], survey.outcomes[other]
    if first.symptom != second.symptom:
        return False
    if first.is_like(second) or not _has_pass_between(survey, one, other):
        return True
    parted = any(
        lies_between(switch.below, one, other) and lies_between(switch.above, one, other)
        for switch in survey.switches
        if switch.sign == "lines"
    )
    near = _NEAR if len(survey.space.free) == 1 else _NEAR_IN_MORE
    return not parted and survey.space.distance(one, other) < near


def group_of(survey: Survey, start: Point, among: Sequence[Point]) -> list[Point]:
    """The points that a chain of the same fault joins to this one."""
    if pair := tied(survey, start):
        return [point for point in among if point[pair[0]] == point[pair[1]]]
    group, left = [start], [point for point in among if point != start]
    for member in group:
        joined = [point for point in left if is_same_fault(survey, member, point)]
        group += joined
        left = [point for point in left if point not in joined]
    # A fault that comes and goes among whole numbers follows their digits or divisors, not their
    # size, so distance parts nothing from it.
    is_whole = [survey.space.ranges[axis].whole for axis in survey.space.free] == [True]
    if is_whole and _has_pass_between(survey, min(group), max(group)):
        symptom = survey.outcomes[start].symptom
        group += [point for point in left if survey.outcomes[point].symptom == symptom]
    return group


def _plainness(survey: Survey, point: Point) -> tuple[bool, bool, int]:
    """Less where the fault is plainer to see."""
    outcome = survey.outcomes[point]
    return not outcome.failed, outcome.is_faint, survey.levels[point]


def simplest(survey: Survey, points: Sequence[Point]) -> Point:
    """Of those where a fault is plain to see, the shortest to write."""

    def key(point: Point) -> tuple[object, ...]:
        length, distance = sum(map(digits, point)), survey.space.distance(point, survey.ordinary[0])
        return point != survey.hung, _plainness(survey, point), length, distance

    return min(points, key=key)


def _fails(survey: Survey, point: Point, like: Point) -> bool:
    # There is a border on every axis, so each gets fewer draws where there are several.
    # It never gets fewer than the failure needed, or the fault would seem to end where it began.
    level = max(MEDIUM if len(survey.space.free) == 1 else SHORT, survey.levels[like])
    return survey.outcome_at(point, level).symptom == survey.outcomes[like].symptom


def _shorter(span: Range, value: Value) -> list[Value]:
    """Values on either side of this one that have one digit or two."""
    if digits(value) <= 2:
        return []
    steps = (10.0 ** (math.floor(math.log10(abs(value))) - k) for k in (0, 1))
    near = (float(f"{(value // step + up) * step:.2g}") for step in steps for up in (0, 1))
    return list(map(span.nearest, near))


def simplified(survey: Survey, point: Point) -> Point:
    """The point with an ordinary or a shorter value, for each parameter that allows one."""
    space, centre = survey.space, survey.ordinary[0]
    if not survey.outcomes[point].failed or point == survey.hung or tied(survey, point):
        return point
    for axis in space.free:
        values = [centre[axis]] * (len(space.free) > 1) + _shorter(space.ranges[axis], point[axis])
        options = (moved(point, axis, value) for value in values)
        failing = (each for each in options if _fails(survey, each, point))
        as_plain = (p for p in failing if _plainness(survey, p) <= _plainness(survey, point))
        point = next(as_plain, point)
    return point


def tied(survey: Survey, point: Point) -> tuple[int, int] | None:
    """Two parameters that are equal, if the failure needs them to be."""
    for one, other in combinations(survey.space.free, 2):
        span, value = survey.space.ranges[one], point[one]
        step = 1 if span.whole else _APART * abs(value)
        near = {moved(point, one, span.nearest(value + k * step)) for k in (-1, 1)} - {point}
        if value == point[other] and near and not any(_fails(survey, p, point) for p in near):
            enough = _draws_to_show(survey.outcomes[point])
            survey.deepen([p for p in sorted(near) if survey.outcomes[p].draws < enough], LONG)
            if not any(_fails(survey, p, point) for p in near):
                return one, other
    return None


def _about(span: Range, inner: Value, outer: Value) -> Value:
    """The shortest way to say where a border is."""
    if span.whole and abs(inner - outer) == 1:
        return inner
    low, high = sorted((inner, outer))
    inside = [value for value in roundings(inner) if low <= value <= high]
    return min([*inside, inner], key=lambda value: len(spelled(value)))


def _bracket(survey: Survey, start: Point, axis: int, upward: bool) -> tuple[Value, Value] | None:
    """On the way from `start`, the last value that fails and the next; None at the range's end."""
    span = survey.space.ranges[axis]
    end = moved(start, axis, span.high if upward else span.low)
    survey.explore([end])
    inner = start
    line = [point for point in survey.line(start, axis) if lies_between(point, start, end)]
    for outer in line if upward else line[::-1]:
        if _fails(survey, outer, start):
            inner = outer
        elif survey.outcomes[outer].status != "not judged":
            break
    if inner == end:
        return None
    for _ in range(_HALVINGS):
        gap = abs(span.position(inner[axis]) - span.position(outer[axis]))
        near = _OF_VALUE * min(abs(inner[axis]), abs(1 - inner[axis]))
        if gap < _OF_RANGE and abs(inner[axis] - outer[axis]) < near:
            break
        if (value := span.between(inner[axis], outer[axis])) is None:
            break
        middle = moved(start, axis, value)
        inner, outer = (middle, outer) if _fails(survey, middle, start) else (inner, middle)
    return inner[axis], outer[axis]


def _on_axis(survey: Survey, group: Sequence[Point], witness: Point, axis: int) -> str:
    """Where on one axis the fault lies, or nothing if it is from one end to the other."""
    span = survey.space.ranges[axis]
    least, most = (pick([witness, *group], key=itemgetter(axis)) for pick in (min, max))
    ends = _bracket(survey, least, axis, False), _bracket(survey, most, axis, True)
    if (ends[0] or [span.low])[0] == (ends[1] or [span.high])[0]:
        return f"just at {span.name} = {spelled(witness[axis])}"
    low, high = (end and spelled(_about(span, *end)) for end in ends)
    passed = survey.having("passed") if len(survey.space.free) == 1 else []
    inside = [point for point in passed if lies_between(point, least, most)]
    some = not all(
        _fails(survey, point, witness) for point in inside[:: len(inside) // _RETRIED + 1]
    )
    if low:
        where = f"from about {span.name} = {low}" + (f" to {high}" if high else "")
    else:
        where = f"up to about {span.name} = {high}" if high else ""
    return f"at some values {where or f'of {span.name}'}" if some else where


def border(survey: Survey, group: Sequence[Point], witness: Point) -> str:
    """As in "from about lam = 1e13", how far the fault extends along each axis."""
    if pair := tied(survey, witness):
        return "where " + " = ".join(survey.space.ranges[axis].name for axis in pair)
    parts = [part for axis in survey.space.free if (part := _on_axis(survey, group, witness, axis))]
    if len(survey.space.free) == 1:
        return parts[0] if parts else "from one end of the range to the other"
    if not parts:
        return f"at {len(group)} points, spread over the whole of the ranges"
    if sum(part.startswith("just at") for part in parts) == len(survey.space.free):
        return "at one point alone"
    return f"in a region that lies {' and '.join(parts)}"
