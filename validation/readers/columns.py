"""Which column of a table holds the draws."""

import unicodedata
from collections.abc import Sequence

from ..core.errors import DrawcheckError, nearest
from .reading import Reading, quote

# As a --column, this reads every cell of a table as one stream.
EVERY = "all"
_LISTED = 12


def label(index: int, names: Sequence[str]) -> str:
    named = index < len(names) and names[index]
    return f"{index + 1} ({quote(names[index])})" if named else str(index + 1)


def listing(indices: Sequence[int], names: Sequence[str]) -> str:
    more = f" and {len(indices) - _LISTED:,} more" if len(indices) > _LISTED else ""
    return ", ".join(label(index, names) for index in indices[:_LISTED]) + more


def several_columns(
    indices: Sequence[int], names: Sequence[str], reading: Reading
) -> DrawcheckError:
    return reading.error(
        f"there are {len(indices):,} columns of data: {listing(indices, names)}. Choose one with "
        f"--column, or read them as one stream with --column {EVERY}."
    )


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def matching(wanted: str, names: Sequence[str]) -> list[int]:
    """Where a name stands: as typed if it can be found so, or else apart from case and spacing."""
    exact = [index for index, name in enumerate(names) if name == wanted]
    return exact or [index for index, name in enumerate(names) if _folded(name) == _folded(wanted)]


def position(wanted: str | None, count: int) -> int | None:
    """The index that a number from 1 stands for, if it is one and is in range."""
    if wanted and wanted.isdecimal() and len(wanted) < 19 and 1 <= int(wanted) <= count:
        return int(wanted) - 1
    return None


def named_column(names: Sequence[str], width: int, reading: Reading) -> int | None:
    """The index of the column that --column asks for, or None for all of them."""
    wanted = reading.column or ""
    found, place = matching(wanted, names), position(wanted, width)
    if len(found) > 1:
        raise reading.error(
            f"columns {listing(found, names)} share a name. Give --column the number of one."
        )
    if found:
        if place not in (None, found[0]):
            reading.note(
                f"Took --column {wanted} as a name: it is column {label(found[0], names)}."
            )
        return found[0]
    if place is not None or wanted == EVERY:
        return place
    if not any(names):
        hint = " They have no names: give a number, from 1."
    elif not wanted.isascii() and reading.encoding is None:
        hint = " If the names look garbled, set --encoding."
    else:
        hint = nearest(wanted, [name for name in names if name.isprintable() and name])
    raise reading.error(
        f"there is no column {quote(wanted)}. The columns are {listing(range(width), names)}.{hint}"
    )
