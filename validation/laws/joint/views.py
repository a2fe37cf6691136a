"""A joint law is a shape, exact constraints, and views: scalars of a draw whose laws are known."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial, wraps
from types import MethodType
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Draws, Floats, Indices, Ints, Mask
from ...core.findings import Outcome
from ..labels import Codes
from ..precision import Precision
from .intervals import Interval

T = TypeVar("T")
Owner = TypeVar("Owner")
# By how many units in the last place a sound computation may be off. Float64 can spare room for a
# long computation, where in float32 that would hide real defects. Half precision is taken to be
# computed in a wider type and rounded once.
_ULPS = {"float64": 256, "float32": 8}
_ULPS_OF_HALVES = 1
# From about here on, a float32 is often whole by chance.
LARGEST_COUNT = 2**20
# The name of a law shows an array in full up to this size.
_MOST_SHOWN = 16


def _is_half(precision: Precision) -> bool:
    return precision.eps > float(np.finfo(np.float32).eps)


def ulps_of(precision: Precision) -> int:
    """By how many units in the last place a number of a structured draw may be off."""
    return _ULPS_OF_HALVES if _is_half(precision) else _ULPS[precision.dtype]


@dataclass
class Rows:
    """A block of draws, as a law reads it."""

    # Of shape (rows, *shape), as they came.
    values: Draws
    precision: Precision
    # For views that need randomness of their own. It is independent of the draws.
    rng: np.random.Generator
    # As in `Joint`.
    magnitude: Floats | float = 0.0
    _kept: dict[Hashable, Any] = field(default_factory=dict)

    @cached_property
    def x(self) -> Interval:
        """The values that each draw can stand for, given its rounding."""
        return self.within(self.magnitude)

    def within(self, magnitude: Floats | float) -> Interval:
        """The same, for values that were computed from terms of this size."""
        # NumPy is slow along a short last axis, so each column of vectors is kept together.
        values = self.values.astype(float, order="F" if self.values.ndim == 2 else "K")
        kind = self.precision
        ulps = ulps_of(kind)
        # The gap at 0 is where underflow sets in.
        error = (np.abs(values) + magnitude) * (ulps * kind.eps) + ulps * kind.ulp(np.zeros(1))
        return Interval.around(values, error + kind.step(values) / 2 if kind.rounded else error)

    @property
    def equation_error(self) -> float:
        """How far an equation may be off beyond rounding, as after a badly conditioned step."""
        return 0.0 if _is_half(self.precision) else math.sqrt(self.precision.eps)

    @property
    def full_precision(self) -> bool:
        return self.precision.dtype == "float64" and not self.precision.rounded

    @cached_property
    def whole(self) -> Ints:
        return np.ascontiguousarray(self.values, np.int64)

    def once(self, compute: Callable[["Rows"], T]) -> T:
        """The result of a function of these rows, which is computed only the first time."""
        if compute not in self._kept:
            self._kept[compute] = compute(self)
        kept: T = self._kept[compute]
        return kept


def once_per_block(method: Callable[[Owner, Rows], T]) -> Callable[[Owner, Rows], T]:
    """Cache the result of a method for each block of draws, so that several views can share it."""

    @wraps(method)
    def cached(owner: Owner, rows: Rows) -> T:
        bound: Callable[[Rows], T] = MethodType(method, owner)
        return rows.once(bound)

    return cached


Read = Callable[[Rows], Interval | Draws] | Indices
ReadInterval = Callable[[Rows], Interval]


@dataclass(frozen=True)
class Views:
    """Views of one kind, which are computed together."""

    # The finding that their fit counts towards, which several `Views` may share. If it is empty,
    # each check is a finding of its own.
    check: str
    count: int
    # What view j is called, as in "element [617]".
    name: Callable[[int], str]
    # A SciPy law, whose parameters may be arrays of `count`; a list of `count` scalar laws; or the
    # probabilities of 0, 1, 2, …, as an array with one row for all views or a row for each. None
    # where they are set against a second sample.
    law: Any
    # A function that gives `count` columns with independent rows, as a rule one row for each draw.
    # Or the flat indices of numbers of the draw itself, which then get the whole battery of checks.
    read: Read
    # If they are independent of each other too, their name in the plural, such as "elements". Their
    # independence is then tested, and they are also pooled into one sample.
    independent: str = ""
    # For views whose values are cases: what it means that view j has value v.
    says: Callable[[int, int], str] | None = None
    # True if the values only number the cases, and mean nothing to a reader.
    coded: bool = False
    # What one row of `read` is called.
    unit: str = "draw"
    # The battery's checks that they get, where those are not the usual ones.
    checks: tuple[str, ...] | None = None
    # Rewords what a check, given by its name, found in view j. None leaves it as it is.
    words: Callable[[int, str, Outcome], Outcome | None] | None = None
    # How far the CDF of each may be off beyond rounding; or, against a second sample, each value.
    error: float | Floats = 0.0
    # Against a second sample: the labels that the values stand for.
    labels: Codes | None = None

    @property
    def columns(self) -> Indices | None:
        return self.read if isinstance(self.read, np.ndarray) else None


def margins(law: object, shape: tuple[int, ...], name: Callable[[int], str] | None = None) -> Views:
    """Every number of a draw, each with its law."""
    size = math.prod(shape)
    return Views("margins", size, name or partial(element_name, shape), law, np.arange(size))


def view(check: str, name: str, law: object, read: Read, **more: Any) -> Views:
    """A single view."""
    return Views(check, 1, lambda j: name, law, read, **more)


# What is wrong with a draw, as in "not of length 1", and where: a mask with one row a draw.
Fault = tuple[str, Mask]


class Joint:
    """A law of structured draws. A family sets `shape`, and gives `faults` and `views`.

    The null hypothesis is that the draws are independent, and each has this law up to rounding.
    """

    name: str
    shape: tuple[int, ...]
    # True if draws are whole numbers.
    whole = False
    # The size of the terms that a sampler adds up to get each value. The rounding error of the
    # value is in proportion to it, even where the terms cancel.
    magnitude: Floats | float = 0.0
    # How many of the first draws `views` may use to choose its views. They are not tested.
    pilot = 0
    # A bound on the probability of any one draw, where there is a useful one.
    likeliest = 1.0
    # Whether a draw takes microseconds to judge, where most take tens of nanoseconds a number.
    slow = False
    notes: tuple[str, ...] = ()
    # What no view can detect, which a pass states.
    blind_spot = "A fault that changes none of those cannot be seen."
    # Findings that this law cannot give, and why.
    skips: tuple[tuple[str, str], ...] = ()
    # What was inferred from the draws, for the verdict's first line: "taken to lie on a sphere".
    assumed = ""
    # Faults that may come from an incomplete law, each with advice on what to declare. Draws that
    # have one are set aside, and the verdict is inconclusive.
    unexplained: Mapping[str, str] = {}
    # False where any number may be a value of the law, so that `faults` alone says which are not.
    finite = True
    # False where it is not known that draws are rounded reals, so that whole numbers are exact.
    continuous = True
    # What the numbers of a draw are called in a pass.
    parts = "numbers of a draw"
    # False where any draw is possible, even NaN.
    impossible = True

    @property
    def dimension(self) -> int:
        """How many numbers make one draw."""
        return math.prod(self.shape)

    @property
    def cost(self) -> int:
        """How many numbers the widest of its `Views` handles for one draw."""
        return self.dimension

    def number(self, j: int) -> str:
        """What the j-th number of a draw is called."""
        return element_name(self.shape, j)

    def spell(self, value: float) -> str:
        """One number of a draw, as the user knows it."""
        return f"{value:.8g}" if isinstance(value, float) else str(value)

    def received(self, returned: object) -> object:
        """What a sampler returned, as real numbers with one row a draw."""
        return returned

    def settled(self, first: Draws, precision: Precision) -> "Joint":
        """The law, with any convention that the first draws show, such as counting from 1."""
        return self

    def faults(self, rows: Rows) -> Iterator[Fault]:
        """The violations of its exact constraints. The draws are all finite."""
        return iter(())

    def views(self, pilot: Draws) -> Sequence[Views]:
        """The most informative first. They read only draws that meet the constraints."""
        return []

    def sums(self, rows: Rows, row: int) -> Iterator[tuple[Hashable, object]]:
        """What to tally beside the views. The draws start at this row of the run."""
        return iter(())

    def uniforms(self, rows: Rows) -> Floats | None:
        """Independent uniforms with the precision of float64, for the whole scalar battery."""
        return None

    def wrong_dependence(self, first: Draws) -> str | None:
        """In plain words, how the numbers of these draws are wrongly related, if that is clear."""
        return None

    def rules_out(self, errors: dict[str, float]) -> str | None:
        """What a pass would have caught, where a CDF error is not the way to say it.

        `errors` has, for each check, the CDF error that its first `Views` is sure to show. An empty
        string says that the views have no power, whatever their errors.
        """
        return None

    def __repr__(self) -> str:
        return self.name


def spread(count: int, most: int) -> Indices:
    """Up to `most` of `count` places: both ends, where off-by-one bugs show, and some between."""
    if count <= most:
        return np.arange(count)
    ends = np.arange(most // 3)
    between = np.linspace(0, count - 1, most - 2 * ends.size).astype(np.intp)
    return np.unique(np.concatenate([ends, between, count - 1 - ends]))


def are_counts(x: Draws) -> Mask:
    """Which floats are whole numbers, and not merely by chance."""
    return np.asarray((x % 1 == 0) & (np.abs(x) < LARGEST_COUNT))


def vector(parameter: ArrayLike, what: str) -> Floats:
    values = np.asarray(parameter, float)
    if values.ndim != 1 or values.size < 2 or not np.isfinite(values).all():
        raise ValueError(f"{what} must be one list of 2 or more finite numbers")
    return values


def element(j: int, shape: tuple[int, ...]) -> str:
    """The place of a value in a draw, as in "[2, 0]"."""
    return str([int(i) for i in np.unravel_index(j, shape)])


def element_name(shape: tuple[int, ...], j: int) -> str:
    """Nothing for a draw that is a single value."""
    return f"element {element(j, shape)}" if shape else ""


def literal(value: ArrayLike) -> str:
    """A parameter as a law's name shows it. A long array is cut down to its shape."""
    array = np.asarray(value)
    if array.size > _MOST_SHOWN:
        return f"<{'×'.join(f'{k:,}' for k in array.shape)} values>"
    return repr(array.tolist())


def written(family: str, *parameters: ArrayLike) -> str:
    return f"{family}({', '.join(map(literal, parameters))})"
