"""What languages print around the numbers of an array: brackets, calls and the name of a type."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np

from ....core.arrays import Draws
from ....laws.precision import BFLOAT16
from ...reading import BLOCK, Blocks, Reading
from ..lines import Text
from ..non_draws import opening

# As in `, dtype=float32`, `, shape=(3,)`, `, device='cuda:0'` and `, grad_fn=<AddBackward0>`.
_KEYWORDS = r"(?:\s*,\s*[a-z_]+=(?:\([^()]*\)|[^\s,()]+))*\s*"
_CALL = r"\b(?:[a-z]+\.)?(?:(?:Device)?[Aa]rray|[Tt]ensor|matrix)"
_JULIA = r"\b(?:(?:Big)?Float\d*|U?Int\d*|Bool|Any|Real|(?:Vector|Matrix)\{\w+\})"
_SYNTAX = re.compile(
    rf"""
    (?:{_CALL}|\b(?:np|numpy)\.\w+|\bFloat16)\((?P<scalar>[^()\[\],]*){_KEYWORDS}\)
    | (?P<open> {_CALL}\(\s*\[ | {_JULIA}\[ | \b\w+Array\(\d+\)\s\[ | [({{] )
    | (?P<close> (?:;+\s*)?\](?:{_KEYWORDS}\))?;? | [)}}] )
    | \\\n(?P<continued>[^\s,}}]*)   # Mathematica breaks a line inside a number
    | \bIn\s?\[\d+\]:=? | \bjulia>    # the prompt that a session ends with
    """,
    re.VERBOSE,
)
_LONGEST = 400  # characters of any match of _SYNTAX
_GAP = re.compile(r"[\s,]")
_HALF = re.compile(r"b?[fF]loat16")


def _bare(match: re.Match[str]) -> str:
    lines = "\n" * match[0].count("\n")
    if match["open"] or match["close"]:
        return lines + "[" if match["open"] else "]" + lines
    return (match["scalar"] or match["continued"] or "") + lines


def squared(text: str) -> str:
    """The text with only numbers and square brackets left, each on the line where it was."""
    # Text with none of these characters, such as JSON, is spared the slow pattern.
    return _SYNTAX.sub(_bare, text) if any(mark in text for mark in "(){};>\\FIBARVM") else text


def all_squared(chunks: Iterable[str]) -> Iterator[str]:
    """`squared` for a text that comes in chunks, which may end anywhere."""
    rest = ""
    for chunk in chunks:
        rest += chunk
        # A program may print its last row and then wait.
        cut = len(rest) if rest.endswith(("]\n", "])\n")) else len(rest) - _LONGEST
        if 0 < cut < len(rest):
            gap = _GAP.search(rest, cut - _LONGEST, cut)
            cut = gap.start() if gap else cut if cut > _LONGEST else 0
            near = _SYNTAX.finditer(rest, max(0, cut - _LONGEST))
            cut = next((min(cut, match.start()) for match in near if match.end() > cut), cut)
        if cut > 0:
            yield squared(rest[:cut])
            rest = rest[cut:]
    yield squared(rest)


def _restored(values: Draws, name: str) -> Draws:
    with np.errstate(over="ignore"):
        if name == "float16":
            return values.astype(np.float16)
        # A bfloat16 is the upper half of a float32. Adding half of the lower rounds it.
        bits = values.astype(np.float32).view(np.uint32)
        return ((bits + 0x8000) & 0xFFFF0000).view(BFLOAT16)


def in_named_type(
    read: Callable[[Iterator[str], Reading], Blocks], text: Text, first: int, reading: Reading
) -> Blocks:
    """What `read` finds from line `first` on, in the 16-bit type that the text names, if any.

    As doubles, such draws would repeat too often. NumPy and PyTorch name the type after the values.
    """
    named = None

    def watched() -> Iterator[str]:
        nonlocal named
        end = ""
        for chunk in text.from_line(first):
            end = end[-len("bfloat16") :] + chunk
            if named is None and "t" in end and (found := _HALF.search(end)):
                named = found[0].lower()
            yield chunk

    head, rest = opening(text.watch(read(watched(), reading)), reading)
    if name := named:
        reading.note(f"Read the values as {name}, as the printout says.")
    for values in chain([head], rest or ()):
        yield _restored(values, name) if name else values
    if named != name:
        raise reading.error(
            f"it names its type, {named}, only after over {BLOCK:,} values. Check the array "
            "itself, with drawcheck's Python function check."
        )
