"""Which of a sampler's parameters is the generator, the seed or the size."""

import inspect
from collections.abc import Callable
from functools import partial

from ..core.errors import DrawcheckError
from .jax import KEY_NAMES

# A parameter with a default is filled in only if it has one of these unambiguous names.
_PLAIN_NAMES = {
    "rng": "rng",
    "generator": "rng",
    "random_state": "rng",
    "seed": "seed",
    "size": "size",
    "sample_shape": "size",
    "meter": "meter",
}
# A required parameter must be filled in, so a likely name will do.
_LIKELY_NAMES = {
    **dict.fromkeys(("g", "gen", "prng", "r", "rand", "random", "rs", "source"), "rng"),
    **dict.fromkeys(("n", "count", "draws", "num", "n_samples", "nsamples", "shape"), "size"),
    **dict.fromkeys(KEY_NAMES, "rng"),
    **_PLAIN_NAMES,
}
FORMS = "f(rng, size), f(size), f(rng) or f()"


def likely_role(name: str) -> str:
    return _LIKELY_NAMES.get(name.lower().strip("_"), "")


def _framework_role(parameter: inspect.Parameter) -> str | None:
    """Outside a framework these names may be a law's parameters, as a gamma's shape is."""
    if parameter.name == "shape" and isinstance(parameter.default, tuple | None):
        return "size"
    return "rng" if parameter.name in KEY_NAMES and parameter.default is None else None


def roles_of(
    function: Callable[..., object], name: str, in_framework: bool
) -> tuple[list[str], dict[str, str]]:
    """The roles to pass by position, and by keyword. Each is "rng", "seed", "size" or "meter"."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return [], {"size": "size"}
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    if not named and any(p.kind is p.VAR_POSITIONAL for p in parameters):
        return ["rng", "size"], {}
    required = [p for p in named if p.default is p.empty]
    roles = {p.name: likely_role(p.name) for p in required}
    if len(required) == 2 and not {"seed", "meter"} & set(roles.values()):
        first, second = roles.values()
        has_size = any(p.name == "size" for p in named if p not in required)
        if first != "size" and second != "rng" and not has_size:
            roles = dict(zip(roles, ("rng", "size"), strict=True))
    unknown = [key for key, role in roles.items() if not role]
    if unknown or len(set(roles.values())) < len(roles):
        example = f"{name.partition('(')[0]}({(unknown or list(roles))[-1]}=…)"
        raise DrawcheckError(
            f"cannot tell what to pass to {name} for ({', '.join(roles)}). A sampler is called as "
            f"{FORMS}; give any other argument by name, as in {example}"
        )
    given = function.keywords if isinstance(function, partial) else {}
    for parameter in (p for p in named if p not in required and p.name not in given):
        after_rng = parameter.name == "n" and list(roles.values()) == ["rng"]
        sizeless = all(p.name != "size" for p in named)
        role = "size" if after_rng and sizeless else _PLAIN_NAMES.get(parameter.name)
        if in_framework:
            role = role or _framework_role(parameter)
        taken = {"rng" if r == "seed" else r for r in roles.values()}
        free = ("rng" if role == "seed" else role) not in taken
        if role and free and parameter.kind is not parameter.POSITIONAL_ONLY:
            roles[parameter.name] = role
    by_position = [roles.pop(p.name) for p in required if p.kind is not p.KEYWORD_ONLY]
    return by_position, roles
