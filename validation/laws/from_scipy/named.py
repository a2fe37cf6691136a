"""SciPy's classic distributions, such as `gamma(2.5)`, as laws."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from ...core.errors import DrawcheckError
from ..integration.integrated import integrated_law
from ..law import Family, LatticeLaw, Law, integer_range, on_integers, support_of, table_law
from ..logdensity import LogDensity
from .repairs import has_only_a_density, own_name, repaired

CLASSIC = (stats.rv_continuous, stats.rv_discrete)
_DEFAULTS = {"loc": 0, "scale": 1}


def parameter_names(distribution: stats.rv_continuous | stats.rv_discrete) -> list[str]:
    shapes = (distribution.shapes or "").replace(",", " ").split()
    return [*shapes, "loc", *(["scale"] if isinstance(distribution, stats.rv_continuous) else [])]


def signature(distribution: stats.rv_continuous | stats.rv_discrete) -> str:
    names = (f"{k}={_DEFAULTS[k]}" if k in _DEFAULTS else k for k in parameter_names(distribution))
    return f"{distribution.name}({', '.join(names)})"


def _key(frozen: object, family: Family) -> tuple[object, ...] | None:
    """What tells one of SciPy's own laws from all others. `levy_stable` has settings as well."""
    distribution, values = family.distribution, tuple(family.parameters.values())
    changed = type(frozen).__module__.partition(".")[0] != "scipy" or any(
        method in vars(thing) for thing in (frozen, distribution) for method in ("cdf", "sf")
    )
    if changed or own_name(distribution) in (None, "levy_stable"):
        return None
    scalars = all(map(np.isscalar, values))
    return (type(distribution), distribution.a, distribution.b, repr(values)) if scalars else None


def _discrete(name: str, family: Family, hint: str) -> Law:
    """The axis is the law's own count, before the shift: SciPy loses digits in taking that off."""
    distribution, shapes = family.distribution, family.shapes
    loc = np.asarray(family.parameters["loc"]).item()
    low, high = on_integers(*support_of(lambda: distribution.support(*shapes), name, hint))
    # Whole numbers go in as floats, since sums such as k + 1 would overflow at the end of int64.
    return LatticeLaw(
        name=name,
        cdf=lambda k: distribution.cdf(k + 0.0, *shapes),
        sf=lambda k: distribution.sf(k + 0.0, *shapes),
        density=lambda k: distribution.pmf(k + 0.0, *shapes),
        low=low,
        high=high,
        offset=int(loc) if float(loc).is_integer() else loc,
    )


def from_scipy(frozen: Any, name: str) -> Law:
    distribution = frozen.dist
    names = parameter_names(distribution)
    given = _DEFAULTS | dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    parameters = {key: given.get(key) for key in names}
    family, loc = Family(distribution, parameters), parameters["loc"]
    if hasattr(distribution, "xk"):
        return table_law(name, distribution.xk + loc, distribution.pk.astype(float), frozen)
    if own_name(distribution) == "randint" and all(
        np.ndim(v) == 0 and float(v).is_integer() for v in parameters.values()
    ):
        low, stop = (int(end) + int(loc) for end in family.shapes)
        return replace(integer_range(name, low, stop), family=family, origin=frozen)
    hint = f". SciPy's form is {signature(distribution)}"
    if np.ndim(loc):
        raise DrawcheckError(f"{name} is an array of laws; check one law at a time")
    if not all(np.isfinite(given[key] * 1.0).all() for key in _DEFAULTS):
        raise DrawcheckError(f"impossible parameters in {name}{hint}")
    if isinstance(distribution, stats.rv_discrete):
        law = _discrete(name, family, hint)
    else:
        ends = support_of(frozen.support, name, hint)
        if has_only_a_density(distribution):
            density = LogDensity(name, frozen.pdf, *ends, is_log=False)
            return replace(integrated_law(density), family=family)
        law = Law(name=name, cdf=frozen.cdf, sf=frozen.sf, low=ends[0], high=ends[1])
        law = replace(law, density=frozen.pdf, quartiles=lambda: frozen.ppf([0.25, 0.5, 0.75]))
    # A user's subclass may have atoms or skip values, whatever its base class says.
    smooth = type(distribution).__module__.startswith("scipy.")
    law = replace(law, smooth=smooth, key=_key(frozen, family), family=family, origin=frozen)
    return repaired(law, family)
