"""Printouts that name a 16-bit type. Read as doubles, their draws would repeat too often."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...reading import BLOCK, Blocks, Reading
from ..non_draws import opening

_NAMED = re.compile(r"b?[fF]loat16")
# NumPy has no such type. This is the mark that `laws.precision` looks for.
_BFLOAT16 = np.dtype(np.float32, metadata={"bfloat16": True})


def _restored(values: NDArray[Any], name: str) -> NDArray[Any]:
    with np.errstate(over="ignore"):
        if name == "float16":
            return values.astype(np.float16)
        # A bfloat16 is the upper half of a float32.
        bits = values.astype(np.float32).view(np.uint32)
        return ((bits + 0x8000) & 0xFFFF0000).view(_BFLOAT16)


class Half:
    """Looks for the type's name, which NumPy and PyTorch print after the values."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._name: str | None = None

    def watch(self, chunks: Iterable[str]) -> Iterator[str]:
        end = ""
        for chunk in chunks:
            end = end[-len("bfloat16") :] + chunk
            if self._name is None and "t" in end and (found := _NAMED.search(end)):
                self._name = found[0].lower()
            yield chunk

    def restore(self, blocks: Blocks) -> Blocks:
        head, rest = opening(blocks, self._reading)
        name = self._name
        if name:
            self._reading.note(f"Read the values as {name}, as the printout says.")
        for values in chain([head], rest or ()):
            yield _restored(values, name) if name else values
        if self._name != name:
            raise self._reading.error(
                f"it names its type, {self._name}, only after over {BLOCK:,} values. Check the "
                "array itself, with drawcheck's Python function check."
            )
