"""A sheet of an .xlsx workbook, written out as tab-separated text for the table reader."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from itertools import islice
from typing import IO, TYPE_CHECKING, Any

from .binary import RAW
from .bytestream import ByteStream, seekable
from .columns import find_sheet
from .reading import Blocks, Reading, quote
from .text.numbers import is_value
from .text.read import read_text

if TYPE_CHECKING:
    from openpyxl.cell import Cell
    from openpyxl.worksheet.worksheet import Worksheet

_PART_LIMIT = 2**26  # bytes of strings or styles, which openpyxl holds in memory
_ROW_LIMIT = 2**20  # Excel's own
_SEARCHED_ROWS = 1000  # a sheet with no number in so many is taken to have none
_BATCH = 512  # rows that are converted together
_AGGREGATE = r"\b(SUM|AVERAGE|MEDIAN|COUNT|MIN|MAX|STDEV|VAR|SUBTOTAL)[A-Z.]*\((\d+,)?"


@contextmanager
def _damage(reading: Reading) -> Iterator[None]:
    """openpyxl passes on whatever its zip and XML parsers raise, and warns about styles."""
    problem = "the workbook is damaged or truncated ({})."
    with reading.catching(problem, Exception), warnings.catch_warnings(action="ignore"):
        yield


def _check_archive(file: IO[bytes], reading: Reading) -> None:
    with zipfile.ZipFile(file) as archive:
        parts = archive.infolist()
    if not any(re.fullmatch(r"xl/workbook\d*\.xml", part.filename) for part in parts):
        raise reading.error(
            "this is a zip archive, and neither a workbook nor an .npz file. Unpack it."
        )
    for part in parts:
        held = part.filename.endswith(".xml") and "worksheets/" not in part.filename
        if held and part.file_size > _PART_LIMIT and "calcChain" not in part.filename:
            raise reading.error(
                f"its part {quote(part.filename)} is over the limit of {_PART_LIMIT >> 20} MiB. "
                "Save the sheet as CSV."
            )


def _rows(sheet: Any) -> Iterator[tuple["Cell", ...]]:
    # Some programs record a wrong size, which would cut the sheet short.
    sheet.reset_dimensions()
    yield from sheet.iter_rows()


def _has_numbers(sheet: "Worksheet") -> bool:
    return any(
        cell.data_type == "f" or (cell.value is not None and is_value(str(cell.value)))
        for row in islice(_rows(sheet), _SEARCHED_ROWS)
        for cell in row
    )


def _choose_sheet(book: Any, reading: Reading) -> "Worksheet":
    sheets: list[Worksheet] = book.worksheets
    if reading.sheet is not None:
        titles = [sheet.title for sheet in sheets]
        return sheets[find_sheet(titles, "sheet", ", ".join(map(quote, titles)), reading)]
    if len(sheets) == 1:
        return sheets[0]
    filled = [sheet for sheet in sheets if _has_numbers(sheet)]
    if len(filled) > 1:
        choices = ", ".join(quote(sheet.title) for sheet in filled)
        raise reading.error(f"several sheets hold numbers: {choices}. Choose one with --sheet.")
    if not filled:
        raise reading.error("found no numbers in any sheet.")
    reading.note(f"Read the sheet {quote(filled[0].title)}, the only one with numbers.")
    return filled[0]


def _as_cell(value: object) -> str:
    """The value with nothing in it that would end a cell or a row."""
    return " ".join(str(value).replace('"', "'").split())


def _written(cell: "Cell", reading: Reading) -> str:
    value = cell.value
    if value is None or value == "":
        # An empty string is how pandas writes NaN. It is a cell, where an untouched one is not.
        return "" if cell.data_type == "n" else "NA"
    if isinstance(value, float):
        return repr(value).replace(".", reading.decimal or ".")
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return _as_cell(value)


def _formula(cell: "Cell", stored: "Cell", reading: Reading) -> str:
    """A formula's stored result, or else its text, which the table reader then refuses."""
    text = _as_cell(getattr(cell.value, "text", cell.value))
    own_column = rf"{_AGGREGATE}\$?{cell.column_letter}\$?\d*:\$?{cell.column_letter}(?![A-Z])"
    if (stored.value is None and stored.data_type == "n") or re.search(own_column, text):
        return text if text.startswith("=") else "=" + text
    reading.note("Read formulas as the results stored in the workbook.")
    return _written(stored, reading)


def _lines(
    sheet: "Worksheet", results: Callable[[], "Worksheet"], reading: Reading
) -> Iterator[str]:
    """One line for each row. `results()` is the sheet again, with values in place of formulas."""
    stored_rows = None
    for index, row in enumerate(_rows(sheet)):
        if index >= _ROW_LIMIT:
            raise reading.error(f"the sheet is over the limit of {_ROW_LIMIT:,} rows.")
        stored = row
        # Most sheets have no formula, and are parsed only once.
        if any(cell.data_type == "f" for cell in row):
            stored_rows = stored_rows or enumerate(_rows(results()))
            stored = next(cells for at, cells in stored_rows if at == index)
        cells = [
            _formula(cell, result, reading) if cell.data_type == "f" else _written(cell, reading)
            for cell, result in zip(row, stored, strict=True)
        ]
        yield "\t".join(cells).rstrip("\t") + "\n"


def read_workbook(source: ByteStream, reading: Reading) -> Blocks:
    if reading.format in RAW:
        raise reading.error(f"this is a workbook or a zip, not raw {reading.format} values.")
    import openpyxl

    with ExitStack() as stack:
        file = stack.enter_context(seekable(source, reading))

        def load(*, results: bool) -> openpyxl.Workbook:
            book = openpyxl.load_workbook(file, read_only=True, data_only=results, keep_links=False)
            return stack.enter_context(closing(book))

        def batch() -> str:
            with _damage(reading):
                return "".join(islice(lines, _BATCH))

        with _damage(reading):
            _check_archive(file, reading)
            sheet = _choose_sheet(load(results=False), reading)
        reading = replace(reading, name=f"{reading.name}, sheet {quote(sheet.title)}", unit="row")
        lines = _lines(sheet, lambda: load(results=True)[sheet.title], reading)
        yield from read_text(iter(batch, ""), reading, "\t", grid=True)
