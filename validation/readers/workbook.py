"""A sheet of an .xlsx workbook, written out as tab-separated text for the table reader."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import IO, Any

from ..core.errors import DrawcheckError, nearest
from .binary import RAW
from .columns import matching, position
from .octets import Octets, seekable
from .reading import Blocks, Reading, quote
from .text.numbers import is_value
from .text.read import read_text

_PART_LIMIT = 2**26  # bytes of strings or styles, which openpyxl holds in memory
_ROW_LIMIT = 2**20  # Excel's own
_BATCH = 512
_AGGREGATE = r"\b(SUM|AVERAGE|MEDIAN|COUNT|MIN|MAX|STDEV|VAR|SUBTOTAL)[A-Z.]*\((\d+,)?"


@contextmanager
def _damage(reading: Reading) -> Iterator[None]:
    """openpyxl passes on whatever its zip and XML parsers raise, and warns about styles."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except DrawcheckError:
        raise
    except Exception as error:
        raise reading.error(f"the workbook is damaged or truncated ({error}).") from None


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


def _rows(sheet: Any) -> Iterator[Any]:
    # Some programs record a wrong size, which would cut the sheet short.
    sheet.reset_dimensions()
    rows: Iterator[Any] = sheet.iter_rows()
    return rows


def _has_numbers(sheet: Any) -> bool:
    return any(
        cell.data_type == "f" or (cell.value is not None and is_value(str(cell.value)))
        for row in islice(_rows(sheet), 1000)
        for cell in row
    )


def _choose_sheet(book: Any, reading: Reading) -> Any:
    sheets = book.worksheets
    titles = [sheet.title for sheet in sheets]
    if reading.sheet is not None:
        found = [*matching(reading.sheet, titles), position(reading.sheet, len(titles))]
        if found[0] is None:
            raise reading.error(
                f"there is no sheet {quote(reading.sheet)}. The sheets are "
                f"{', '.join(map(quote, titles))}.{nearest(reading.sheet, titles)}"
            )
        return sheets[found[0]]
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


def _written(cell: Any, reading: Reading) -> str:
    value = cell.value
    if value is None or value == "":
        # An empty string is how pandas writes NaN. It is a cell, where an untouched one is not.
        return "" if cell.data_type == "n" else "NA"
    if isinstance(value, float):
        return repr(value).replace(".", reading.decimal or ".")
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return " ".join(str(value).replace('"', "'").split())


def _formula(cell: Any, stored: Any, reading: Reading) -> str:
    """A formula's stored result, or else its text, which the table reader then refuses."""
    text = " ".join(str(getattr(cell.value, "text", cell.value)).replace('"', "'").split())
    own_column = rf"{_AGGREGATE}\$?{cell.column_letter}\$?\d*:\$?{cell.column_letter}(?![A-Z])"
    if (stored.value is None and stored.data_type == "n") or re.search(own_column, text):
        return text if text.startswith("=") else "=" + text
    reading.note("Read formulas as the results stored in the workbook.")
    return _written(stored, reading)


def _as_text(sheet: Any, results: Any, reading: Reading) -> Iterator[str]:
    """One line for each row. `results()` gives the rows again with values in place of formulas."""
    rows = enumerate(_rows(sheet))
    passed = 0
    while True:
        lines = []
        with _damage(reading):
            for index, row in islice(rows, _BATCH):
                if index >= _ROW_LIMIT:
                    raise reading.error(f"the sheet is over the limit of {_ROW_LIMIT:,} rows.")
                stored = row
                if any(cell.data_type == "f" for cell in row):
                    stored = next(islice(results(), index - passed, None))
                    passed = index + 1
                cells = [
                    _formula(cell, twin, reading)
                    if cell.data_type == "f"
                    else _written(cell, reading)
                    for cell, twin in zip(row, stored, strict=True)
                ]
                lines.append("\t".join(cells).rstrip("\t") + "\n")
        if not lines:
            return
        yield "".join(lines)


def read_workbook(source: Octets, reading: Reading) -> Blocks:
    if reading.format in RAW:
        raise reading.error(f"this is a workbook or a zip, not raw {reading.format} values.")
    import openpyxl

    with ExitStack() as stack:
        file = stack.enter_context(seekable(source, reading))

        def load(*, results: bool) -> Any:
            book = openpyxl.load_workbook(file, read_only=True, data_only=results, keep_links=False)
            return stack.enter_context(closing(book))

        with _damage(reading):
            _check_archive(file, reading)
            sheet = _choose_sheet(load(results=False), reading)
        # Most sheets have no formula, and are parsed only once.
        results = cache(lambda: _rows(load(results=True)[sheet.title]))
        in_sheet = replace(reading, name=f"{reading.name}, sheet {quote(sheet.title)}", unit="row")
        yield from read_text(_as_text(sheet, results, reading), in_sheet, "\t", grid=True)
