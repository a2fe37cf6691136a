"""Validation of parameters, and how they are written in a target expression."""

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np

from ._types import Draws, Floats

# Decimal fractions that sum to 1 on paper miss it by far less than this in floating point.
_SUM_TOLERANCE = 1e-9


def real(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number from `low` to `high`."""
    # float and int are also Real, but are quicker to test for.
    if isinstance(value, bool) or not isinstance(value, (float, int, numbers.Real)):
        raise ValueError(f"{name} must be a number; got {describe(value):.60}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite; got {describe(number)}")
    if not low <= number <= high:
        raise ValueError(f"{name} must be {_between(low, high)}; got {describe(value)}")
    return number


def positive(name: str, value: object) -> float:
    number = real(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be above 0; got {describe(value)}")
    return number


def whole(name: str, value: object, low: float = 0, high: float = math.inf) -> int:
    """An integer from `low` to `high`. A float such as 1e6 will do while it is exact."""
    if isinstance(value, float) and value.is_integer() and abs(value) <= 2**53:
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise ValueError(f"{name} must be an integer; got {value!r:.60}")
    number = int(value)
    if not low <= number <= high:
        raise ValueError(f"{name} must be {_between(low, high)}; got {number}")
    return number


def _between(low: float, high: float) -> str:
    if high == math.inf:
        return f"at least {describe(low)}"
    return f"from {describe(low)} to {describe(high)}"


def choice(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}; got {describe(value):.60}")
    return value


def number_array(name: str, value: object) -> Draws:
    """An array of real numbers, of any shape."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must be numbers, in rows of equal length") from None
    if array.dtype.kind not in "iufb":
        raise ValueError(f"{name} must be real numbers; got {describe(value):.60}")
    return array


def number_list(name: str, value: object) -> Draws:
    """A private copy of a flat list of finite numbers."""
    array = number_array(name, value)
    if array.ndim != 1 or array.size == 0 or not np.isfinite(array).all():
        raise ValueError(f"{name} must be a list of finite numbers; got {describe(value):.60}")
    return array.copy()


def probability_list(name: str, value: object) -> Floats:
    array = number_list(name, value).astype(np.float64)
    if array.min() < 0:
        raise ValueError(f"{name} must not be negative; got {array.min():g}")
    if abs(array.sum() - 1) > _SUM_TOLERANCE:
        raise ValueError(f"{name} must sum to 1, but they sum to {array.sum():.12g}")
    return array


def describe(value: Any) -> str:
    """A parameter as it is typed in a target expression."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(describe, value))}]"
    if hasattr(value, "dist") and hasattr(value, "kwds"):
        words = [describe(each) for each in value.args]
        words += [f"{key}={describe(each)}" for key, each in value.kwds.items()]
        return f"{value.dist.name}({', '.join(words)})"
    if hasattr(value, "xk") and hasattr(value, "pk"):
        return f"rv_discrete(values={describe([value.xk, value.pk])})"
    if hasattr(value, "freeze") and hasattr(value, "name"):
        return f"{value.name}()"
    return str(getattr(value, "__name__", None) or repr(value))
