"""Recognising SciPy's multivariate laws, whose classes are private and have no base in common."""

from collections.abc import Callable
from functools import cache

from scipy import stats


@cache
def families() -> dict[str, Callable[..., object]]:
    """The public objects, such as `stats.dirichlet`, that take parameters and give a frozen law."""
    return {
        name: thing
        for name, thing in vars(stats).items()
        if not isinstance(thing, type | stats.rv_continuous | stats.rv_discrete)
        and (hasattr(thing, "rvs") or hasattr(thing, "logpmf"))
    }


def family_of(thing: object) -> str | None:
    """The public name of a family, or of a frozen law, which holds one of its family's kind."""
    if not type(thing).__module__.startswith("scipy."):
        return None
    kinds = {type(part) for part in (thing, *getattr(thing, "__dict__", {}).values())}
    return next((name for name, family in families().items() if type(family) in kinds), None)
