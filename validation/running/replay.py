"""The Python call that repeats a run."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from ..core.options import DEFAULT_ALPHA, OPTIONS
from ..laws.adapt import law_name
from ..samplers.distributions import distribution_name, is_distribution
from .runner import Settings
from .targets import Target

_MOST_LABELS = 20
_OF_A_LAW = ("cdf", "pdf", "logpdf", "pmf", "logpmf", "log_prob")


def _code(value: Any, nameless: str = "sampler") -> str:
    """How an argument would be typed."""
    if isinstance(value, os.PathLike):
        return repr(os.fspath(value))
    if isinstance(value, dict) and len(value) > _MOST_LABELS:
        return "weights"
    if value is None or isinstance(value, str | int | float | dict):
        return repr(value)
    if isinstance(value, list | tuple) and all(callable(v) or isinstance(v, str) for v in value):
        return f"[{', '.join(map(_code, value))}]"
    if any(hasattr(value, method) for method in _OF_A_LAW):
        name = distribution_name(value) if is_distribution(value) else law_name(value)
        return repr(name) if hasattr(value, "dist") else "law" if " at 0x" in name else name
    name = Target(value).name
    has_no_name = name == "<lambda>" or (name == "draws" and not hasattr(value, "__len__"))
    return nameless if has_no_name else name


def _is_said(value: object) -> bool:
    return bool(value) if isinstance(value, bool | tuple | list | dict) else value is not None


def call_line(
    function: str,
    args: Sequence[object],
    given: Mapping[str, Any],
    settings: Settings,
    subject: str | None,
) -> str:
    """`args` go by position, and the options among `given` by name."""
    names = [name for name, option in OPTIONS.items() if option.scope == "subject"]
    keywords = {k: given[k] for k in names if k not in ("law", "truth") and _is_said(given.get(k))}
    if "sweep" in keywords:
        keywords["sweep"] = OPTIONS["sweep"].read(keywords["sweep"])
    if subject is not None and "only" in given:
        keywords["only"] = [subject]
    keywords["seed"] = settings.seed
    if settings.alpha != DEFAULT_ALPHA:
        keywords["alpha"] = settings.alpha
    args = list(args)
    while args and args[-1] is None and not (len(args) == 1 and "command" in keywords):
        args.pop()
    # What has no name of its own is called after its parameter.
    spare = {"assert_same": ("sampler", "reference")}.get(function, ("sampler", "law"))
    words = [_code(value, name) for value, name in zip(args, spare, strict=False)]
    words += [f"{key}={_code(value)}" for key, value in keywords.items()]
    return f"drawcheck.validation.{function}({', '.join(words)})"
