"""An object with `log_prob`, of PyTorch, NumPyro, distrax or their like, as densities."""

import inspect
import math
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..laws.logdensity import LogDensity
from . import jax, torch
from .arrays import untensored
from .callables import Sampler


def is_distribution(thing: object) -> bool:
    return callable(getattr(thing, "log_prob", None)) and not isinstance(thing, type)


def distribution_name(thing: Any) -> str:
    """As in Gamma(concentration=2.5, rate=1), with long parameters cut down to their shape."""

    def literal(value: Any) -> str:
        if is_distribution(value):
            return distribution_name(value)
        array = np.asarray(untensored(value))
        if array.dtype.kind == "O":
            return "…"
        if array.size > 9:
            return f"<{'×'.join(f'{k:,}' for k in array.shape)} values>"
        return f"[{', '.join(map(literal, array))}]" if array.ndim else f"{float(array):.7g}"

    try:
        form = inspect.signature(type(thing)).parameters
        # Of parameters that stand for each other, such as probs and logits, the first is the given.
        either = [
            name for name in (*vars(thing), *form) if name in form and name != "validate_args"
        ]
        either = [name for name in either if form[name].default is None]
        names = [name for name in form if form[name].default is not None or name in either[:1]]
        given = {
            key: getattr(thing, key.replace("base_distribution", "base_dist")) for key in names
        }
        words = [f"{key}={literal(value)}" for key, value in given.items()]
    except Exception:  # Its parameters cannot be read.
        words = ["…"]
    return f"{type(thing).__name__}({', '.join(words)})"


def _with_arrays(thing: Any, change: Callable[[Any], Any], depth: int = 6) -> Any:
    """A copy of a distribution in which each array is changed, in its parts and transforms too."""
    if torch.is_tensor(thing) or jax.is_array(thing) or isinstance(thing, np.ndarray):
        return change(thing)
    if type(thing) in (list, tuple) and depth:
        return type(thing)(_with_arrays(part, change, depth - 1) for part in thing)
    is_part = hasattr(thing, "log_prob") or hasattr(thing, "log_abs_det_jacobian")
    if not depth or not is_part or isinstance(thing, type) or not hasattr(thing, "__dict__"):
        return thing
    changed = copy(thing)
    vars(changed).update({k: _with_arrays(v, change, depth - 1) for k, v in vars(thing).items()})
    if "_validate_args" in dir(changed):
        # Points outside the support are asked for, and must not raise.
        vars(changed)["_validate_args"] = False
    return changed


def _log_prob(thing: Any) -> Callable[[Any], Any]:
    if torch.is_distribution(thing):
        return partial(torch.log_prob, _with_arrays(thing, torch.in_double), thing)
    return jax.Steady(_with_arrays(thing, lambda array: array).log_prob)


def _constraint(thing: Any) -> Any:
    try:
        constraint: Any = getattr(thing, "support", None)
    except NotImplementedError:
        return None
    while hasattr(constraint, "base_constraint"):
        constraint = constraint.base_constraint
    return constraint


def _ends(thing: Any) -> tuple[Any, Any]:
    constraint = _constraint(thing)
    if callable(constraint) and not hasattr(constraint, "check"):
        low, high = constraint()
        return low, high
    if torch.is_distribution(thing) and (known := torch.ends(thing, _ends)):
        return known
    kind = type(constraint).__name__.strip("_").lower()
    if kind in ("boolean", "onehot", "simplex", "multinomial"):
        return 0, math.inf if kind == "multinomial" else 1
    low = np.asarray(untensored(getattr(constraint, "lower_bound", -math.inf)), float)
    high = np.asarray(untensored(getattr(constraint, "upper_bound", math.inf)), float)
    if hasattr(thing, "mixture_distribution") or hasattr(thing, "mixing_distribution"):
        return low.min(), high.max()
    return low, high


@dataclass(frozen=True)
class Distribution:
    thing: Any
    name: str
    batch: tuple[int, ...]
    event: tuple[int, ...]
    discrete: bool
    low: NDArray[Any]
    high: NDArray[Any]

    @staticmethod
    def of(thing: Any, name: str) -> "Distribution":
        """What the object does not declare is read off a few of its own draws."""
        discrete, (low, high) = getattr(_constraint(thing), "is_discrete", None), _ends(thing)
        batch, event = (getattr(thing, key, None) for key in ("batch_shape", "event_shape"))
        if (discrete is None or event is None) and callable(getattr(thing, "sample", None)):
            sampler = replace(Sampler.of(thing, name), shape=None)
            own_seed = sampler.takes("seed") and not sampler.seeding
            some = sampler.draw(iter(range(99)) if own_seed else np.random.default_rng(0), 99, None)
            if discrete is None:
                discrete = bool((some % 1 == 0).all() and np.abs(some).max() < 2**20)
                discrete |= some.dtype.kind != "f"
            if event is None:
                batch = np.shape(_log_prob(thing)(some))[1:] if some.ndim > 1 else ()
                event = some.shape[1 + len(batch) :]
        batch, event = (tuple(map(int, shape or ())) for shape in (batch, event))
        low, high = (np.broadcast_to(end, batch + event) for end in (low, high))
        return Distribution(thing, name, batch, event, bool(discrete), low, high)

    def whole(self) -> LogDensity:
        """The density of a whole draw."""
        function = _log_prob(self.thing)
        if self.batch:
            function = partial(_summed, function)
        shape = self.batch + self.event
        return LogDensity(self.name, function, self.low, self.high, shape, self.discrete)

    def elements(self) -> list[LogDensity]:
        """The density of each element of a batch of single values."""
        whole = _log_prob(self.thing)
        inner = np.clip(np.multiply.outer([0.3, 1, 2.6], np.ones(self.batch)), self.low, self.high)
        inner = np.rint(inner) if self.discrete else inner
        with np.errstate(all="ignore"):
            sample = inner, np.asarray(whole(inner))
        return [
            LogDensity(
                f"element {list(at)} of {self.name}",
                self._element(at, whole, *sample),
                self.low[at],
                self.high[at],
                discrete=self.discrete,
            )
            for at in np.ndindex(self.batch)
        ]

    def _element(
        self, at: tuple[int, ...], whole: Any, points: NDArray[Any], logs: NDArray[Any]
    ) -> Callable[[Any], Any]:
        """From that element's parameters alone if they can be picked out, which is far cheaper."""
        column: Any = (slice(None), *at)

        def picked(array: Any) -> Any:
            return array[at] if tuple(array.shape[: len(at)]) == self.batch else array

        try:
            alone = _with_arrays(self.thing, picked)
            if "_batch_shape" in vars(alone):
                alone._batch_shape = alone._batch_shape[:0]
            function = _log_prob(alone)
            own = np.asarray(function(points[column]))
            if own.shape == (3,) and np.isfinite(own).any() and np.allclose(own, logs[column]):
                return function
        except Exception:  # The guess at its parameters was wrong.
            pass
        return lambda x: np.asarray(whole(np.multiply.outer(x, np.ones(self.batch))))[column]


def _summed(function: Callable[[Any], Any], points: NDArray[Any]) -> Any:
    return np.asarray(function(points)).reshape(len(points), -1).sum(axis=1)
