"""From the options of `drawcheck lcg` to the expression that names the generator."""

from ....generators.lcg import NAMED_LCGS
from ...core.errors import DrawcheckError, nearest
from ...core.expressions import whole_number
from ...core.options import Options


def lcg_expression(options: Options) -> str:
    """The target that names an LCG, from its parameters or from a well-known name in `a`."""
    a, c, m, x0 = options.a, options.c, options.m, options.x0
    start = [] if x0 is None else [f"x0={x0}"]
    if isinstance(a, str) and a.replace("-", "_").isidentifier() and m is None and c is None:
        if a.lower().replace("-", "_") not in NAMED_LCGS:
            known = nearest(a, NAMED_LCGS) or f" The names are {', '.join(NAMED_LCGS)}."
            raise DrawcheckError(f"no well-known LCG is called {a!r}.{known}")
        return f"{a}({start[0]})" if start else a
    if a is None or m is None:
        raise DrawcheckError(
            "an LCG needs its multiplier a and its modulus m, or a well-known name"
        )
    given = {"a": a, "c": 0 if c is None else c, "m": m}
    return f"lcg({', '.join([f'{k}={whole_number(v, k)}' for k, v in given.items()] + start)})"
