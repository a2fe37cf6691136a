"""A batch: independent elements, each with a scalar law of its own."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from ...core.errors import DrawcheckError
from ...core.usercode import blamed_on
from ..adapt import as_law, law_name, parameter_names
from ..grid import build_grid
from ..law import Law
from ..precision import Precision
from ..repairs import inherits
from .cuts import is_discrete
from .intervals import Interval
from .views import Fault, Joint, Rows, Views, element, written

# Up to this many elements of a SciPy law are always adapted one by one.
_ONE_BY_ONE = 16


class Batch(Joint):
    """`laws` is a flat list of scalar laws, or one object whose `cdf` and `support` broadcast.

    Such an object lives on the integers if it has `discrete = True`.
    """

    blind_spot = "Other dependence between the elements may go unseen."

    def __init__(self, name: str, shape: tuple[int, ...], laws: Any, location: Any = 0.0) -> None:
        self.name, self.shape, self.magnitude = name, shape, np.abs(location)
        ends: Any
        if isinstance(laws, list):
            self.laws: Any = [as_law(law) for law in laws]
            ends = np.array([_ends(law) for law in self.laws]).T.reshape(2, *shape)
            self.slack = max(max(law.cdf_error, law.sf_error) for law in self.laws)
            self.whole = all(isinstance(getattr(law, "offset", None), int) for law in self.laws)
            self.discrete = np.array([law.discrete for law in self.laws]).reshape(shape)
        else:
            self.laws, ends = laws, [np.broadcast_to(end, shape) for end in laws.support()]
            self.whole = is_discrete(laws)
            self.discrete = np.full(shape, self.whole)
        self.low, self.high = ends
        if (wrong := np.flatnonzero(~(self.low <= self.high))).size:
            place = element(int(wrong[0]), shape)
            raise DrawcheckError(f"impossible parameters for element {place} of {name}")
        finite = np.where(np.isfinite(ends), np.abs(ends), 0)
        self.magnitude = np.maximum(self.magnitude, finite.max(axis=0) * (finite.min(axis=0) > 0))

    def settled(self, first: NDArray[Any], more: bool = False) -> Joint:
        if not isinstance(self.laws, list):
            return self
        columns = zip(self.laws, first.reshape(len(first), -1).T, strict=True)
        laws = [law.informed(column[np.isfinite(column)], more) for law, column in columns]
        return Batch(self.name, self.shape, laws, self.magnitude)

    def _values(self, rows: Rows) -> Interval:
        """Elements on the integers are exact, unless their type is too short for them."""
        if not self.discrete.any():
            return rows.x
        values = rows.values.astype(float)
        if self.discrete.all() and rows.values.dtype.kind != "f" and np.abs(values).max() < 2**53:
            return Interval.of(values)
        exact = self.discrete & (values % 1 == 0) & (rows.precision.ulp(values) <= 1)
        return Interval(np.where(exact, values, rows.x.low), np.where(exact, values, rows.x.high))

    def faults(self, rows: Rows) -> Iterator[Fault]:
        x = rows.once(self._values)
        yield "outside the support", (x.high < self.low) | (x.low > self.high)
        if isinstance(self.laws, list) and self.discrete.any():
            columns = rows.values.reshape(len(rows.values), -1)
            unlisted = np.zeros(columns.shape, bool)
            for j in np.flatnonzero(self.discrete):
                if (mask := self.laws[j].encode(columns[:, j])[1]) is not None:
                    unlisted[:, j] = mask
            yield "not among the law's values", unlisted.reshape(rows.values.shape)

    def views(self, pilot: NDArray[Any]) -> list[Views]:
        def name(j: int) -> str:
            return f"element {element(j, self.shape)}"

        def read(rows: Rows) -> Interval:
            return rows.once(self._values).flat()

        return [Views("margins", self.dimension, name, self.laws, read, independent="elements")]


def _ends(law: Law) -> Any:
    return law.decode(np.array([law.low, law.high]))


class _OldStyle(Batch):
    """SciPy's own CDF serves all elements at once, unless the scalar route mends or doubts it."""

    def __init__(self, name: str, family: Any, parameters: dict[str, Any]) -> None:
        self.family, self.parameters = family, parameters
        shape, location = next(iter(parameters.values())).shape, parameters.get("loc", 0.0)
        super().__init__(name, shape, family(**parameters), location)
        self.whole = self.whole and not np.any(location % 1)

    def _element(self, j: int) -> Any:
        return self.family(**{key: each.flat[j].item() for key, each in self.parameters.items()})

    def _is_plain(self, j: int) -> bool:
        frozen = self._element(j)
        grid = build_grid(as_law(frozen), Precision(), None, 64)
        own = frozen.cdf(grid.law.decode(grid.edges))
        return bool(grid.doubt.max() < 1e-10 and np.allclose(own, grid.below, rtol=0, atol=1e-10))

    def settled(self, first: NDArray[Any], more: bool = False) -> Joint:
        # SciPy's fallback sums or integrates at every point, and a shifted lattice has an offset.
        slow = inherits(self.family, "_cdf")
        plain = not slow and self.whole == is_discrete(self.laws) and self.dimension > _ONE_BY_ONE
        ends = {int(at(x)) for x in self.parameters.values() for at in (np.argmin, np.argmax)}
        if plain and all(map(self._is_plain, ends | {self.dimension // 2})):
            return self
        each = [self._element(j) for j in range(self.dimension)]
        return Batch(self.name, self.shape, each, self.magnitude)


def _old_style(frozen: Any) -> Batch | None:
    family, given = frozen.dist, [*frozen.args, *frozen.kwds.values()]
    if hasattr(family, "xk") or family.name == "poisson_binom" or not any(map(np.ndim, given)):
        return None
    names = [*parameter_names(family)[: len(frozen.args)], *frozen.kwds]
    words = [written("", value)[1:-1] for value in given]
    words[len(frozen.args) :] = map(
        "=".join, zip(frozen.kwds, words[len(frozen.args) :], strict=True)
    )
    name = f"{family.name}({', '.join(words)})"
    try:
        parameters = dict(zip(names, np.broadcast_arrays(*given), strict=True))
    except ValueError:
        raise DrawcheckError(f"the parameters of {name} have shapes that do not match") from None
    if not parameters[names[0]].size:
        raise DrawcheckError(f"{name} has no elements")
    return _OldStyle(name, family, parameters)


def batch(thing: Any) -> Batch | None:
    """A SciPy law with array parameters, or a list or array of scalar laws."""
    if isinstance(getattr(thing, "dist", None), stats.rv_continuous | stats.rv_discrete):
        return _old_style(thing)
    if isinstance(thing, list | tuple | np.ndarray):
        laws = np.array(thing, object)
        if not laws.size or not all(isinstance(x, Law) or hasattr(x, "cdf") for x in laws.flat):
            return None
        names = [x.name if isinstance(x, Law) else law_name(x) for x in laws.flat[:4]]
        name = f"[{', '.join(names)}{', …' * (laws.size > 4)}]"
        return Batch(name, laws.shape, list(laws.flat))
    if isinstance(thing, type) or not all(
        hasattr(thing, key) for key in ("icdf", "ccdf", "support")
    ):
        return None
    with blamed_on("the law"):
        shape = np.shape(thing.support()[0])
        if not shape:
            return None
        name = law_name(thing) if np.prod(shape) <= 16 else f"a batch of {type(thing).__name__}"
        return Batch(name, shape, thing, np.nan_to_num(thing.median()))
