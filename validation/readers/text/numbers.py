"""The ways in which one cell of text can spell a number, or fail to."""

import math
import re

from ..reading import CELL_LIMIT, quote

_MISSING = re.compile(
    r"na|n/a|<na>|null|none|missing|undefined|#n/a|#num!|#div/0!"
    r"|[-+]?(nan([qs]|16|32)?(\(\w*\))?|1\.#(qnan|snan|ind)0*)"
)
_INFINITE = re.compile(r"[-+]?(inf(16|32)?|infinity|∞|1\.#inf0*)")
LOGICAL = {"true": 1, "false": 0}
_INTEGER = re.compile(r"[-+]?\d+")
_DECIMAL = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([ed][-+]?\d+)?")
# Fortran leaves out the letter when an exponent needs three digits.
_BARE_EXPONENT = re.compile(r"([-+]?\d?\.\d+)([-+]\d{3})")
_HEX = re.compile(r"[-+]?0x[0-9a-f]+(?P<float>(\.[0-9a-f]*)?p[-+]?\d{1,4})?")
_SPACED = re.compile(r"[-+]?[1-9]\d{0,2}([ '’]\d{3})+([.,]\d*)?")
GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
# What NumPy 2, PyTorch and Julia put around a scalar.
_WRAPPED = re.compile(r"(?:(?:np|numpy)\.\w+|tensor|float16)\('?([^()']+)'?\)|np\.(true|false)_")
# Mathematica's precision (1.5`20) and exponents (1.5*^-6), and Julia's for a Float32 (1.5f-6).
_PRECISION = re.compile(r"(?<=[\d.])``?[\d.]*")
_EXPONENT = re.compile(r"(?<=[\d.])(?:\*\^|[*×]10\^|f(?=[-+]?\d+$))")
_LOOK_ALIKES = str.maketrans("−–－＋．", "---+.")
OTHER_MARK = {".": ",", ",": "."}
ELLIPSIS = re.compile(
    r"(?<![^\s,;\[])(\.{2,3}|[…⋯⋮⋱]|<<\d+>>)(?![^\s,;\]])|reached getOption|reached 'max'"
)
# Stands for a field that a record does not have.
ABSENT = "\1"
DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?/\d\d?/\d{2,4}|\d\d?\.\d\d?\.\d{4}\b|\d\d?:\d\d")
ABRIDGED = (
    "the printout is abridged, so most of the draws are not in it. Write them all: with "
    "print(x.tolist()) or to_csv in Python, write.csv in R, println(x) in Julia, writematrix in "
    "MATLAB, Export in Mathematica, or JSON.stringify(Array.from(x)) in Node."
)


def bare(cell: str) -> str:
    """The cell in lower case, without what surrounds the number in it."""
    # Excel marks a number kept as text with a leading apostrophe, or as ="...".
    text = cell.strip().removeprefix('="').strip("\"'").strip().lower()
    if wrapped := _WRAPPED.fullmatch(text):
        text = wrapped[1] or wrapped[2]
    return text if text.isascii() else text.translate(_LOOK_ALIKES)


def number(cell: str, mark: str = ".", grouped: bool = False) -> int | float | None:
    """The value of a cell with `mark` as its decimal mark, or None if it is not a number."""
    text = bare(cell)
    if len(text) > CELL_LIMIT:
        return None
    if _MISSING.fullmatch(text) or not text:
        return math.nan
    if _INFINITE.fullmatch(text):
        return -math.inf if text[0] == "-" else math.inf
    if _SPACED.fullmatch(text):
        text = re.sub("[ '’]", "", text)
    elif grouped and GROUPED[mark].fullmatch(text):
        text = text.replace(OTHER_MARK[mark], "")
    if OTHER_MARK[mark] in text:
        return None
    text = text.replace(",", ".")
    if _INTEGER.fullmatch(text):
        return int(text)
    if not _DECIMAL.fullmatch(text) and "x" not in text and ("." in text or "^" in text):
        text = _EXPONENT.sub("e", _PRECISION.sub("", text))
    if _DECIMAL.fullmatch(text):
        return float(text.replace("d", "e"))
    if match := _BARE_EXPONENT.fullmatch(text):
        return float("e".join(match.groups()))
    if match := _HEX.fullmatch(text):
        try:
            return float.fromhex(text) if match["float"] else int(text, 16)
        except OverflowError:
            return None
    return None


def is_missing(cell: str) -> bool:
    return not (text := bare(cell)) or bool(_MISSING.fullmatch(text))


def is_integer(cell: str) -> bool:
    # A count or a row number is never longer, and `int` refuses very long ones.
    return len(cell) < 40 and bool(_INTEGER.fullmatch(cell))


def is_value(cell: str) -> bool:
    """Whether a cell is a draw in some notation. NA is one; an empty cell is not."""
    if not cell:
        return False
    if len(cell) <= CELL_LIMIT and _DECIMAL.fullmatch(cell):
        return True
    return bare(cell) in LOGICAL or any(number(cell, mark, True) is not None for mark in ".,")


def marks_that_fit(cell: str) -> set[str]:
    """The decimal marks with which a cell is a number."""
    return {mark for mark in ".," if number(cell, mark, True) is not None}


def complaint(cell: str) -> str:
    """Why a cell is not a number, and what to do about it."""
    shown = quote(cell)
    if cell == ABSENT:
        return (
            "it lacks a field, or an item of a list, that the others have. Complete or remove it."
        )
    if len(cell) > CELL_LIMIT:
        return f"{shown} is over the limit of {CELL_LIMIT:,} characters for one value."
    if ELLIPSIS.search(cell):
        return ABRIDGED
    if cell.startswith("="):
        return (
            f"{shown} is a formula that sums up the column, or has no stored result. Remove a "
            "summary; to store results, open the workbook in a spreadsheet program and save it."
        )
    if DATE.match(cell):
        return f"{shown} is a date or a time, not a number."
    if marks_that_fit(cell):
        return (
            f"{shown} does not have the decimal mark in use. Correct it, or if it is the others "
            "that were misread, set --decimal."
        )
    if len(parts := cell.split()) > 1 and all(map(is_value, parts)):
        return f"{shown} is several values where one was expected."
    hint = " Remove a footer or a repeated header, or start its line with '# '."
    return f"{shown} is not a number." + (hint if re.search(r"[^\W\d]{3}", cell) else "")
