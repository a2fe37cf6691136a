"""NumPy's .npz archives, whose arrays count as columns or as sheets."""

import math
import zipfile
import zlib
from collections.abc import Generator
from contextlib import ExitStack, closing
from dataclasses import replace

from ..core.errors import nearest
from ..core.words import plural
from .columns import EVERY, matching, position, side_by_side, terms
from .npy import Header, read_array, read_header
from .octets import Octets, seekable
from .reading import CHUNK, Blocks, Reading, even_blocks, quote

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, UnicodeError)


def _chunks(archive: zipfile.ZipFile, member: str) -> Generator[bytes, None, None]:
    with archive.open(member) as file:
        while chunk := file.read(CHUNK):
            yield chunk


def _listed(headers: dict[str, Header]) -> str:
    return ", ".join(f"{quote(name)} of shape {header.shape}" for name, header in headers.items())


def _chosen(headers: dict[str, Header], reading: Reading) -> tuple[list[str], str | None]:
    """The arrays that hold the draws, and what is left of --column to apply inside them."""
    names = list(headers)
    if reading.sheet is not None:
        found = [*matching(reading.sheet, names), position(reading.sheet, len(names))]
        if found[0] is None:
            raise reading.error(
                f"there is no array {quote(reading.sheet)}. The arrays are {_listed(headers)}."
                + nearest(reading.sheet, names)
            )
        return [names[found[0]]], reading.column
    asked = [matching(term, names) for term in terms(reading.column, names)]
    if asked and all(asked):
        return [names[found[0]] for found in asked], None
    # A seed or a parameter is often saved beside the draws.
    filled = [name for name in names if math.prod(headers[name].shape) > 1] or names
    if len(filled) == 1:
        if len(names) > 1:
            reading.note(f"Read the array {quote(filled[0])}, the only one with several values.")
        return filled, reading.column
    vectors = all(len(headers[name].shape) == 1 for name in filled)
    if vectors and reading.column in (None, EVERY) and len(filled) == reading.width:
        return filled, None
    several = ", or one for each number of a draw with --column a,b" if reading.width > 1 else ""
    raise reading.error(f"it has the arrays {_listed(headers)}. Choose one with --sheet{several}.")


def _interleaved(arrays: list[Blocks], reading: Reading) -> Blocks:
    single = replace(reading, width=1, wanted=None)
    for blocks in zip(*(even_blocks(parts, single) for parts in arrays), strict=True):
        yield side_by_side(blocks)


def _read(archive: zipfile.ZipFile, stack: ExitStack, reading: Reading) -> Blocks:
    def opened(name: str) -> tuple[Octets, Header]:
        chunks = stack.enter_context(closing(_chunks(archive, f"{name}.npy")))
        source = Octets(chunks)
        return source, read_header(source, reading)

    def header(name: str) -> Header:
        with closing(_chunks(archive, f"{name}.npy")) as chunks:
            return read_header(Octets(chunks), reading)

    def values(name: str, column: str | None, width: int) -> Blocks:
        shown = f"{reading.name}, array {quote(name)}"
        return read_array(*opened(name), replace(reading, name=shown, column=column, width=width))

    members = [member for member in archive.namelist() if member.endswith(".npy")]
    headers = {name: header(name) for name in (m.removesuffix(".npy") for m in members)}
    names, column = _chosen(headers, reading)
    chosen = {name: headers[name] for name in names}
    shapes = {header.shape for header in chosen.values()}
    if len(names) == 1:
        table = sum(side > 1 for side in shapes.pop()) > 1
        if table and reading.width == 1 and reading.column and column is None:
            raise reading.error(
                f"{_listed(chosen)} is a table. Choose it with --sheet, and then one of its "
                f"columns, or {EVERY}, with --column."
            )
        yield from values(names[0], column, reading.width)
    elif len(names) == reading.width and len(shapes) == 1 and len(shapes.pop()) == 1:
        yield from _interleaved([values(name, None, 1) for name in names], reading)
    else:
        raise reading.error(
            f"a draw needs {plural(reading.width, 'vector')} of one length, not {_listed(chosen)}."
        )


def read_npz(source: Octets, reading: Reading) -> Blocks:
    with seekable(source, reading) as file, ExitStack() as stack:
        try:
            yield from _read(stack.enter_context(zipfile.ZipFile(file)), stack, reading)
        except _DAMAGE as error:
            raise reading.error(f"the archive is damaged or truncated ({error}).") from None
