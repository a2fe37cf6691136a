"""Laws that have no CDF to judge by, turned into laws that have: weights, densities, `log_prob`."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.errors import DrawcheckError
from ..core.usercode import blamed_on
from ..laws.adapt import as_law, law_name
from ..laws.integration.integrated import integrated_law
from ..laws.joint import joint_law
from ..laws.joint.batch import Batch, Fields
from ..laws.joint.moments import MomentLaw
from ..laws.joint.views import Joint
from ..laws.labels import label_law, sharing_codes, spelled
from ..laws.law import Law
from ..laws.logdensity import METHODS, LogDensity
from ..laws.parse import resolve_law
from ..laws.partial import Margins, Moments
from ..samplers.arrays import untensored
from ..samplers.distributions import Distribution, distribution_name, is_distribution
from ..samplers.frameworks import frameworks_near
from ..samplers.jax import Steady, is_array
from ..samplers.torch import is_tensor, on_tensors

_CURVES = ("cdf", "sf", "ccdf", "ppf", "icdf", "pmf", "rosenblatt")
_CATEGORICAL = ("Categorical", "CategoricalProbs", "CategoricalLogits")


class _SteadyLaw:
    """A law whose methods may be written in JAX."""

    def __init__(self, thing: object) -> None:
        self._thing = thing
        methods = {name: getattr(thing, name, None) for name in _CURVES}
        vars(self).update({name: Steady(f) for name, f in methods.items() if callable(f)})

    def __getattr__(self, name: str) -> object:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._thing, name)

    def __repr__(self) -> str:
        return law_name(self._thing)


def _of_density(density: LogDensity) -> Law | Joint:
    if not density.shape:
        return integrated_law(density)
    from ..laws.joint.densities import JointDensity

    return JointDensity(density)


def _of_distribution(thing: Any) -> Law | Joint:
    name = distribution_name(thing)
    with blamed_on(f"the law {name}"):
        if type(thing).__name__ in _CATEGORICAL:
            own = getattr(thing, "probs_parameter", lambda: thing.probs)()
            weights = np.asarray(untensored(own), float)
            rows = weights.reshape(-1, weights.shape[-1]).tolist()
            laws = [label_law(dict(enumerate(row)), name) for row in rows]
            return Batch(name, weights.shape[:-1], laws) if weights.ndim > 1 else laws[0]
        given = Distribution.of(thing, name)
        if given.event or not given.batch:
            return _of_density(given.whole())
        if curves := given.at_once():
            return Batch(name, given.batch, curves, curves.middle)
        return Batch(name, given.batch, list(map(integrated_law, given.elements())))


def _of_probabilities(weights: Floats) -> object:
    """Along the last axis, those of 0, 1, 2, …"""
    if weights.ndim > 1:
        return list(map(_of_probabilities, weights))
    return label_law(dict(enumerate(weights.tolist()))) if weights.ndim else weights


def _of_margins(given: object, base: Path) -> Batch:
    laws = joint_law(understood(resolve_law(given, base), base))
    if not isinstance(laws, Batch):
        raise DrawcheckError(
            "margins takes a law for each element: a list of laws, or one with lists for "
            "parameters, as in margins(poisson([2, 4]))"
        )
    name = f"Margins({laws.name})"
    return Batch(name, laws.shape, laws.laws, laws.magnitude, independent=False, names=laws.names)


def _is_law(thing: object) -> bool:
    """As opposed to a weight, or to a mistake for one."""
    if isinstance(thing, str):
        return "(" in thing or ":" in thing or thing.isidentifier()
    return (
        isinstance(thing, Mapping)
        or type(thing).__name__ == "Series"
        or any(hasattr(thing, name) for name in ("cdf", "log_prob", *METHODS))
    )


def _by_field(
    laws: Mapping[Hashable, object], base: Path
) -> Iterator[tuple[tuple[Hashable, ...], Law]]:
    for key, given in laws.items():
        if isinstance(given, Mapping) and any(map(_is_law, given.values())):
            yield from (((key, *path), law) for path, law in _by_field(given, base))
            continue
        law = understood(resolve_law(given, base), base) if _is_law(given) else None
        if law is None or joint_law(law):
            raise DrawcheckError(
                f"the field {spelled(key)} needs a law of single values, not {spelled(given)}. A "
                "dict has either a weight for each label or a law for each field"
            )
        yield (key,), replace(as_law(law), name=given) if isinstance(given, str) else as_law(law)


def understood(law: Any, base: Path = Path()) -> Any:
    """The law in a form that `as_law` or `joint_law` takes. Most are returned as they are."""
    if isinstance(law, Moments):
        return MomentLaw(law)
    if isinstance(law, Margins):
        return _of_margins(law.laws, base)
    if type(law).__name__ == "Series" and law.index.is_unique:
        return label_law(law.to_dict())
    if isinstance(law, Mapping):
        return (
            Fields(dict(_by_field(law, base)))
            if any(map(_is_law, law.values()))
            else label_law(law)
        )
    if is_tensor(law) or is_array(law) or (isinstance(law, np.ndarray) and law.dtype.kind == "f"):
        return _of_probabilities(np.asarray(untensored(law), float))
    if isinstance(law, list | tuple) and law and not np.isscalar(law[0]):
        # A law that is listed many times is cut into cells once.
        found = {key: understood(each) for key, each in {id(x): x for x in law}.items()}
        return sharing_codes([found[id(each)] for each in law])
    if isinstance(law, Law | type) or type(law).__module__.startswith("scipy."):
        return law
    # Where there is a cdf as well, it is in float32 and often incomplete.
    if is_distribution(law):
        return _of_distribution(law)
    curves = [getattr(law, name) for name in ("cdf", "rosenblatt") if hasattr(law, name)]
    if curves:
        return _SteadyLaw(law) if "jax" in frameworks_near(curves[0]) else law
    if not (methods := [name for name in METHODS if callable(getattr(law, name, None))]):
        return law
    name = law_name(law)
    density = LogDensity.of(law, f"the given {methods[0]}" if " at 0x" in name else name)
    near = frameworks_near(density.function)
    function: Any = density.function
    function = partial(on_tensors, function) if "torch" in near else function
    return _of_density(replace(density, function=Steady(function) if "jax" in near else function))
