"""SciPy's classic distributions, such as `gamma(2.5)`, as laws."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from ...core.errors import DrawcheckError
from ..integration.integrated import integrated_law
from ..law import Family, LatticeLaw, Law, integer_range, on_integers, support_of, table_law
from ..logdensity import LogDensity
from .circular import STARTS, wrapped
from .repairs import has_only_a_density, own_name, repairs


def parameter_names(distribution: Any) -> list[str]:
    shapes = (distribution.shapes or "").replace(",", " ").split()
    return [*shapes, "loc", *(["scale"] if isinstance(distribution, stats.rv_continuous) else [])]


def signature(distribution: Any) -> str:
    defaults = {"loc": "loc=0", "scale": "scale=1"}
    names = [defaults.get(name, name) for name in parameter_names(distribution)]
    return f"{distribution.name}({', '.join(names)})"


def _key(frozen: Any, family: Family) -> Any:
    """What tells one of SciPy's own laws from all others. `levy_stable` has settings as well."""
    distribution, values = family.distribution, tuple(family.parameters.values())
    changed = type(frozen).__module__.partition(".")[0] != "scipy" or any(
        method in vars(thing) for thing in (frozen, distribution) for method in ("cdf", "sf")
    )
    if changed or own_name(distribution) in (None, "levy_stable"):
        return None
    scalars = all(map(np.isscalar, values))
    return (type(distribution), distribution.a, distribution.b, repr(values)) if scalars else None


def _continuous(frozen: Any, family: Family, fields: dict[str, Any]) -> Law:
    if has_only_a_density(family.distribution):
        density = LogDensity(
            fields["name"], frozen.pdf, fields["low"], fields["high"], is_log=False
        )
        return replace(integrated_law(density), family=family)
    fields |= {"cdf": frozen.cdf, "sf": frozen.sf, "density": frozen.pdf}
    fields["quartiles"] = lambda: frozen.ppf([0.25, 0.5, 0.75])
    law = Law(**fields | repairs(family, fields))
    name = own_name(family.distribution)
    if name not in STARTS:
        return law
    circle = wrapped(law, STARTS[name])
    if circle is law or (name == "vonmises" and family.parameters["scale"] == 1):
        return circle
    # SciPy's CDF is that of the unwrapped draws, so a user may as well mean those.
    return replace(circle, otherwise=replace(law, key=None))


def _discrete(family: Family, fields: dict[str, Any], hint: str) -> Law:
    """The axis is the law's own count, before the shift: SciPy loses digits in taking that off."""
    distribution, loc = family.distribution, np.asarray(family.parameters["loc"]).item()
    shapes = [value for key, value in family.parameters.items() if key != "loc"]
    # Whole numbers go in as floats, since sums such as k + 1 would overflow at the end of int64.
    fields |= {
        "cdf": lambda k: distribution.cdf(k + 0.0, *shapes),
        "sf": lambda k: distribution.sf(k + 0.0, *shapes),
        "density": lambda k: distribution.pmf(k + 0.0, *shapes),
        "offset": int(loc) if float(loc).is_integer() else loc,
    }
    fields |= on_integers(*support_of(lambda: distribution.support(*shapes), fields["name"], hint))
    return LatticeLaw(**fields | repairs(family, fields))


def from_scipy(frozen: Any, name: str) -> Law:
    distribution = frozen.dist
    names = parameter_names(distribution)
    given = dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    parameters = {key: given.get(key, {"loc": 0, "scale": 1}.get(key)) for key in names}
    family, loc = Family(distribution, parameters), parameters["loc"]
    if hasattr(distribution, "xk"):
        return table_law(name, distribution.xk + loc, distribution.pk.astype(float), frozen)
    fields = {"key": _key(frozen, family), "family": family, "origin": frozen}
    if own_name(distribution) == "randint" and all(
        np.ndim(v) == 0 and float(v).is_integer() for v in parameters.values()
    ):
        low, stop = int(parameters["low"]) + int(loc), int(parameters["high"]) + int(loc)
        return integer_range(name, low, stop, **fields)
    hint = f". SciPy's form is {signature(distribution)}"
    if np.ndim(loc):
        raise DrawcheckError(f"{name} is an array of laws; check one law at a time")
    if not all(
        np.isfinite(parameters[key] * 1.0).all() for key in names if key in ("loc", "scale")
    ):
        raise DrawcheckError(f"impossible parameters in {name}{hint}")
    # A user's subclass may have atoms or strides, whatever its base class says.
    fields |= {"name": name, "smooth": type(distribution).__module__.startswith("scipy.")}
    if isinstance(distribution, stats.rv_discrete):
        return _discrete(family, fields, hint)
    fields["low"], fields["high"] = support_of(frozen.support, name, hint)
    return _continuous(frozen, family, fields)
