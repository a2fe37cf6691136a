"""A batch: elements that each have a scalar law of their own. A single value is a batch too."""

from collections.abc import Hashable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from ...core.arrays import Draws, Floats
from ...core.errors import DrawcheckError
from ...core.usercode import blamed_on
from ..adapt import as_law, law_name
from ..labels import field_name, sharing_codes
from ..law import LatticeLaw, Law
from .elements import is_discrete, is_frozen, parameters_of
from .views import Joint, Views, element, literal

# The keys that lead to a field of a record, which may be nested.
FieldPath = tuple[Hashable, ...]


class Batch(Joint):
    """`laws` is a flat list of scalar laws, or an `ArrayLaw`.

    The only constraints are the elements' supports, so each is judged as a stream of values is.
    """

    def __init__(
        self,
        name: str,
        shape: tuple[int, ...],
        laws: Any,
        location: Floats | float = 0.0,
        *,
        independent: bool = True,
        names: Sequence[str] = (),
    ) -> None:
        self.name, self.shape, self.magnitude = name, shape, np.abs(location)
        self.independent, self.names = independent, names
        if self.dimension == 1:
            self.blind_spot = ""
        elif independent:
            self.blind_spot = "Other dependence between the elements may go unseen."
        else:
            self.blind_spot = "Nothing is claimed of how they depend on each other."
        if isinstance(laws, list):
            self.laws: Any = [as_law(law) for law in laws]
            self.whole = all(isinstance(law, LatticeLaw) for law in self.laws)
            return
        self.laws, self.whole = laws, is_discrete(laws)
        low, high = (np.broadcast_to(end, shape) for end in laws.support())
        if (wrong := np.flatnonzero(~(low <= high))).size:
            place = element(int(wrong[0]), shape)
            raise DrawcheckError(f"impossible parameters for element {place} of {name}")

    def number(self, j: int) -> str:
        return self.names[j] if self.names else super().number(j)

    def views(self, pilot: Draws) -> list[Views]:
        check, size = "margins" if self.shape else "", self.dimension
        plural = "elements" if self.independent else ""
        return [Views(check, size, self.number, self.laws, np.arange(size), plural)]


class Fields(Batch):
    """A law for each of some fields of a record."""

    parts = "fields that have a law"

    def __init__(self, laws: Mapping[FieldPath, Law]) -> None:
        self.paths, shape = list(laws), (len(laws),) * (len(laws) > 1)
        names = [reduce(field_name, path, "") for path in laws]
        listed = [f"{name}: {law.name}" for name, law in zip(names, laws.values(), strict=True)]
        name = f"{{{', '.join(listed[:8])}{', …' * (len(laws) > 8)}}}"
        own = sharing_codes(list(laws.values()))
        super().__init__(name, shape, own, independent=False, names=names)


def single(law: Law) -> Batch:
    """A stream of single values."""
    return Batch(law.name, (), [law])


def _old_style(frozen: Any) -> Batch | None:
    family, given = frozen.dist, [*frozen.args, *frozen.kwds.values()]
    # A table and a Poisson binomial have arrays as the parameters of a single law.
    if hasattr(family, "xk") or family.name == "poisson_binom" or not any(map(np.ndim, given)):
        return None
    words = [*map(literal, frozen.args), *(f"{k}={literal(v)}" for k, v in frozen.kwds.items())]
    name = f"{family.name}({', '.join(words)})"
    try:
        parameters = parameters_of(frozen)
    except ValueError:
        raise DrawcheckError(f"the parameters of {name} have shapes that do not match") from None
    if not (first := next(iter(parameters.values()))).size:
        raise DrawcheckError(f"{name} has no elements")
    return Batch(name, first.shape, family(**parameters), parameters.get("loc", 0.0))


def batch(thing: Any) -> Batch | None:
    """A SciPy law with array parameters, or a list or array of scalar laws."""
    if is_frozen(thing):
        return _old_style(thing)
    if isinstance(thing, list | tuple | np.ndarray):
        laws = np.array(thing, object)
        if not laws.size or not all(isinstance(x, Law) or hasattr(x, "cdf") for x in laws.flat):
            return None
        names = [x.name if isinstance(x, Law) else law_name(x) for x in laws.flat[:4]]
        name = f"[{', '.join(names)}{', …' * (laws.size > 4)}]"
        return Batch(name, laws.shape, list(laws.flat))
    new_style = all(hasattr(thing, key) for key in ("icdf", "ccdf", "support"))
    if isinstance(thing, type) or not new_style:
        return None
    with blamed_on("the law"):
        shape = np.shape(thing.support()[0])
        if not shape:
            return None
        name = law_name(thing) if np.prod(shape) <= 16 else f"a batch of {type(thing).__name__}"
        return Batch(name, shape, thing, np.nan_to_num(thing.median()))
