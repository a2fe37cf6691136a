"""Bracketed arrays: JSON, and what Python, NumPy, PyTorch, Node, Julia and Mathematica print."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

from ...columns import EVERY, PATTERN_ROWS, wrong_columns
from ...reading import LINE_LIMIT, Blocks, Reading, quote
from ..converter import Converter
from ..lines import BLANKS, R_PREFIX, SAMPLE, Text, TextRow, split
from ..numbers import ABRIDGED, ELLIPSIS, is_value
from ..read import read_series, read_text
from ..tabular.rows import read_rows
from .brackets import all_squared, in_named_type, squared

# As in `x = `, `const x = `, `draws: `, `Out[3]: ` and `Out[3]//InputForm= `.
_NAME = re.compile(r"\s*(?:Out\[\d+\](?://\w+)?[:=]|(?:\w+ )?[^\W\d][\w.]* ?[=:])\s*")
_R_LABEL = re.compile(r"\s*\[(\d+,|,\d+)\]")
_CELL = re.compile(r"[^\s,;\[\]]+")
_BETWEEN = re.compile(r"[\s,;`>]*")
_SCALAR = re.compile(r"\s*(tensor|Array|array|np\.\w+)\([^()\[\]]+\)\s*")
_MAPPING = re.compile(r"""\s*(\[\s*)?\{\s*('[^']*'|[^\W\d]\w*):\s""")
_TRAILER = 100  # characters after an array, which are enough to quote in an error
_UNCLOSED = "the array is truncated: it has no closing bracket."


def _opens(line: str, below: str) -> bool:
    """Whether an array of draws starts on a line, which has the line `below` after it."""
    if R_PREFIX.match(line) or _R_LABEL.match(line):
        return False
    name = _NAME.match(line)
    line = line[name.end() if name else 0 :][:SAMPLE].lstrip()
    # What is around the first value may run on to the next line.
    bare, both = squared(line), squared(f"{line}\n{below[:SAMPLE]}")
    next_is_tuple = below.lstrip().startswith("(")
    below, cells = squared(below[:SAMPLE]).strip(), _CELL.findall(bare)
    opened = bare and both.lstrip().startswith("[")
    if not (opened and all(map(is_value, _CELL.findall(both)[:1]))):
        return False
    if not bare.rstrip(" ,;").endswith("]") or len(cells) >= PATTERN_ROWS or not below:
        return not line.startswith("(") or bool(re.match(r"\[+[^\[\]]+,", bare))
    # A short one may be a title, such as `range = [0, 1]` or a shape, `(300, 2)`.
    if line.startswith("("):
        return len(cells) > 1 and next_is_tuple
    return not name or bare.count("[") > bare.count("]")


def _inside(chunks: Iterable[str], reading: Reading) -> Iterator[str]:
    """The text between the brackets of a flat array, with its line breaks."""
    opened = closed = False
    after = ""
    for chunk in chunks:
        if not opened:
            before, bracket, chunk = chunk.partition("[")
            chunk, opened = "\n" * before.count("\n") + chunk, bool(bracket)
        if not closed:
            text, bracket, chunk = chunk.partition("]")
            closed = bool(bracket)
            yield text
        after = (after + chunk).strip()
        if len(after) > _TRAILER:
            break
    if not closed:
        raise reading.error(_UNCLOSED)
    if not _BETWEEN.fullmatch(after):
        raise reading.error(f"{quote(after)} follows the array. Put all the draws in one array.")


class _RowCutter:
    """Cuts nested brackets into rows: the innermost lists, or lists of them that make a draw."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._cells: list[str] = []
        self._starts: list[int] = []  # for each open bracket, the cells that came before it
        # The depth at which a list is a row, the size of the first list, and the rows so far.
        self._depth = self._innermost = self._count = 0
        self._in_list = False

    def _closed(self) -> TextRow | None:
        depth, width = len(self._starts), self._reading.width
        if not depth:
            raise self._reading.error("a bracket is closed that was never opened.")
        size = len(self._cells) - self._starts.pop()
        self._innermost = self._innermost or size
        if not self._depth:
            too_long = size == self._innermost and (size > width or depth == 1)
            if size == width or too_long or self._reading.column:
                self._depth = depth
            elif len(self._cells) > width or depth == 1:
                raise wrong_columns(range(self._innermost), [], self._reading)
        if depth > self._depth or not self._cells:
            return None
        cells, self._cells = self._cells, []
        self._count += 1
        return TextRow(self._count, cells)

    def _take(self, text: str, bracket: str) -> TextRow | None:
        if ELLIPSIS.search(text):
            raise self._reading.error(ABRIDGED)
        if self._in_list and bracket == "]":
            self._cells += re.split(r"\s*,\s*|\s+", text.strip().removesuffix(",").strip())
        elif not _BETWEEN.fullmatch(text):
            raise self._reading.error(f"{quote(text.strip())} stands outside the rows.")
        if len(self._cells) > LINE_LIMIT:
            raise self._reading.error(f"a row is over the limit of {LINE_LIMIT:,} values.")
        self._in_list = bracket == "["
        if not self._in_list:
            return self._closed()
        self._starts.append(len(self._cells))
        return None

    def cut(self, chunks: Iterable[str]) -> Iterator[TextRow]:
        rest = ""
        for chunk in chunks:
            *parts, rest = re.split(r"([\[\]])", rest + chunk)
            yield from filter(None, map(self._take, parts[::2], parts[1::2]))
            if len(rest) > LINE_LIMIT:
                raise self._reading.error(f"a row is over the limit of {LINE_LIMIT:,} characters.")
        if self._starts:
            raise self._reading.error(_UNCLOSED)
        if not _BETWEEN.fullmatch(rest):
            raise self._reading.error(f"{quote(rest.strip())} follows the array.")


def _without_name(chunks: Iterator[str]) -> Iterator[str]:
    first = next(chunks)
    name = _NAME.match(first)
    yield "\n" * name[0].count("\n") + first[name.end() :] if name else first
    yield from chunks


def _values(text: Text, first: int, chunks: Iterator[str], reading: Reading) -> Blocks:
    reading = replace(reading, decimal=None)
    head = "".join(all_squared(_without_name(iter([text.starting(first)]))))
    chunks = all_squared(_without_name(chunks))
    if semicolons := ";" in head.partition("]")[0]:
        # Julia and MATLAB end a matrix's rows with them.
        rows = str.maketrans({"[": "[[", "]": "]]", ";": "]["})
        chunks = (chunk.translate(rows) for chunk in chunks)
    if semicolons or head.count("[") > 1:
        reading = replace(reading, unit="row")
        return read_rows(_RowCutter(reading).cut(chunks), [], reading)
    head = head.partition("[")[2].partition("]")[0]
    if ELLIPSIS.search(head):
        raise reading.error(ABRIDGED)
    if re.search(r"=\s*\[\s*$", text.lines[first]) and not re.match(r".*\n.*, *\n", head):
        # In a MATLAB script, the lines between the brackets are rows.
        return read_text(chain(["\n" * (first - 1)], _inside(chunks, reading)), reading)
    delimiter = "," if "," in head else BLANKS
    cells = split(head[:SAMPLE].replace("\n", " "), delimiter)
    if reading.width > 1 and reading.column != EVERY and len(cells) != reading.width:
        raise wrong_columns([0], [], reading)
    if reading.column not in (None, "1", EVERY):
        raise reading.error("a flat array has no columns. Leave out --column.")
    converter = Converter(cells, reading)
    return read_series(_inside(chunks, reading), first, delimiter, converter, reading)


def _scalars(chunks: Iterator[str], reading: Reading) -> Blocks:
    return read_text(all_squared(chunks), reading)


def read_array(text: Text, reading: Reading) -> Blocks | None:
    for number, line in text.opening_lines():
        below = next((text.lines[later] for later in text.lines if later > number), "")
        both = f"{line[:SAMPLE]}\n{below[:SAMPLE]}"
        if _MAPPING.match(both) and ("[" in line or not line.rstrip().endswith("}")):
            raise reading.error(
                "this is a printed dict or object. Print only the array of draws, or write JSON, "
                "with json.dumps or JSON.stringify.",
                number,
            )
        if _SCALAR.fullmatch(line):
            return in_named_type(_scalars, text, 1, reading)
        if _opens(line, below):
            text.note_start(number, "array")
            return in_named_type(partial(_values, text, number), text, number, reading)
    # Julia names the type above the values.
    if any(re.search(r"\{Float16[,}].*:$", line) for line in list(text.lines.values())[:3]):
        return in_named_type(read_text, text, 1, reading)
    return None
