"""The lines that repeat a run: a shell command, or a Python call."""

import ast
import os
import shlex
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from ..core.options import DEFAULT_ALPHA, OPTIONS, flags_of
from ..laws.partial import Moments

# A dict with more entries, or another literal with more characters, would swamp the line, so it is
# only named.
_MOST_LABELS, _LONGEST_LITERAL = 20, 100
_LAW_METHODS = ("cdf", "pdf", "logpdf", "pmf", "logpmf", "log_prob")


def _quoted(word: str) -> str:
    """One word of a shell command, on one line and with nothing unprintable in it."""
    if word.isprintable():
        # Double quotes keep a dict of labels readable, where no shell gives them a meaning.
        harmless = "'" in word and not set(word) & set('"$`\\!')
        return f'"{word}"' if harmless else shlex.quote(word)
    plain = frozenset(range(32, 127)) - set(b"'\\")
    return "$'" + "".join(chr(b) if b in plain else f"\\x{b:02x}" for b in os.fsencode(word)) + "'"


def command_line(words: Iterable[str]) -> str:
    return " ".join(map(_quoted, words))


def _replayed(given: Mapping[str, object]) -> dict[str, Any]:
    """The options that were given and that change a result, but for the seed."""
    return {
        name: value
        for name, option in OPTIONS.items()
        if option.replayed and name != "seed"
        if _is_given(value := given.get(name)) and (name, value) != ("alpha", DEFAULT_ALPHA)
    }


def shell_line(
    command: str, arguments: Iterable[object], given: Mapping[str, object], seed: int
) -> str:
    """The options among `given` may be as they were typed, or as they were read."""
    words = ["drawcheck", command, *map(str, arguments)]
    for name, value in _replayed(given).items():
        flag = flags_of(name)[0]
        items = map("=".join, value.items()) if isinstance(value, Mapping) else value
        for item in items if OPTIONS[name].repeats else [value]:
            words += [flag] if value is True else [flag, str(item)]
    return command_line([*words, "--seed", str(seed)])


def _code(value: object, nameless: str = "sampler") -> str:
    """How an argument would be typed."""
    # These load SciPy, which a command's own process never needs.
    from ..laws.adapt import law_name
    from ..samplers.distributions import distribution_name, is_distribution
    from .targets import Target

    if isinstance(value, os.PathLike):
        return repr(os.fspath(value))
    if isinstance(value, dict) and len(value) > _MOST_LABELS:
        return "weights"
    if value is None or isinstance(value, str | int | float | dict):
        return repr(value)
    if isinstance(value, list | tuple) and all(callable(v) or isinstance(v, str) for v in value):
        return f"[{', '.join(map(_code, value))}]"
    if isinstance(value, partial):
        words = [_code(value.func, nameless), *(_bound(each, "argument") for each in value.args)]
        words += [f"{key}={_bound(each, key)}" for key, each in value.keywords.items()]
        return f"functools.partial({', '.join(words)})"
    if isinstance(value, Moments):
        return "law" if "values>" in repr(value) else repr(value)
    if hasattr(value, "freeze") and hasattr(value, "name") and getattr(value, "numargs", None):
        return f"scipy.stats.{value.name}"
    if any(hasattr(value, method) for method in _LAW_METHODS):
        name = distribution_name(value) if is_distribution(value) else law_name(value)
        return repr(name) if hasattr(value, "dist") else "law" if " at 0x" in name else name
    name = Target(value).name
    has_no_name = name == "<lambda>" or (name == "draws" and not hasattr(value, "__len__"))
    return nameless if has_no_name else name


def _bound(value: object, name: str) -> str:
    """An argument that `functools.partial` holds: in full if it is a short literal."""
    with suppress(ValueError, SyntaxError):
        if len(text := repr(value)) <= _LONGEST_LITERAL:
            ast.literal_eval(text)
            return text
    return _code(value, name) if callable(value) or isinstance(value, float) else name


def _is_given(value: object) -> bool:
    return bool(value) if isinstance(value, bool | tuple | list | dict) else value is not None


def call_line(
    function: str,
    args: Sequence[object],
    given: Mapping[str, object],
    seed: int,
    alpha: float,
    subject: str | None,
) -> str:
    """`args` go by position, and the options among `given` by name."""
    keywords = _replayed({**given, "law": None, "truth": None, "alpha": None})
    if "sweep" in keywords:
        keywords["sweep"] = OPTIONS["sweep"].read(keywords["sweep"])
    if subject is not None and "only" in given:
        keywords["only"] = [subject]
    keywords["seed"] = seed
    if alpha != DEFAULT_ALPHA:
        keywords["alpha"] = alpha
    args = list(args)
    while args and args[-1] is None and not (len(args) == 1 and "command" in keywords):
        args.pop()
    # What has no name of its own is called after its parameter.
    first = "step" if function == "check_kernel" else "sampler"
    spare = (first, "reference" if function == "assert_same" else "law")
    words = [_code(value, name) for value, name in zip(args, spare, strict=False)]
    words += [f"{key}={_code(value, key)}" for key, value in keywords.items()]
    return f"drawcheck.validation.{function}({', '.join(words)})"
