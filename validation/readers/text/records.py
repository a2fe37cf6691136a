"""JSON with objects: JSON Lines, pandas' `to_json` in each orient, and arrays under a key."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain, islice

from ..columns import PATTERN_ROWS, matching, terms
from ..reading import CHUNK, COUNTS_HINT, Blocks, Reading, quote
from .lines import Text, TextRow
from .numbers import ABSENT
from .tabular.rows import read_rows

_Object = Mapping[str, object]
_OBJECTS = re.compile(r'\s*(\[\s*)?\{\s*"')
_STRINGS = re.compile(r'\s*(\[\s*)+"')
# Settings on one line, above something that is not JSON.
_TITLE = re.compile(r"\s*\{.{0,500}\}\s*\n\s*[^\s{\[]")
_BETWEEN = re.compile(r"(?:[\s,\x1e]|```)*")
# Numbers stay text, and are converted like any other cell.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
_SHORT = 100  # items; a longer array is no list of parameters
_TITLE_LINES = 20  # lines that may stand above the JSON
_TOKEN = 16  # characters; an error this near the end of a chunk may be its being cut there


def _decoded(chunks: Iterator[str], line: int, reading: Reading) -> Iterator[object]:
    """The items of one array, or the values that follow one another."""
    text, ended = next(chunks).lstrip(), False
    in_array = text.startswith("[")
    at = int(in_array)
    while True:
        at = _BETWEEN.match(text, at).end()  # type: ignore[union-attr]
        if in_array and text.startswith("]", at):
            in_array, at = False, at + 1
            continue
        try:
            value, end = _DECODER.raw_decode(text, at)
        except json.JSONDecodeError as error:
            cut = error.pos > len(text) - _TOKEN or error.msg.startswith("Unterminated")
            if ended and at == len(text) and not in_array:
                return
            if ended or not cut:
                problem = (
                    "is truncated, or wrong at its end" if cut else f"is not valid ({error.msg})"
                )
                raise reading.error(f"the JSON {problem}.", line + error.lineno - 1) from None
        else:
            whole = text[end - 1] in '"]}'
            if not whole and not in_array:
                raise reading.error(
                    "a bare value follows the JSON. Remove it.", line + text.count("\n", 0, at)
                )
            # A number may go on in the next chunk.
            if whole or ended or end < len(text) - _TOKEN:
                yield value
                at = end
                continue
        line += text.count("\n", 0, at)
        # Doubling keeps the attempts at a large document few.
        parts, size = [text[at:]], 0
        while size <= len(parts[0]) * (len(parts[0]) > CHUNK) and not ended:
            chunk = next(chunks, None)
            ended = chunk is None
            parts.append(chunk or "")
            size += len(parts[-1])
        text, at = "".join(parts), 0


def _fields(value: object, name: str = "") -> dict[str, str]:
    """The cells of a record. What is nested gets a name such as `a.b` or `x[1]`."""
    if isinstance(value, dict):
        if not name and set(map(type, value.values())) == {str}:
            return value
        inner = ((f"{name}.{key}" if name else key, item) for key, item in value.items())
    elif isinstance(value, list):
        inner = ((f"{name}[{index}]", item) for index, item in enumerate(value, 1))
    else:
        return {name: value if isinstance(value, str) else json.dumps(value)}
    found = {}
    for key, item in inner:
        if isinstance(item, str):
            found[key] = item
        else:
            found.update(_fields(item, key))
    return found


def _arrays(document: _Object, name: str = "") -> Iterator[tuple[str, list[object]]]:
    for key, value in document.items():
        if isinstance(value, list):
            yield name + key, value
        elif isinstance(value, dict):
            yield from _arrays(value, f"{name}{key}.")


def _in_order(rows: _Object) -> list[str]:
    """Row numbers that were sorted as text, 0, 1, 10, 100, are put back."""
    keys = list(rows)
    scrambled = all(map(str.isdecimal, keys)) and keys == sorted(keys)
    return sorted(keys, key=lambda key: (len(key), key)) if scrambled else keys


def _table_records(table: Mapping[str, _Object], reading: Reading) -> Iterable[object]:
    """The rows of what pandas writes as {row: {column: value}} or as {column: {row: value}}."""
    inner, keys = next(iter(table.values())), _in_order(table)
    numbered = [all(map(str.isdecimal, part)) for part in (table, inner)]
    if numbered[0] != numbered[1] and len(table if numbered[0] else inner) >= PATTERN_ROWS:
        by_rows = numbered[0]
    elif reading.width in (len(table), len(inner)):
        by_rows = len(table) != reading.width
    else:
        by_rows = len(table) > len(inner)
    if by_rows:
        return map(table.get, keys)
    return ({name: table[name][row] for name in keys} for row in _in_order(inner))


def _array_records(arrays: dict[str, list[object]], reading: Reading) -> Iterable[object]:
    """The rows of a table whose columns are the longest arrays, or are as long as --column's."""
    names = list(arrays)
    asked = [names[i] for term in terms(reading.column, names) for i in matching(term, names)]
    size = max(len(arrays[name]) for name in asked or names)
    # Parameters and shapes are short. Of two long arrays, either may be the draws.
    if not asked and len({n for n in map(len, arrays.values()) if n > _SHORT}) > 1:
        listed = ", ".join(f"{quote(name)} of {len(array):,}" for name, array in arrays.items())
        raise reading.error(f"it has the arrays {listed}. Choose one with --column.")
    kept = {name: array for name, array in arrays.items() if len(array) == size}
    if len(kept) == 1:
        [(name, items)] = kept.items()
        reading.note(f"Read the array {quote(name)}.")
        if items and isinstance(items[0], dict) and not asked:
            return items
    return (dict(zip(kept, row, strict=True)) for row in zip(*kept.values(), strict=True))


def _unpacked(document: _Object, reading: Reading) -> Iterable[object]:
    """The records that one object holds."""
    values, data = list(document.values()), document.get("data")
    # pandas' orients "table" and "split".
    if isinstance(data, list) and isinstance(schema := document.get("schema"), dict):
        index = schema.get("primaryKey")
        index = index if isinstance(index, list) else []
        return ({k: v for k, v in _fields(row).items() if k not in index} for row in data)
    if isinstance(data, list) and document.keys() <= {"data", "index", "columns", "name"}:
        names = document.get("columns")
        if not isinstance(names, list) or len(set(map(str, names))) < len(names):
            return data
        fit = (isinstance(row, list) and len(row) == len(names) for row in data)
        return (dict(zip(map(str, names), row, strict=True)) for row in data) if all(fit) else data
    if all(isinstance(value, str) and value.isdecimal() for value in values):
        if reading.counts:
            return ({"value": value, "count": count} for value, count in document.items())
        if len(values) < PATTERN_ROWS or reading.labels:
            reading.note(COUNTS_HINT)
    table = {key: value for key, value in document.items() if isinstance(value, dict)}
    first = next(iter(table.values()), {})
    alike = sum(inner.keys() == first.keys() for inner in table.values()) == len(document)
    if alike and max(len(table), len(first)) >= PATTERN_ROWS:
        return _table_records(table, reading)
    if (arrays := dict(_arrays(document))) and not all(map(str.isdecimal, document)):
        return _array_records(arrays, reading)
    return map(document.get, _in_order(document)) if len(values) >= PATTERN_ROWS else [document]


def _rows(records: Iterator[object], names: list[str], reading: Reading) -> Iterator[TextRow]:
    """A row for each record, with the `names` that the first few show."""
    numbered = enumerate(map(_fields, records), 1)
    head = list(islice(numbered, min(PATTERN_ROWS, reading.wanted or PATTERN_ROWS)))
    if len(head) > 1 and head[0][1].keys().isdisjoint(head[-1][1]):
        reading.note("Skipped record 1, which has none of the others' fields.")
        del head[0]
    names += dict.fromkeys(name for _, record in head for name in record)
    for number, record in chain(head, numbered):
        if list(record) == names:
            yield TextRow(number, list(record.values()))
        elif any(name.endswith("]") for name in record.keys() - names):
            raise reading.error("its list is longer than those above it.", number)
        else:
            yield TextRow(number, [record.get(name, ABSENT) for name in names])


def _values(text: Text, first: int, reading: Reading) -> Blocks:
    records = _decoded(text.from_line(first, whole=True), first, reading)
    try:
        opening = list(islice(records, 2))
        alone = len(opening) == 1 and text.lines[first].lstrip().startswith("{")
        if alone and isinstance(document := opening.pop(), dict):
            records = iter(_unpacked(document, reading))
        names: list[str] = []
        reading = replace(reading, unit="record", decimal=None)
        yield from read_rows(_rows(chain(opening, records), names, reading), names, reading)
    except RecursionError:
        # In the decoder or after it: newer Pythons decode deeper than their own functions can go.
        raise reading.error("the JSON is nested too deeply.") from None


def read_json(text: Text, reading: Reading) -> Blocks | None:
    for number, line in islice(text.opening_lines(), _TITLE_LINES):
        if line.lstrip().startswith(("{", "[")):
            head = text.starting(number)
            if _TITLE.match(head):
                return None
            if _OBJECTS.match(head) or (reading.labels and _STRINGS.match(head)):
                text.note_start(number, "JSON")
                return _values(text, number, reading)
    return None
