"""Laws written as text."""

import math
from pathlib import Path
from typing import Any, cast

import numpy as np
from scipy import stats

from ..core.errors import DrawcheckError, nearest
from ..core.expressions import Call, parse_call
from ..core.usercode import Reference, blamed_on
from .adapt import parameter_names, signature
from .protocols import ClaimedLaw

# What other libraries call the laws that SciPy names differently. Parameters differ too, so these
# are offered and never assumed.
_OTHER_NAMES = {
    "binomial": "binom",
    "chisquare": "chi2",
    "exp": "expon",
    "exponential": "expon",
    "gauss": "norm",
    "gaussian": "norm",
    "geometric": "geom",
    "gumbel": "gumbel_r",
    "integers": "randint",
    "lognormal": "lognorm",
    "normal": "norm",
    "student": "t",
    "triangular": "triang",
    "weibull": "weibull_min",
}


def _distributions() -> dict[str, Any]:
    kinds = (stats.rv_continuous, stats.rv_discrete)
    return {name: thing for name, thing in vars(stats).items() if isinstance(thing, kinds)}


def _table(probabilities: Any, values: Any = None) -> Any:
    masses = np.asarray(probabilities, float)
    if masses.ndim != 1 or not masses.size or not (masses >= 0).all():
        raise ValueError("the probabilities must be a list of numbers, none negative")
    if not math.isclose(math.fsum(masses), 1, abs_tol=1e-9):
        raise ValueError(f"the probabilities sum to {math.fsum(masses):.10g}, not 1")
    values = np.arange(1, masses.size + 1) if values is None else values
    return stats.rv_discrete(values=(values, masses))()


def _is_numeric(value: Any) -> bool:
    if isinstance(value, list):
        return all(map(_is_numeric, value))
    return isinstance(value, int | float)


def scipy_law(call: Call) -> Any:
    """The frozen SciPy distribution that a parsed expression names."""
    name = call.name.removeprefix("scipy.").removeprefix("stats.")
    known = _distributions()
    if name not in known and name not in ("table", "multivariate_normal"):
        other = _OTHER_NAMES.get(name.lower())
        offer = f" SciPy calls it {signature(known[other])}." if other else nearest(name, known)
        raise DrawcheckError(f"unknown law {name!r}.{offer}")
    if not _is_numeric([*call.args, *call.kwargs.values()]):
        raise DrawcheckError(f"the parameters of {name} must be numbers")
    if name not in known:
        try:
            build = _table if name == "table" else stats.multivariate_normal
            return build(*call.args, **call.kwargs)
        except (TypeError, ValueError) as error:
            raise DrawcheckError(f"impossible parameters in {name}: {error}") from None
    distribution, names = known[name], parameter_names(known[name])
    form = f"SciPy's form is {signature(distribution)}"
    for key in call.kwargs.keys() - set(names):
        raise DrawcheckError(f"{name} has no parameter {key!r}. {form}")
    try:
        return distribution(*call.args, **call.kwargs)
    except (TypeError, ValueError):
        raise DrawcheckError(f"wrong parameters for {name}. {form}") from None


def resolve_law(law: object, base: Path) -> ClaimedLaw:
    """The object that a law's text stands for. Anything but text is returned as it is."""
    if not isinstance(law, str):
        return cast(ClaimedLaw, law)
    reference = Reference.parse(law)
    if reference is None:
        return cast(ClaimedLaw, scipy_law(parse_call(law, "the law")))
    call = parse_call(reference.what, "the law")
    found = reference.load(call.name, base)
    if reference.what.endswith(")") or isinstance(found, type):
        args, kwargs = call.resolved(scipy_law)
        with blamed_on(f"the law {law}"):
            found = found(*args, **kwargs)
    return cast(ClaimedLaw, found)
