"""Numbers and calls such as `gamma(2.5, scale=2)`, parsed and never evaluated."""

import ast
import math
import operator
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, TypeVar

from .errors import DrawcheckError

T = TypeVar("T")

# Limits that keep any text quick to read. A whole number may be as large as a float.
LONGEST_EXPRESSION = 100_000
_LARGEST_BITS = 1024
_LARGEST_ARRAY = 2**22

_CONSTANTS = {"inf": math.inf, "pi": math.pi, "e": math.e}
_FUNCTIONS: dict[str, Callable[[float], float]] = {
    "sqrt": math.sqrt,
    "exp": math.exp,
    "log": math.log,
}
_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
# NumPy's functions that may be named, each with the number of values that it would make. A term
# that is multiplied by 0 is there to raise TypeError for an argument that is no number.
_ARRAYS: dict[str, Callable[..., float]] = {
    "eye": lambda n: n * n,
    "diag": lambda values: len(values) ** 2,
    "zeros": lambda shape: math.prod(shape) if isinstance(shape, list) else shape,
    "ones": lambda shape: _ARRAYS["zeros"](shape),
    "full": lambda shape, value: _ARRAYS["zeros"](shape) * (1 + 0 * abs(value)),
    "arange": lambda start, stop=0, step=1: abs((stop - start) / step),
    "linspace": lambda start, stop, count: count + 0 * (stop - start),
    "geomspace": lambda start, stop, count: count + 0 * (stop - start),
}
_CARET_OUTSIDE_QUOTES = re.compile(r"""('[^']*'|"[^"]*")|\^""")


@dataclass(frozen=True)
class Call:
    """A name with arguments: numbers, strings, lists, or further calls."""

    name: str
    args: tuple[Any, ...]
    kwargs: dict[str, Any]

    def resolved(self, build: Callable[["Call"], object]) -> tuple[list[Any], dict[str, Any]]:
        """The arguments, with each inner call replaced by what `build` makes of it."""

        def resolve(value: object) -> Any:
            if isinstance(value, list):
                return [resolve(item) for item in value]
            if isinstance(value, dict):
                return {key: resolve(item) for key, item in value.items()}
            return build(value) if isinstance(value, Call) else value

        return resolve(list(self.args)), {key: resolve(v) for key, v in self.kwargs.items()}


def _dotted(node: ast.expr) -> str:
    if isinstance(node, ast.Attribute):
        return f"{_dotted(node.value)}.{node.attr}"
    if isinstance(node, ast.Name):
        return node.id
    raise ValueError("expected a name")


def _arithmetic(node: ast.BinOp, text: str | None) -> int | float:
    left, right = _number(node.left, text), _number(node.right, text)
    grows = isinstance(node.op, ast.Pow) and abs(left) > 1
    if grows and right * math.log2(abs(left)) > _LARGEST_BITS:
        raise OverflowError
    value: int | float = _OPERATORS[type(node.op)](left, right)
    if isinstance(value, complex):
        raise ValueError("the result is not a real number")
    if isinstance(value, int) and value.bit_length() > _LARGEST_BITS:
        raise OverflowError
    return value


def _number(node: ast.expr, text: str | None = None) -> int | float:
    """With the `text` given, a whole number written as `1e30` keeps every digit."""
    match node:
        case ast.Constant(value=float(value)) if text is not None and math.isfinite(value):
            exact = Decimal(ast.get_source_segment(text, node) or value)
            return int(exact) if exact == exact.to_integral_value() else value
        case ast.Constant(value=int(whole)) if not isinstance(whole, bool):
            return whole
        case ast.Constant(value=float(value)):
            return value
        case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
            return _number(node.operand, text) * (-1 if isinstance(node.op, ast.USub) else 1)
        case ast.BinOp() if type(node.op) in _OPERATORS:
            return _arithmetic(node, text)
        case ast.Name(id=name) | ast.Attribute(attr=name) if name in _CONSTANTS:
            return _CONSTANTS[name]
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in _FUNCTIONS:
            return _FUNCTIONS[name](_number(argument))
        case ast.Tuple():
            raise ValueError("write a number without commas, as in 1000000 or 1e6")
        case ast.List():
            raise ValueError("a list is no number, and cannot be repeated with *")
        case ast.Name(id=name):
            raise ValueError(
                f"{name:.40} is not a number; a word goes in quotes, as in '{name:.40}'"
            )
    raise ValueError(f"{ast.unparse(node):.40} is not a number")


def _makes_array(node: ast.AST) -> bool:
    if isinstance(node, ast.BinOp | ast.UnaryOp):
        return any(map(_makes_array, ast.iter_child_nodes(node)))
    return isinstance(node, ast.Call) and _dotted(node.func).removeprefix("np.") in _ARRAYS


def _array(node: ast.expr) -> Any:
    """Arrays such as `eye(3)`, and arithmetic on them."""
    import numpy as np

    if not _makes_array(node):
        return _number(node)
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        return -_array(node.operand)
    if isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
        left, right = (np.asarray(_array(side)) for side in (node.left, node.right))
        with np.errstate(all="raise", under="ignore"):
            exact = isinstance(node.op, ast.Add | ast.Sub)
            return _OPERATORS[type(node.op)](left if exact else left.astype(float), right)
    call = _call(node)
    name = call.name.removeprefix("np.")
    try:
        if call.kwargs or not 0 <= _ARRAYS[name](*call.args) <= _LARGEST_ARRAY:
            raise ValueError(
                f"{name} takes no keywords, and makes {_LARGEST_ARRAY:,} values at most"
            )
        return getattr(np, name)(*call.args)
    except TypeError:
        raise ValueError(f"wrong arguments for {name}") from None


def _labels(node: ast.Dict) -> dict[object, object]:
    keys = [None if key is None else _value(key) for key in node.keys]
    if not all(isinstance(key, str | int | float) for key in keys):
        raise ValueError("a label is a number, or text in quotes")
    if len(set(keys)) < len(keys):
        raise ValueError("name each label once")
    return dict(zip(keys, map(_value, node.values), strict=True))


def _value(node: ast.expr) -> object:
    if _makes_array(node):
        return _array(node).tolist()
    match node:
        case ast.Dict():
            return _labels(node)
        case ast.Constant(value=str() | bool() | None):
            return node.value
        case ast.List() | ast.Tuple():
            return [_value(item) for item in node.elts]
        case ast.Call() if _dotted(node.func) not in _FUNCTIONS:
            return _call(node)
    return _number(node)


def _call(node: ast.expr) -> Call:
    if not isinstance(node, ast.Call):
        return Call(_dotted(node), (), {})
    names = [keyword.arg for keyword in node.keywords]
    if None in names or len(set(names)) < len(names):
        raise ValueError("name each keyword argument once")
    kwargs = {str(keyword.arg): _value(keyword.value) for keyword in node.keywords}
    return Call(_dotted(node.func), tuple(map(_value, node.args)), kwargs)


def _parse(text: str, what: str, read: Callable[[ast.expr, str], T]) -> T:
    if len(text) > LONGEST_EXPRESSION:
        raise DrawcheckError(
            f"{what} is {len(text):,} characters long; the limit is {LONGEST_EXPRESSION:,}"
        )
    source = _CARET_OUTSIDE_QUOTES.sub(lambda m: m[1] or "**", text.strip().replace("−", "-"))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return read(ast.parse(source, mode="eval").body, source)
    except SyntaxError as error:
        reason = "write a percentage as a share, as in 0.01" if source.endswith("%") else error.msg
    except (RecursionError, MemoryError):
        reason = "it is nested too deeply"
    except OverflowError:
        reason = "a number in it is too large"
    except (ValueError, ArithmeticError) as error:
        reason = str(error)
    raise DrawcheckError(f"cannot read {what} {text[:80]!r}: {reason}")


def parse_call(text: str, what: str) -> Call:
    """Read `name` or `name(arguments)`. `what` names the thing in an error."""
    return _parse(text, what, lambda node, _: _call(node))


def parse_value(text: str, what: str) -> Any:
    """Read one value: a number, text in quotes, a list, a dict or a call."""
    return _parse(text, what, lambda node, _: _value(node))


def real_number(value: Any, what: str) -> float:
    """A float from a number, or from text such as `1e-6` or `sqrt(2*e/pi)`."""
    if isinstance(value, str):
        value = _parse(value, what, lambda node, _: _number(node))
    try:
        if not isinstance(value, bool) and math.isfinite(value):
            return float(value)
    except (TypeError, OverflowError):
        pass
    raise DrawcheckError(f"{what} must be a finite number, not {value!r:.60}")


def whole_number(
    value: object, what: str, least: int | None = None, most: int | None = None
) -> int:
    """An integer from a number, or from text such as `1e8`, `2^31-1` or `0x5DEECE66D`."""
    if isinstance(value, str):
        value = _parse(re.sub(r"^0+(?=\d+$)", "", value), what, _number)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise DrawcheckError(f"{what} must be a whole number, not {value!r:.60}")
    number = operator.index(value)
    if least is not None and number < least:
        raise DrawcheckError(f"{what} must be at least {least:,}, not {number:,}")
    if most is not None and number > most:
        raise DrawcheckError(f"{what} must be at most {most:,}")
    return number
