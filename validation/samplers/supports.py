"""What a library's distribution declares of its support: a constraint, or a bijection onto it."""

import math
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats, Mask
from ..laws.logdensity import Bijection
from . import jax, torch
from .arrays import untensored
from .jax import Function
from .parts import Parts, joined, splitter

# The ends of the support, and the set that it is, for constraints that are known by their names.
_NAMED = {
    "boolean": (0, 1, "space"),
    "onehot": (0, 1, "counts"),
    "multinomial": (0, math.inf, "counts"),
    "simplex": (0, 1, "simplex"),
    "sphere": (-math.inf, math.inf, "sphere"),
}
# Nearly the largest float32. A bijection that takes it past its square root has no end.
_FAR = 1e38


@dataclass(frozen=True)
class Support:
    low: ArrayLike = -math.inf
    high: ArrayLike = math.inf
    # As `LogDensity` has it.
    on: str | Bijection | None = None
    discrete: bool | None = None
    # Further conditions on a value, since `log_prob` may give some number for any.
    tests: tuple[Function, ...] = ()


def on_arrays(thing: object, function: Function) -> Function:
    """A function of this distribution's framework, as one of NumPy arrays."""
    in_torch = torch.is_distribution(thing)
    return torch.on_doubles(function) if in_torch else jax.Steady(function, compiled=True)


def _constraint(thing: object) -> Any:
    try:
        constraint: Any = getattr(thing, "support", None)
    except NotImplementedError:
        return None
    while hasattr(constraint, "base_constraint"):
        constraint = constraint.base_constraint
    return constraint


def _is_transformed(thing: object) -> bool:
    """Such a law of PyTorch or NumPyro declares the whole range of its last transform."""
    owner = next((kind for kind in type(thing).__mro__ if "support" in vars(kind)), object)
    return owner.__name__ == "TransformedDistribution"


def _transforms(thing: Any) -> list[Any]:
    """From free coordinates onto the support, in PyTorch or NumPyro."""
    if _is_transformed(thing):
        return [*_transforms(thing.base_dist), *thing.transforms]
    if torch.is_distribution(thing):
        return torch.transforms(thing)
    return [import_module("numpyro.distributions").biject_to(thing.support)]


def _bijection(thing: object, size: int, maps: tuple[Function, Function, Function]) -> Bijection:
    """It is tried, so that one that does not work raises here."""
    found = Bijection(size, *(on_arrays(thing, each) for each in maps))
    found.inverse(found.forward(np.zeros((1, size))))
    return found


def _of_transforms(thing: object, shape: tuple[int, ...]) -> Bijection:
    steps, free = _transforms(thing), shape
    for step in reversed(steps):
        free = tuple(step.inverse_shape(free))

    def forward(y: Floats) -> tuple[Floats, Floats | float]:
        x, logs = y.reshape(len(y), *free), 0.0
        for step in steps:
            x, before = step(x), x
            logs = logs + step.log_abs_det_jacobian(before, x).reshape(len(y), -1).sum(-1)
        return x, logs

    def inverse(x: Floats) -> Floats:
        for step in reversed(steps):
            x = step.inv(x)
        return x.reshape(len(x), -1)

    maps = (lambda y: forward(y)[0], inverse, lambda y: forward(y)[1])
    return _bijection(thing, math.prod(free), maps)


def _of_bijector(thing: Any, shape: tuple[int, ...]) -> Support:
    """TensorFlow Probability has a bijector for most laws that are continuous."""
    onto = thing.experimental_default_event_space_bijector()
    if onto.forward_min_event_ndims == 0:
        far = np.multiply.outer([-_FAR, _FAR], np.ones(shape))
        ends = np.sort(jax.Steady(onto.forward)(far), axis=0)
        ends = np.where(np.abs(ends) < _FAR**0.5, ends, np.copysign(np.inf, ends))
        return Support(ends[0], ends[1], "space", False) if (ends[0] < ends[1]).all() else Support()
    free = (*thing.batch_shape, *onto.inverse_event_shape(thing.event_shape))
    if not thing.event_shape or not math.prod(free):
        return Support()
    maps = (
        lambda y: onto.forward(y.reshape(-1, *free)),
        lambda x: onto.inverse(x).reshape(len(x), -1),
        lambda y: onto.forward_log_det_jacobian(y.reshape(-1, *free), len(free)) + 0 * y[:, 0],
    )
    on = _bijection(thing, math.prod(free), maps)
    inverts = _has_an_inverse(on)
    if len(thing.event_shape) != 2 or shape[-1] != shape[-2]:
        return Support(on=on, discrete=False, tests=(inverts,))

    def allowed(x: Floats) -> Mask:
        """Its bijector for a Wishart law misses the matrices that have a small eigenvalue."""
        return np.asarray(inverts(x).all(axis=1) | _is_definite(x).reshape(len(x), -1).all(axis=1))

    return Support(on=on, discrete=False, tests=(allowed,))


def _is_definite(x: Floats) -> Mask:
    """Whether each matrix is symmetric and positive definite, or the Cholesky factor of one."""
    symmetric = (x == np.swapaxes(x, -1, -2)).all(axis=(-1, -2))
    factor = ~np.triu(x, 1).any(axis=(-1, -2)) & (np.diagonal(x, 0, -1, -2) > 0).all(axis=-1)
    return np.asarray(factor | (symmetric & (np.linalg.eigvalsh(x)[..., 0] > 0)))


def _of_parts(thing: Parts) -> Support:
    onto, trees = thing.joint.experimental_default_event_space_bijector(), import_module("jax")
    free = onto.inverse(thing.example)
    drawn, freed, ranks = splitter(thing.example), splitter(free), trees.tree.map(np.ndim, free)
    forward, inverse, log_jacobian = map(
        trees.vmap,
        (
            lambda y: joined(onto.forward(freed(y))),
            lambda x: joined(onto.inverse(drawn(x))),
            lambda y: onto.forward_log_det_jacobian(freed(y), ranks),
        ),
    )
    on = _bijection(thing, joined(free).size, (forward, inverse, log_jacobian))
    # The bijector passes a discrete part through as if it were real.
    counts = bool((np.asarray(joined(thing.example)) % 1 == 0).any())
    return Support(on=None if counts else on, tests=(_has_an_inverse(on),))


def _has_an_inverse(on: Bijection) -> Function:
    return lambda x: ~np.isnan(on.inverse(x))


def _ends(thing: object) -> torch.Ends:
    constraint = _constraint(thing)
    if torch.is_distribution(thing) and (known := torch.ends(thing, _ends, _is_transformed(thing))):
        return known
    if named := _NAMED.get(type(constraint).__name__.strip("_").lower()):
        return named[:2]
    low = np.asarray(untensored(getattr(constraint, "lower_bound", -math.inf)), float)
    high = np.asarray(untensored(getattr(constraint, "upper_bound", math.inf)), float)
    if hasattr(thing, "mixture_distribution") or hasattr(thing, "mixing_distribution"):
        return low.min(), high.max()
    return low, high


def support_of(thing: Any, shape: tuple[int, ...], event: bool) -> Support:
    """`shape` is that of a whole draw, and `event` says that the law is not of single values."""
    constraint = _constraint(thing)
    if callable(constraint) and not hasattr(constraint, "check"):
        return Support(*constraint())
    kind = type(constraint).__name__.strip("_").lower()
    if constraint is None or kind == "dependent":
        with suppress(Exception):  # It has no bijector, or one that does not work.
            return _of_parts(thing) if isinstance(thing, Parts) else _of_bijector(thing, shape)
        return Support()
    discrete = getattr(constraint, "is_discrete", None)
    on: str | Bijection | None = _NAMED.get(kind, (0, 0, "space"))[2]
    if not event or not hasattr(constraint, "check"):
        # The support of a transformed law is found from its total.
        return Support(*_ends(thing), None if _is_transformed(thing) else on, discrete)
    tests = [on_arrays(thing, thing.support.check)]
    if not discrete and kind not in _NAMED:
        on = None if constraint.event_dim or _is_transformed(thing) else on
        with suppress(Exception):  # The library has no bijection for it.
            on = _of_transforms(thing, shape)
            tests += [_has_an_inverse(on)] * _is_transformed(thing)
    return Support(*_ends(thing), on, discrete, tuple(tests))
