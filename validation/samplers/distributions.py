"""An object with `log_prob`, of PyTorch, NumPyro, distrax or their like, as densities."""

import inspect
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..core.arrays import Draws, Floats
from ..laws.joint.views import are_counts
from ..laws.logdensity import LogDensity
from . import jax, torch
from .arrays import untensored
from .callables import Sampler
from .jax import Function
from .parts import in_a_row
from .supports import Support, on_arrays, support_of

# Up to this many independent values are each tested against their own law, which has more power.
_FEW = 64
# At most this many of a law's parameters are tried as the places of point masses.
_MOST_PARAMETERS = 4096
# So many of its own draws show what a distribution does not declare.
_SOME = 99
# Arguments of a constructor that start with these are settings, and no parameters of the law.
_NO_PARAMETERS = ("validate_args", "allow_nan_stats", "name", "dtype", "force_", "experimental_")


def is_distribution(thing: object) -> bool:
    return callable(getattr(thing, "log_prob", None)) and not isinstance(thing, type)


def distribution_name(thing: object) -> str:
    """As in Gamma(concentration=2.5, rate=1), with long parameters cut down to their shape."""

    def literal(value: object) -> str:
        if is_distribution(value):
            return distribution_name(value)
        array = np.asarray(untensored(value))
        if array.dtype.kind == "O":
            return "…"
        if array.size > 9:
            return f"<{'×'.join(f'{k:,}' for k in array.shape)} values>"
        return f"[{', '.join(map(literal, array))}]" if array.ndim else f"{float(array):.7g}"

    try:
        form = dict(inspect.signature(type(thing).__init__).parameters)
        form = {k: v for k, v in list(form.items())[1:] if not k.startswith(_NO_PARAMETERS)}
        # Of parameters that stand for each other, such as probs and logits, the first is the given.
        either = [name for name in (*vars(thing), *form) if name in form]
        either = [name for name in either if form[name].default is None]
        names = [name for name in form if form[name].default is not None or name in either[:1]]
        given = {
            key: getattr(thing, key.replace("base_distribution", "base_dist")) for key in names
        }
        if isinstance(passed := getattr(thing, "parameters", None), dict):
            given = {key: passed[key] for key in form if passed.get(key) is not None}
        words = [f"{key}={literal(value)}" for key, value in given.items()]
    except Exception:  # Its parameters cannot be read.
        words = ["…"]
    return f"{type(thing).__name__}({', '.join(words)})"


# The depth ends the walk if a part refers back to the whole.
def _with_arrays(thing: Any, change: Function, depth: int = 6) -> Any:
    """A copy of a distribution in which each array is changed, in its parts and transforms too."""
    if torch.is_tensor(thing) or jax.is_array(thing) or isinstance(thing, np.ndarray | float):
        return change(thing)
    if type(thing) in (list, tuple) and depth:
        return type(thing)(_with_arrays(part, change, depth - 1) for part in thing)
    is_part = hasattr(thing, "log_prob") or hasattr(thing, "log_abs_det_jacobian")
    if not depth or not is_part or isinstance(thing, type) or not hasattr(thing, "__dict__"):
        return thing
    # Some classes copy themselves by calling their constructor again.
    native: Any = next(
        kind for kind in type(thing).__mro__ if inspect.isbuiltin(vars(kind).get("__new__"))
    )
    changed = native.__new__(type(thing))
    vars(changed).update({k: _with_arrays(v, change, depth - 1) for k, v in vars(thing).items()})
    if "_validate_args" in dir(changed):
        # Points outside the support are asked for, and must not raise.
        vars(changed)["_validate_args"] = False
    return changed


def _in_double(thing: object) -> Any:
    """In float32 the terms of a `log_prob` can cancel to nothing, as a large Poisson's do."""
    if torch.is_distribution(thing):
        return _with_arrays(thing, torch.in_double)
    if hasattr(thing, "parameter_properties"):
        # TensorFlow Probability computes in the type that it was built with.
        return jax.in_double(thing)
    return _with_arrays(thing, copy)


def _log_prob(thing: Any, compiled: bool = True) -> Function:
    if torch.is_distribution(thing):
        return partial(torch.log_prob, _in_double(thing), thing)
    double = _in_double(thing)
    return jax.Steady(partial(_either, double.log_prob, thing.log_prob), compiled)


def _either(first: Function, second: Function, points: Draws) -> object:
    try:
        return first(points)
    except (TypeError, ValueError):  # Some part of it stays in float32.
        return second(points)


def _parameters(thing: object) -> tuple[float, ...]:
    found: list[float] = []

    def note(array: object) -> object:
        found.extend(np.ravel(untensored(array))[:_MOST_PARAMETERS].real.astype(float).tolist())
        return array

    _with_arrays(thing, note)
    return tuple(dict.fromkeys(found))[:_MOST_PARAMETERS]


def _unwrapped(thing: object) -> object:
    """The batch within an `Independent` of a few single values."""
    inner = getattr(thing, "base_dist", None) or getattr(thing, "distribution", None)
    if type(thing).__name__ != "Independent" or inner is None or len(inner.event_shape):
        return thing
    return inner if np.prod(inner.batch_shape) <= _FEW else thing


def _some_draws(thing: Any, name: str) -> Draws:
    sampler = replace(Sampler.of(thing, name), shape=None)
    rng = iter(range(_SOME)) if sampler.takes_plain_seed else np.random.default_rng(0)
    return sampler.draw(rng, _SOME, None)


@dataclass(frozen=True, repr=False)
class Curves:
    """A batch of continuous laws, with functions that take all its elements at once."""

    name: str
    own_cdf: Function
    log_prob: Function
    low: Floats
    high: Floats
    middle: Floats

    def support(self) -> tuple[Floats, Floats]:
        return self.low, self.high

    def cdf(self, x: Floats) -> Floats:
        inside = self.own_cdf(np.clip(x, self.low, self.high))
        return np.where(x <= self.low, 0, np.where(x >= self.high, 1, inside))

    def pdf(self, x: Floats) -> Floats:
        return np.where((x > self.low) & (x < self.high), np.exp(self.log_prob(x)), 0)

    def __repr__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Distribution:
    thing: Any
    name: str
    batch: tuple[int, ...]
    event: tuple[int, ...]
    support: Support

    @staticmethod
    def of(thing: Any, name: str) -> "Distribution":
        """A shape or a type that the object does not declare is read off a few of its own draws."""
        thing, samples = _unwrapped(in_a_row(thing)), callable(getattr(thing, "sample", None))
        batch, event = (getattr(thing, key, None) for key in ("batch_shape", "event_shape"))
        if (event is None or getattr(event, "rank", 0) is None) and samples:
            some = _some_draws(thing, name)
            batch = np.shape(_log_prob(thing)(some))[1:] if some.ndim > 1 else ()
            event = some.shape[1 + len(batch) :]
        batch, event = (tuple(map(int, shape or ())) for shape in (batch, event))
        support = support_of(_in_double(thing), batch + event, bool(event))
        with suppress(Exception):  # It has no dtype, or none that NumPy knows.
            if support.discrete is None and np.dtype(thing.dtype).kind in "biu":
                support = replace(support, discrete=True)
        if support.discrete is None and samples:
            some = _some_draws(thing, name)
            whole = some.dtype.kind != "f" or are_counts(some).all()
            support = replace(support, discrete=bool(whole))
        return Distribution(thing, name, batch, event, support)

    @cached_property
    def _ends(self) -> list[Floats]:
        shape = self.batch + self.event
        return [np.broadcast_to(end, shape) for end in (self.support.low, self.support.high)]

    def _density(self, name: str, function: Function, at: tuple[int, ...] = ()) -> LogDensity:
        low, high = (end[at] for end in self._ends)
        return LogDensity(
            name,
            function,
            low,
            high,
            low.shape,
            bool(self.support.discrete),
            on=self.support.on,
            parameters=() if self.event else self._parameters,
            normalised=True,
            location=0.0 if low.shape else self._location(at),
        )

    def _location(self, at: tuple[int, ...]) -> float:
        """A transformed law's `loc`, such as a log-normal's, is not added to its draws."""
        with suppress(Exception):  # It has no `loc`, or none with a number for each element.
            if not hasattr(self.thing, "base_dist"):
                return abs(float(np.broadcast_to(untensored(self.thing.loc), self.batch)[at]))
        return 0.0

    @cached_property
    def _parameters(self) -> tuple[float, ...]:
        return _parameters(self.thing)

    def whole(self) -> LogDensity:
        """The density of a whole draw."""
        tests = list(self.support.tests)
        if self.event and (total := getattr(self.thing, "total_count", None)) is not None:
            # A multinomial's log_prob may take the number of trials from the value.
            tests += [lambda x: x.sum(axis=-1) == np.asarray(untensored(total))]
        return self._density(self.name, partial(_summed, _log_prob(self.thing), tests))

    def at_once(self) -> "Curves | None":
        """A large batch as one object, if it has a `cdf` that is the integral of its density."""
        if np.prod(self.batch) <= _FEW or self.support.discrete or self.support.on is None:
            return None
        low, high = self._ends
        with suppress(Exception), np.errstate(all="ignore"):  # It has no cdf, or no sampler.
            x = _some_draws(self.thing, self.name).astype(float)
            cdf, middle = on_arrays(self.thing, _in_double(self.thing).cdf), np.median(x, axis=0)
            law = Curves(self.name, cdf, _log_prob(self.thing), low, high, middle)
            # A central difference over this fraction of the scale is off by about its square. The
            # tolerance is far looser, as it need only expose a CDF of some other law.
            scale = np.minimum(np.median(np.abs(x - middle), 0), np.minimum(x - low, high - x))
            step = 1e-4 * scale
            rises, masses = law.cdf(x + step) - law.cdf(x - step), 2 * step * law.pdf(x)
            ends = cdf(np.clip([low, high], -1e300, 1e300))
            agrees = np.isclose(rises, masses, rtol=1e-4, atol=1e-14) | (step == 0)
            if agrees.all() and np.allclose(ends[0], 0) and np.allclose(ends[1], 1):
                return law
        return None

    def elements(self) -> list[LogDensity]:
        """The density of each element of a batch of single values."""
        whole = _log_prob(self.thing)
        # Any few points inside the support will do.
        inner = np.multiply.outer([0.3, 1, 2.6], np.ones(self.batch))
        inner = np.clip(inner, self.support.low, self.support.high)
        inner = np.rint(inner) if self.support.discrete else inner
        with np.errstate(all="ignore"):
            sample = inner, np.asarray(whole(inner))
        return [
            self._density(
                f"element {list(at)} of {self.name}", self._element(at, whole, *sample), at
            )
            for at in np.ndindex(self.batch)
        ]

    def _element(self, at: tuple[int, ...], whole: Function, x: Floats, logs: Floats) -> Function:
        """From that element's parameters alone if they can be picked out, which is far cheaper.

        The result must agree with `logs`, which the `whole` batch gives at the points `x`.
        """
        column: tuple[slice | int, ...] = (slice(None), *at)

        def picked(array: Draws) -> object:
            return array[at] if tuple(np.shape(array)[: len(at)]) == self.batch else array

        try:
            slices = hasattr(self.thing, "parameter_properties")
            alone = self.thing[at] if slices else _with_arrays(self.thing, picked)
            if "_batch_shape" in vars(alone):
                alone._batch_shape = alone._batch_shape[:0]
            function = _log_prob(alone, compiled=slices)
            own = np.asarray(function(x[column]))
            if own.shape == (3,) and np.isfinite(own).any() and np.allclose(own, logs[column]):
                return function
        except Exception:  # The guess at its parameters was wrong.
            pass
        return lambda y: np.asarray(whole(np.multiply.outer(y, np.ones(self.batch))))[column]


def _summed(function: Function, tests: list[Function], points: Draws) -> Floats:
    logs: Floats = np.asarray(function(points)).reshape(len(points), -1).sum(axis=1)
    for test in tests:
        logs[~np.reshape(test(points), (len(points), -1)).all(axis=1)] = -np.inf
    return logs
