"""Which columns of a table hold the draws."""

import re
import unicodedata
from collections.abc import Sequence

from ..core.arrays import Draws
from ..core.errors import DrawcheckError, nearest
from ..core.words import plural
from .reading import COUNTS_HINT, Reading, joined, quote

# As a --column, this reads every cell of a table as one stream.
EVERY = "all"
# Fewer rows than this fall into a pattern by chance.
PATTERN_ROWS = 8
_LISTED = 12  # columns in one message
_COUNT = re.compile(r"(?i)counts?(_star)?(\(.*\))?|n|cnt|freq(uency)?|times|tally")


def is_count(name: str) -> bool:
    return bool(_COUNT.fullmatch(name))


def label(index: int, names: Sequence[str]) -> str:
    """A column as messages name it: its number from 1, and its name if it has one."""
    named = index < len(names) and names[index]
    return f"{index + 1} ({quote(names[index])})" if named else str(index + 1)


def listing(indices: Sequence[int], names: Sequence[str]) -> str:
    more = f" and {len(indices) - _LISTED:,} more" if len(indices) > _LISTED else ""
    return ", ".join(label(index, names) for index in indices[:_LISTED]) + more


def side_by_side(columns: Sequence[Draws]) -> Draws:
    """Columns of one length as a flat array, row after row."""
    return joined(columns).reshape(len(columns), -1).T.ravel()


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def matching(wanted: str, names: Sequence[str]) -> list[int]:
    """Where a name stands: as typed if it can be found so, or else apart from case and spacing."""
    exact = [index for index, name in enumerate(names) if name == wanted]
    return exact or [index for index, name in enumerate(names) if _folded(name) == _folded(wanted)]


def position(wanted: str | None, count: int) -> int | None:
    """The index that a number from 1 stands for, if it is one and is in range."""
    # `int` refuses very long numbers.
    if wanted and wanted.isdecimal() and len(wanted) < 19 and 1 <= int(wanted) <= count:
        return int(wanted) - 1
    return None


def find_sheet(names: Sequence[str], noun: str, listed: str, reading: Reading) -> int:
    """The index of the sheet or array that --sheet gives, by its name or its number."""
    wanted = reading.sheet or ""
    found = [*matching(wanted, names), position(wanted, len(names))][0]
    if found is None:
        raise reading.error(
            f"there is no {noun} {quote(wanted)}. The {noun}s are {listed}.{nearest(wanted, names)}"
        )
    return found


def terms(column: str | None, names: Sequence[str] = ()) -> list[str]:
    """What --column lists. A name may hold a comma itself."""
    if column is None:
        return []
    return [column] if matching(column, names) else [term.strip() for term in column.split(",")]


def _find(wanted: str, names: Sequence[str], count: int, reading: Reading) -> list[int]:
    """The columns that one term of --column gives: a name, a number, a list's name or a range."""
    found, place = matching(wanted, names), position(wanted, count)
    if len(found) > 1:
        raise reading.error(
            f"columns {listing(found, names)} share a name. Give --column the number of one."
        )
    if found and place not in (None, found[0]):
        reading.note(f"Took --column {wanted} as a name: it is column {label(found[0], names)}.")
    if found or place is not None:
        return found or [int(wanted) - 1]
    if parts := matching(wanted, [re.sub(r"(\[\d+\])+$", "", name) for name in names]):
        return parts
    first, last = (position(end, count) for end in wanted.partition("..")[::2])
    if first is not None and last is not None and first <= last:
        return list(range(first, last + 1))
    if not any(names):
        hint = " They have no names: give a number, from 1."
    elif not wanted.isascii() and reading.encoding is None and not all(map(str.isascii, names)):
        hint = " If the names look garbled, set --encoding."
    else:
        hint = nearest(wanted, [name for name in names if name.isprintable() and name])
    raise reading.error(
        f"there is no column {quote(wanted)}. The columns are {listing(range(count), names)}.{hint}"
    )


def asked_for(names: Sequence[str], count: int, reading: Reading) -> list[int] | None:
    """The columns that --column names, one for each number of a draw. None if it names none."""
    if reading.column is None or (reading.column == EVERY and not matching(EVERY, names)):
        return None
    wanted = terms(reading.column, names)
    picked = [index for term in wanted for index in _find(term, names, count, reading)]
    if len(picked) != reading.width:
        raise reading.error(
            f"--column picks {plural(len(picked), 'column')}, {listing(picked, names)}, and a "
            f"draw from the law has {plural(reading.width, 'number')}."
        )
    if len(set(picked)) < len(picked):
        raise reading.error(f"--column {quote(reading.column)} names a column twice.")
    return picked


def wrong_columns(data: Sequence[int], names: Sequence[str], reading: Reading) -> DrawcheckError:
    """The error for a table that has more or fewer columns of data than a draw has numbers."""
    count, width = len(data), reading.width
    found = f"there {'is' if count == 1 else 'are'} {plural(count, 'column')} of data"
    if width == 1:
        return reading.error(
            f"{found}: {listing(data, names)}. Choose one with --column, or read them as one "
            f"stream with --column {EVERY}."
        )
    if count > width:
        last = [str(index + 1) for index in data[-width:]]
        example = ",".join(last) if width <= _LISTED else f"{last[0]}..{data[-width] + width}"
        advice = f"Choose {width:,} of them, as in --column {example}, or write one draw a row."
    else:
        advice = "Write one draw a row."
    if width % count == 0 or count % width == 0:
        advice += f" If every {width:,} values in turn make a draw, use --column {EVERY}."
    return reading.error(
        f"a draw from the law has {width:,} numbers, and {found}: {listing(data, names)}. {advice}"
    )


def choose(
    names: Sequence[str],
    count: int,
    data: Sequence[int],
    reading: Reading,
    filled: Sequence[int] | None = None,
) -> Sequence[int]:
    """The columns to read, of `count`. `data` leaves out those of text and of row numbers.

    `filled` are those that are not empty, if any can be.
    """
    if (picked := asked_for(names, count, reading)) is not None:
        return picked
    if reading.counts:
        # Its values may well count up, so only a spare first column with no name is row numbers.
        data = list(range(count) if filled is None else filled)
        data = data[len(data) == reading.width + 1 and not any(names[:1]) :]
        if len(data) != reading.width:
            raise reading.error(
                f"a table of counts needs {reading.width} columns, and it has "
                f"{listing(data, names)}. Name them, with the counts last, as in --column a,count."
            )
        data.sort(key=lambda index: index < len(names) and is_count(names[index]))
        return data
    # A table of counts has a value, a count, and perhaps row numbers.
    if reading.width == 1 and 1 < count <= 3 and any(map(is_count, names)):
        reading.note(COUNTS_HINT)
    if not data:
        raise reading.error(
            f"no column holds draws: {listing(range(count), names)} are text, empty or row "
            "numbers. To read numbers all the same, name their column with --column."
        )
    if len(data) != reading.width and reading.column != EVERY:
        raise wrong_columns(data, names, reading)
    filled = range(count) if filled is None else filled
    if len(data) < len(filled):
        rest = listing(sorted(set(filled) - set(data)), names)
        reading.note(
            f"Read column{'s' * (len(data) > 1)} {listing(data, names)}; left out text or row "
            f"numbers in {rest}."
        )
    return data
