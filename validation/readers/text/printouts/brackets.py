"""The arrays that languages print, brought to one spelling: numbers in square brackets."""

import re
from collections.abc import Iterable, Iterator

# As in `, dtype=float32`, `, shape=(3,)`, `, device='cuda:0'` and `, grad_fn=<AddBackward0>`.
_KEYWORDS = r"(?:\s*,\s*[a-z_]+=(?:\([^()]*\)|[^\s,()]+))*\s*"
_CALL = r"\b(?:[a-z]+\.)?(?:(?:Device)?[Aa]rray|[Tt]ensor|matrix)"
_JULIA = r"\b(?:(?:Big)?Float\d*|U?Int\d*|Bool|Any|Real|(?:Vector|Matrix)\{\w+\})"
_DRESS = re.compile(
    rf"""
    (?:{_CALL}|\b(?:np|numpy)\.\w+|\bFloat16)\((?P<scalar>[^()\[\],]*){_KEYWORDS}\)
    | (?P<open> {_CALL}\(\s*\[ | {_JULIA}\[ | \b\w+Array\(\d+\)\s\[ | [({{] )
    | (?P<close> (?:;+\s*)?\](?:{_KEYWORDS}\))?;? | [)}}] )
    | \\\n(?P<continued>[^\s,}}]*)   # Mathematica breaks a line inside a number
    | \bIn\s?\[\d+\]:=? | \bjulia>    # the prompt that a session ends with
    """,
    re.VERBOSE,
)
_LONGEST = 400  # characters of any such dress
_GAP = re.compile(r"[\s,]")


def _bare(match: re.Match[str]) -> str:
    lines = "\n" * match[0].count("\n")
    if match["open"] or match["close"]:
        return lines + "[" if match["open"] else "]" + lines
    return (match["scalar"] or match["continued"] or "") + lines


def squared(text: str) -> str:
    return _DRESS.sub(_bare, text) if any(mark in text for mark in "(){};>\\FIBARVM") else text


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
            near = _DRESS.finditer(rest, max(0, cut - _LONGEST))
            cut = next((min(cut, match.start()) for match in near if match.end() > cut), cut)
        if cut > 0:
            yield squared(rest[:cut])
            rest = rest[cut:]
    yield squared(rest)
