"""From the points that failed to distinct faults, each with its simplest case and its border."""

from collections.abc import Sequence

from . import candidates
from .space import Point, Value, digits, lies_between, moved, spelled
from .survey import Survey

# The level of the searches that place a border, and how many it takes to close in on one.
_LEVEL, _HALVINGS = 2, 6
# Failures this near each other are one fault, though points between them pass.
_NEAR = 0.15


def is_same_fault(survey: Survey, one: Point, other: Point) -> bool:
    if survey.outcomes[one].kind != survey.outcomes[other].kind:
        return False
    if not any(lies_between(point, one, other) for point in survey.having("passed")):
        return True
    parted = any(
        lies_between(switch.below, one, other) and lies_between(switch.above, one, other)
        for switch in survey.switches
        if switch.sign == "lines"
    )
    return not parted and survey.space.distance(one, other) < _NEAR


def group_of(survey: Survey, start: Point, among: Sequence[Point]) -> list[Point]:
    """The points that a chain of the same fault joins to this one."""
    group, left = [start], [point for point in among if point != start]
    for member in group:
        joined = [point for point in left if is_same_fault(survey, member, point)]
        group += joined
        left = [point for point in left if point not in joined]
    return group


def by_simplicity(survey: Survey, points: Sequence[Point]) -> list[Point]:
    """First those where the fault is plain to see; among them, the shortest to write."""
    centre = candidates.ordinary(survey.space)[0]

    def key(point: Point) -> tuple[object, ...]:
        outcome = survey.outcomes[point]
        faint = not outcome.is_proof and outcome.p_value > 1e-12
        plain = (not outcome.failed, faint, survey.levels[point], sum(map(digits, point)))
        return (point != survey.hung, *plain, survey.space.distance(point, centre))

    return sorted(points, key=key)


def _fails(survey: Survey, point: Point, like: Point) -> bool:
    outcome = survey.look(point, _LEVEL)
    return outcome.kind == survey.outcomes[like].kind


def simplified(survey: Survey, point: Point) -> Point:
    """The point with an ordinary value for each parameter that the failure does not need."""
    centre = candidates.ordinary(survey.space)[0]
    for axis in survey.space.free if len(survey.space.free) > 1 else ():
        plainer = moved(point, axis, centre[axis])
        if _fails(survey, plainer, point) and survey.levels[plainer] <= survey.levels[point]:
            point = plainer
    return point


def _edge(survey: Survey, start: Point, axis: int, upward: bool) -> Value | None:
    """The last value that fails on the way from `start`, or None if that is the range's end."""
    span = survey.space.ranges[axis]
    end = moved(start, axis, span.high if upward else span.low)
    survey.explore([end])
    inner = start
    line = [point for point in survey.line(start, axis) if lies_between(point, start, end)]
    for outer in line if upward else line[::-1]:
        if _fails(survey, outer, start):
            inner = outer
        elif survey.outcomes[outer].status != "not judged" or outer == end:
            break
    if inner == end:
        return None
    for _ in range(_HALVINGS):
        gap = abs(span.position(inner[axis]) - span.position(outer[axis]))
        near = 0.02 * min(abs(inner[axis]), abs(1 - inner[axis]))
        if gap < 1e-3 and abs(inner[axis] - outer[axis]) < near:
            break
        if (value := span.between(inner[axis], outer[axis])) is None:
            break
        middle = moved(start, axis, value)
        inner, outer = (middle, outer) if _fails(survey, middle, start) else (inner, middle)
    return inner[axis]


def _on_axis(survey: Survey, group: Sequence[Point], witness: Point, axis: int) -> str | None:
    name = survey.space.ranges[axis].name
    line = [point for point in survey.line(witness, axis) if point in group or point == witness]
    low, high = _edge(survey, line[0], axis, False), _edge(survey, line[-1], axis, True)
    passes = (point for point in survey.having("passed") if lies_between(point, line[0], line[-1]))
    some = "at some values " if any(True for _ in passes) else ""
    if low is None:
        whole = some and f"at some values of {name}"
        return (whole or None) if high is None else f"{some}up to about {name} = {spelled(high)}"
    if high is None:
        return f"{some}from about {name} = {spelled(low)}"
    if low == high:
        return f"just at {name} = {spelled(low)}"
    return f"{some}from about {name} = {spelled(low)} to {spelled(high)}"


def border(survey: Survey, group: Sequence[Point], witness: Point) -> str:
    """As in "from about lam = 1e13", along each axis through the witness."""
    parts = [part for axis in survey.space.free if (part := _on_axis(survey, group, witness, axis))]
    return " and ".join(parts) or "from one end of the range to the other"
