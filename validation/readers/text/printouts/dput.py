"""Vectors, matrices and data frames as R's `dput` and `dump` write them."""

import re
from dataclasses import dataclass, field, replace

from ...reading import WHOLE_LIMIT, Blocks, Reading, quote
from ..lines import Text, TextRow
from ..tabular.rows import read_rows

_OPENING = re.compile(
    r"""\s*(?:[\w.`]+\s*(?:<-|=)\s*)?
    (?= (?:structure|list)\( | c\((?:[^(),]+=\s*)?(?:[-\d"]|NA|NaN|Inf|TRUE|FALSE) )""",
    re.VERBOSE,
)
_TOKEN = re.compile(
    r"""\s*(?:(?P<name>[\w.]+|`[^`]*`|"[^"]*")\s*=\s*)?
    (?:(?P<call>[\w.]+)\( | (?P<close>\)) | "(?P<text>(?:[^"\\]|\\.)*)" | (?P<atom>[^\s,()"]+))
    \s*,?""",
    re.VERBOSE,
)
_DECORATION = re.compile(r"(?<=\d)L$|(?<=^NA)_\w+_$")
_RANGE = re.compile(r"(-?\d{1,10}):(-?\d{1,10})")
_DEEPEST = 20  # calls inside one another; a data frame of factors has 4
# A range is written out, so it is limited as a text of 16 characters a value would be.
_LONGEST_RANGE = WHOLE_LIMIT // 16


@dataclass
class _RCall:
    """An R call such as c(1, a = 2): its arguments, and their names, which may be empty."""

    function: str
    items: list["_RCall | str"] = field(default_factory=list)
    names: list[str] = field(default_factory=list)

    def named(self, *names: str) -> "_RCall | str | None":
        return next((i for n, i in zip(self.names, self.items, strict=True) if n in names), None)


def _atom(text: str) -> "_RCall | str":
    if (ends := _RANGE.fullmatch(text)) and abs(int(ends[2]) - int(ends[1])) < _LONGEST_RANGE:
        first, last = int(ends[1]), int(ends[2])
        step = 1 if first <= last else -1
        items = range(first, last + step, step)
        return _RCall("c", list(map(str, items)), [""] * len(items))
    return _DECORATION.sub("", text) if text[-1] in "L_" else text


def _parsed(source: str, at: int, reading: Reading) -> _RCall:
    stack = [_RCall("")]
    while token := _TOKEN.match(source, at):
        at = token.end()
        if token["close"]:
            done = stack.pop()
            if len(stack) > 1:
                continue
            if rest := source[at:].strip().removesuffix(">").strip():
                raise reading.error(f"{quote(rest)} follows the R object. Write just one.")
            return done
        call = _RCall(token["call"]) if token["call"] else None
        stack[-1].items.append(call or (_atom(token["atom"]) if token["atom"] else token["text"]))
        stack[-1].names.append((token["name"] or "").strip('`"'))
        stack += [call] if call else []
        if len(stack) > _DEEPEST:
            break
    raise reading.error("the R object is truncated or damaged: it has no closing bracket.")


def _cells(value: "_RCall | str | None", reading: Reading) -> list[str]:
    if not isinstance(value, _RCall):
        return [] if value in (None, "NULL") else [str(value)]
    if value.function == "structure" and value.items:
        cells = _cells(value.items[0], reading)
        # A factor holds the places of its values among its levels.
        levels = _cells(value.named("levels", ".Label"), reading)
        known = {str(place): level for place, level in enumerate(levels, 1)}
        return [known.get(cell, cell) for cell in cells]
    if value.function not in ("c", "list"):
        raise reading.error(f"cannot read R's {value.function}(). Save the draws with write.csv.")
    parts = ([item] if isinstance(item, str) else _cells(item, reading) for item in value.items)
    return [cell for part in parts for cell in part]


def _table(value: _RCall, reading: Reading) -> tuple[list[str], list[list[str]]]:
    """The names of the columns, if they have any, and the rows."""
    inner = value.items[0] if value.function == "structure" and value.items else value
    if isinstance(inner, _RCall) and inner.function == "list":
        parts = [_cells(item, reading) for item in inner.items]
        if not any(inner.names):
            return [], parts
        size = max(map(len, parts))
        kept = {n: p for n, p in zip(inner.names, parts, strict=True) if len(p) == size}
        return list(kept), [list(row) for row in zip(*kept.values(), strict=True)]
    cells, sides = _cells(value, reading), _cells(value.named("dim", ".Dim"), reading)
    # R's dimensions are 32-bit integers, so the limit on digits refuses no real matrix.
    if len(sides) > 2 or not all(side.isdecimal() and len(side) < 12 for side in sides):
        raise reading.error("the R array is not a matrix. Write it with one draw a row.")
    rows = min(int(sides[0]), len(cells)) if sides else len(cells)
    labels = value.named("dimnames", ".Dimnames")
    names = _cells(labels.items[-1], reading) if isinstance(labels, _RCall) and labels.items else []
    if rows == 1 and reading.width == 1 and reading.column is None:
        rows = len(cells)
    return names if len(sides) == 2 else [], [cells[row::rows] for row in range(rows)]


def _values(text: Text, first: int, reading: Reading) -> Blocks:
    source = "".join(text.from_line(first, whole=True))
    opening = _OPENING.match(source)
    names, table = _table(_parsed(source, opening.end() if opening else 0, reading), reading)
    rows = (TextRow(number, cells) for number, cells in enumerate(table, 1))
    yield from read_rows(rows, names, replace(reading, unit="row", decimal=None))


def read_dput(text: Text, reading: Reading) -> Blocks | None:
    first = next((n for n, line in text.lines.items() if not line.startswith(">")), None)
    return _values(text, first, reading) if first and _OPENING.match(text.starting(first)) else None
