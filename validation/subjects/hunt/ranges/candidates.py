"""The values of parameters at which samplers tend to break."""

import itertools
import math
import random
from collections.abc import Iterable, Sequence

import numpy as np

from .space import Point, Range, Space, Value, moved

# Where types end, and with them the exactness of integers.
_WORD_SIZES = (32, 31, 24, 53, 16, 63, 8, 62, 52, 23, 15, 7, 64)
# Values that people type, and so the likely thresholds between methods.
_ROUND = (2, 0.5, 3, 5, 4, 20, 30, 50, 1.5, 0.25, 0.75, 0.2, 1 / 3, 8, 12, 15, 200, 500, 750, 5000)
# Relative distances from 1, the likeliest to matter first.
_GAPS = (0.01, 1e-6, 0.1, 1e-3, 1e-9, 1e-15)
# For one range: the powers of ten, the constants of the code, and the values spread at random.
_MOST_DECADES, _MOST_CONSTANTS, _SPREAD = 40, 16, 24
# For more than one parameter: the points along the axes, and those off them.
_ON_AXES, _OFF_AXES = 120, 80
# The least points along each axis, those where two parameters are equal, and the corners.
_ON_EACH_AXIS, _EQUAL, _CORNERS = 16, 24, 16


def _inside(span: Range, values: Iterable[Value]) -> list[Value]:
    """Those that the range has, with their negatives, each once and in order."""
    signed = (each for value in values for each in (value, -value))
    return list(dict.fromkeys(span.nearest(v) for v in signed if span.low <= v <= span.high))


def _thinned(values: Sequence[Value], most: int) -> Sequence[Value]:
    return values[:: math.ceil(len(values) / most) or 1]


def _decades(span: Range) -> Sequence[Value]:
    largest = max(abs(span.low), abs(span.high), span.smallest)
    powers = range(math.floor(math.log10(span.smallest)), math.floor(math.log10(largest)) + 1)
    tens = [10**k if span.whole else float(f"1e{k}") for k in powers]
    return _inside(span, _thinned(tens, _MOST_DECADES))


def _neighbours(span: Range, value: Value, gaps: Sequence[float]) -> list[Value]:
    if span.whole:
        return [round(value) + 1, round(value) - 1]
    near = (value + side * gap * (abs(value) or 1) for gap in gaps for side in (1, -1))
    return [float(f"{each:.16g}") for each in near]


def _powers_of_two(span: Range) -> list[Value]:
    if not span.whole:
        return [2.0**k * times for k in _WORD_SIZES for times in (1, 1.001)]
    # A remainder or a scaled word is most uneven at two thirds of a power of two.
    return [
        value
        for k in (*_WORD_SIZES, 4, 5, 6, 10, 20, 30)
        for value in (2**k, 2**k + 1, 2**k - 1, 2**k * 2 // 3)
    ]


def ordinary_value(span: Range) -> Value:
    """A value that an everyday test would use."""
    usual = (10, 100) if span.whole else (0.3,) if span.is_probability else (2.5, 0.3, 25.0)
    return next((v for v in usual if span.low < v < span.high), span.at(0.5, 2))


def ordinary(space: Space) -> list[Point]:
    """Some unremarkable points, the plainest first."""
    points = [tuple(map(ordinary_value, space.ranges))]
    points += [tuple(span.at(t, 2) for span in space.ranges) for t in (0.5, 0.3, 0.7, 0.1, 0.9)]
    return list(dict.fromkeys(points))


def from_code(span: Range, constants: Iterable[Value]) -> list[Value]:
    """The sampler's own constants, which are its thresholds more often than not."""
    fitting = [c for c in constants if not span.whole or c == round(c)]
    return _inside(span, fitting)[:_MOST_CONSTANTS]


def values(span: Range, constants: Sequence[Value], rng: random.Random) -> list[Value]:
    """The candidates of one range. Those that come first are the likelier to matter."""
    own = from_code(span, constants)
    spread = [span.at((k + rng.random()) / _SPREAD) for k in range(_SPREAD)]
    rng.shuffle(spread)
    kinds = [
        _inside(span, _ROUND),
        _inside(span, _neighbours(span, 1, _GAPS)),
        _inside(span, (near for c in own for near in _neighbours(span, c, (1e-3,)))),
        _inside(span, _powers_of_two(span)),
        spread,
        # These have all their digits, and are evenly spread on the plain scale.
        [span.nearest(span.low * (1 - t) + span.high * t) for t in (0.37, rng.random())],
    ]
    if span.is_probability:
        kinds.append(_inside(span, [1 - 10.0**-k for k in (4, 5, 7, 8, 12)] + [0.4, 0.6, 0.8]))
    if span.low <= 0 <= span.high:
        kinds.append(_inside(span, (1e-12, 1e-20)))
    mixed = (v for row in itertools.zip_longest(*kinds) for v in row if v is not None)
    first = [span.low, span.high, *_inside(span, (0, 1)), *own, *_decades(span)]
    return list(dict.fromkeys([*first, *mixed]))


def corners(space: Space) -> list[Point]:
    ends = itertools.product(*(dict.fromkeys((span.low, span.high)) for span in space.ranges))
    every = list(itertools.islice(ends, _CORNERS * 64))
    return every[:: len(every) // _CORNERS + 1 if len(every) > _CORNERS else 1]


def points(space: Space, constants: Sequence[Value], seed: int) -> list[Point]:
    rng, centre = random.Random(seed), ordinary(space)[0]
    listed = [values(span, constants, rng) for span in space.ranges]
    found = [*ordinary(space), *corners(space)]
    if len(space.free) < 2:
        found += [moved(centre, axis, value) for axis in space.free for value in listed[axis]]
        return list(dict.fromkeys(found))
    for axis in space.free:
        count = max(_ON_EACH_AXIS, _ON_AXES // len(space.free))
        found += [moved(centre, axis, value) for value in listed[axis][:count]]
    pairs = list(itertools.combinations(space.free, 2))
    for one, other in pairs:
        both = [v for v in listed[one] if space.ranges[other].nearest(v) == v]
        found += [
            moved(moved(centre, one, value), other, space.ranges[other].nearest(value))
            for value in both[: max(2, _EQUAL // len(pairs))]
        ]
    # Squaring favours the head of each list.
    found += [
        tuple(each[int(len(each) * rng.random() ** 2)] for each in listed) for _ in range(_OFF_AXES)
    ]
    return list(dict.fromkeys(found))


def far_apart_first(space: Space, among: Sequence[Point]) -> list[Point]:
    """The same points, each as far as it can be from those before it."""
    places = np.array([space.position(point) for point in among]).reshape(len(among), -1)
    nearest, order = np.full(len(among), np.inf), []
    for _ in among:
        order.append(chosen := int(np.argmax(nearest)))
        nearest = np.minimum(nearest, ((places - places[chosen]) ** 2).sum(axis=1))
        nearest[chosen] = -1
    return [among[k] for k in order]
