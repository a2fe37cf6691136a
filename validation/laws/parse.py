"""Laws written as text, such as `gamma(2.5)` or `laws.py:triangle`."""

import inspect
import math
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ..core.errors import DrawcheckError, nearest
from ..core.expressions import Call, parse_call, parse_value
from ..core.usercode import Reference, blamed_on
from .from_scipy.named import CLASSIC, parameter_names, signature
from .joint import named_laws
from .joint.urns import require_sum_of_one
from .partial import Margins, Moments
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

_OTHER_JOINT = dict.fromkeys(
    ("choice", "combination", "sample", "shuffle"),
    " A shuffle is permutation(n), k items in order are permutation(n, k), and in no order "
    "subset(n, k).",
)


def _table(probabilities: ArrayLike, values: ArrayLike | None = None) -> object:
    masses = np.asarray(probabilities, float)
    if masses.ndim != 1 or not masses.size or not (masses >= 0).all():
        raise ValueError("the probabilities must be a list of numbers, none negative")
    # Decimal fractions that sum to 1 on paper miss it by far less than this in floating point.
    if not math.isclose(math.fsum(masses), 1, abs_tol=1e-9):
        raise ValueError(f"the probabilities sum to {math.fsum(masses):.10g}, not 1")
    values = np.arange(1, masses.size + 1) if values is None else values
    return stats.rv_discrete(values=(values, masses))()


def _is_numeric(value: object) -> bool:
    if isinstance(value, list):
        return all(map(_is_numeric, value))
    return isinstance(value, int | float)


def _built(name: str, build: Callable[..., object], call: Call) -> object:
    form = inspect.signature(build)
    try:
        given = form.bind(*call.args, **call.kwargs).arguments
    except TypeError as error:
        names = ", ".join(key for key in form.parameters if key != "seed")
        hint = ""
        if "weights" in call.kwargs:
            hint = ". Weights go with permutation(n, k, weights=[…])"
        elif len(call.args) > names.count(",") + 1:
            hint = ". A vector is written as one list, as in [1, 2, 3]"
        raise DrawcheckError(f"{error}; the form is {name}({names}){hint}") from None
    # A covariance that is written out is meant as it stands.
    if "allow_singular" in form.parameters:
        given.setdefault("allow_singular", True)
    try:
        if name == "multinomial":
            require_sum_of_one(given["p"])
        with warnings.catch_warnings():
            # The sum has been checked, so what SciPy warns of is rounding.
            warnings.filterwarnings("ignore", ".*do not sum to 1", FutureWarning)
            return build(**given)
    except (TypeError, ValueError, IndexError, OverflowError) as error:
        raise DrawcheckError(f"impossible parameters in {name}: {error}") from None


def scipy_law(call: Call) -> Any:
    """The frozen SciPy distribution that a parsed expression names."""
    name = call.name.removeprefix("scipy.").removeprefix("stats.")
    known = {key: thing for key, thing in vars(stats).items() if isinstance(thing, CLASSIC)}
    others: dict[str, Callable[..., object]] = {"table": _table, "moments": Moments}
    others |= {"margins": Margins, **named_laws()}
    if name not in known and name not in others:
        other = _OTHER_NAMES.get(name.lower())
        offer = f" SciPy calls it {signature(known[other])}." if other else ""
        offer = offer or _OTHER_JOINT.get(name.lower()) or nearest(name, [*known, *others])
        raise DrawcheckError(f"unknown law {name!r}.{offer}")
    if name == "margins":
        args, kwargs = call.resolved(scipy_law)
        return _built(name, Margins, Call(name, tuple(args), kwargs))
    if not _is_numeric([*call.args, *call.kwargs.values()]):
        raise DrawcheckError(f"the parameters of {name} must be numbers")
    if name not in known:
        return _built(name, others[name], call)
    distribution, names = known[name], parameter_names(known[name])
    form = f"SciPy's form is {signature(distribution)}"
    for key in call.kwargs.keys() - set(names):
        raise DrawcheckError(f"{name} has no parameter {key!r}. {form}")
    try:
        return distribution(*call.args, **call.kwargs)
    except (TypeError, ValueError):
        raise DrawcheckError(f"wrong parameters for {name}. {form}") from None


def _parsed(law: str, base: Path) -> object:
    if law.lstrip().startswith(("{", "[")):
        (listed,), _ = Call("", (parse_value(law, "the law"),), {}).resolved(scipy_law)
        return listed
    reference = Reference.parse(law)
    if reference is None:
        return scipy_law(parse_call(law, "the law"))
    call = parse_call(reference.what, "the law")
    found = reference.load(call.name, base)
    if reference.what.endswith(")") or isinstance(found, type):
        args, kwargs = call.resolved(scipy_law)
        with blamed_on(f"the law {law}"):
            return found(*args, **kwargs)
    return found


def resolve_law(law: object, base: Path) -> ClaimedLaw:
    """The object that a law's text stands for. Anything but text is returned as it is."""
    return cast(ClaimedLaw, _parsed(law, base) if isinstance(law, str) else law)
