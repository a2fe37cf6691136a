"""The scalar law of each view, where one object stands for the laws of many."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from types import SimpleNamespace
from typing import Any, Protocol

import numpy as np
from scipy import stats

from ...core.arrays import Curve, Draws, Floats, Indices, Mask
from ..adapt import as_law, law_name, parameter_names
from ..cells.grid import build_grid
from ..from_scipy.repairs import inherits
from ..law import Law, mass_law
from ..precision import Precision

# Up to this many different laws are each cut into cells on their own, which takes about 5 ms each.
ONE_BY_ONE = 48
# An array of laws is asked for this many values at a time.
_AT_ONCE = 2**20
# SciPy's CDF is used for a whole array only if it is this close to the one that was confirmed.
_AGREEMENT = 1e-10


class ArrayLaw(Protocol):
    """Many scalar laws in one object, whose methods broadcast over its parameters."""

    def support(self) -> Sequence[Floats | float]: ...

    def cdf(self, x: Floats, /) -> Floats: ...


@dataclass(frozen=True)
class Either:
    """The laws of views that have one law where `first` holds, and another elsewhere."""

    first: Mask
    one: ArrayLaw
    other: ArrayLaw

    def support(self) -> list[Floats]:
        ends = zip(self.one.support(), self.other.support(), strict=True)
        return [np.where(self.first, *pair) for pair in ends]

    def cdf(self, x: Floats) -> Floats:
        return np.where(self.first, self.one.cdf(x), self.other.cdf(x))


def is_frozen(law: object) -> bool:
    return isinstance(getattr(law, "dist", None), stats.rv_continuous | stats.rv_discrete)


def is_discrete(law: object) -> bool:
    """Whether an array of laws lives on the integers. One that is not SciPy's says `discrete`."""
    # The base of the new style is private. Its first public subclass came in SciPy 1.16.
    new_style = hasattr(stats, "Binomial") and isinstance(law, stats.Binomial.__base__)
    old_style = isinstance(getattr(law, "dist", None), stats.rv_discrete)
    return old_style or new_style or getattr(law, "discrete", None) is True


def parameters_of(frozen: Any) -> dict[str, Draws]:
    """The parameters of a frozen SciPy law by name, broadcast to one shape."""
    names = [*parameter_names(frozen.dist)[: len(frozen.args)], *frozen.kwds]
    return dict(zip(names, np.broadcast_arrays(*frozen.args, *frozen.kwds.values()), strict=True))


def shape_of(law: ArrayLaw) -> tuple[int, ...]:
    return np.broadcast_shapes(*map(np.shape, law.support()))


def _picked(curve: Curve, shape: tuple[int, ...], j: int, points: Draws) -> Floats:
    """One element's values of a function that can only be asked for all of them."""
    parts = np.array_split(np.ravel(points), 1 + np.size(points) * np.prod(shape) // _AT_ONCE)
    tables = (curve(np.multiply.outer(part, np.ones(shape))) for part in parts if part.size)
    return np.concatenate([np.reshape(table, (len(table), -1))[:, j] for table in tables])


def law_of(law: Any, j: int) -> Law:
    """The law of view j, where `law` has any of the forms that `Views` allows."""
    if isinstance(law, list):
        return as_law(law[j])
    if isinstance(law, np.ndarray):
        rows = np.atleast_2d(law)
        return mass_law("the table", rows[j % len(rows)].astype(float))
    if isinstance(law, Either):
        return law_of(law.one if law.first[j] else law.other, j)
    if is_frozen(law):
        own = {key: each.flat[j % each.size].item() for key, each in parameters_of(law).items()}
        return as_law(law.dist(**own))
    if not (shape := shape_of(law)):
        return as_law(law)
    names = ("cdf", "ccdf", "pmf" if is_discrete(law) else "pdf")
    own = {k: partial(_picked, getattr(law, k), shape, j) for k in names if hasattr(law, k)}
    ends = [np.broadcast_to(end, shape).flat[j] for end in law.support()]
    found = as_law(SimpleNamespace(support=lambda: ends, **own))
    return replace(found, name=law_name(law), smooth=True)


def _kinds(law: Any, count: int) -> Indices:
    """A number for each view, which is the same for views whose laws are known to be equal."""
    if isinstance(law, list):
        numbers: dict[Hashable, int] = {}
        keys = (each.key or id(each) for each in law)
        return np.array([numbers.setdefault(key, len(numbers)) for key in keys])
    if isinstance(law, np.ndarray):
        return np.arange(count) % len(np.atleast_2d(law))
    if isinstance(law, Either):
        return np.where(law.first, 2 * _kinds(law.one, count), 2 * _kinds(law.other, count) + 1)
    if is_frozen(law) and (given := parameters_of(law)):
        ranks = [np.unique(each, return_inverse=True)[1].ravel() for each in given.values()]
        kinds = np.unique(np.column_stack(ranks), axis=0, return_inverse=True)[1].ravel()
        return np.broadcast_to(kinds, count)
    return np.arange(count) * bool(shape_of(law))


def _needs_no_repair(frozen: ArrayLaw, j: int) -> bool:
    """Whether SciPy's own CDF and support of element j agree with the confirmed scalar law."""
    law = law_of(frozen, j)
    grid = build_grid(law, Precision(), None, 64, 64)
    own = law.origin.cdf(law.decode(grid.edges))
    ends = np.array([law.origin.support(), law.decode(np.array([law.low, law.high]))], float)
    # The axis of a discrete law ends where int64 does.
    agrees = np.allclose(*ends.clip(-(2.0**63), 2.0**63))
    agrees &= np.allclose(own, grid.below, rtol=0, atol=_AGREEMENT)
    return bool(agrees and grid.law_error.max() < _AGREEMENT)


def _serves_all(law: Any, count: int) -> bool:
    """Whether one call of its `cdf` can be trusted for all of the views."""
    if not is_frozen(law):
        return not isinstance(law, list | np.ndarray)
    given = parameters_of(law)
    # A shifted lattice has an offset, and a law with no CDF of its own is integrated at each point.
    shifted = is_discrete(law) and bool(np.any(given.get("loc", 0) % 1))
    ends = {int(at(each)) for each in given.values() for at in (np.argmin, np.argmax)}
    return (
        not shifted
        and not inherits(law.dist, "_cdf")
        and all(_needs_no_repair(law, j) for j in ends | {count // 2})
    )


def distinct_laws(law: Any, count: int) -> list[tuple[Law, Indices]] | None:
    """Each different law with the views that have it; None if they are best cut all at once."""
    law = list(map(as_law, law)) if isinstance(law, list) else law
    kinds = _kinds(law, count) if count > 1 else np.zeros(1, np.intp)
    order = np.argsort(kinds, kind="stable")
    sets = np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1)
    if len(sets) > ONE_BY_ONE and _serves_all(law, count):
        return None
    return [(law_of(law, int(members[0])), members) for members in sorted(sets, key=min)]
