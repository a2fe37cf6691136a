"""Pilot draws, taken as they come to learn what form they have. They decide no verdict."""

import re
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import replace
from itertools import chain, islice
from typing import Any, cast

import numpy as np

from ...generators.meter import Meter
from ..core.arrays import Floats
from ..core.errors import DrawcheckError
from ..readers.reading import COUNTS_HINT
from ..readers.text.numbers import is_value
from ..samplers.arrays import as_draws, readable
from ..samplers.labels import Coder
from ..samplers.records import Column, columns, listed
from .context import Context
from .counts import resembles_counts, values_and_counts
from .producers import Live, Stored, take
from .targets import Target

# A shard that no run reaches.
PILOT_SHARD = 2**40
# A field or a label that one draw in 200 has is missed by so many with a chance of about 1e-9.
_DRAWS = 2**12
# Lists of numbers are taken to be all of one length if so many are.
_FEW_DRAWS = 2**8


def are_numbers(values: object) -> bool:
    with suppress(DrawcheckError), readable(""):
        return as_draws(values, "") is not None
    return False


def _repeated(values: object, counts: Column) -> list[object]:
    """Each value of a table once or twice, which is enough to show whether it repeats."""
    pairs = islice(zip(listed(values), counts, strict=False), _DRAWS)
    return [value for value, count in pairs for _ in range(1 + (count != 1))]


def first_draws(target: Target, context: Context) -> tuple[Target, Any]:
    """A target that still has all its draws, and a pilot. It is not for files and programs."""
    producer = target.resolve()
    if isinstance(producer, Live):
        rng = producer.source.open(context.seeds(PILOT_SHARD))
        sampler = replace(producer.sampler, shape=None)
        for size in (3, _FEW_DRAWS, _DRAWS):
            values = sampler.returned(rng, min(size, max(target.options.draws or size, 3)), Meter())
            is_array = hasattr(values, "dtype") or np.isscalar(values)
            if are_numbers(values) and (is_array or size == _FEW_DRAWS or np.size(values) > _DRAWS):
                break
        return target, values
    if isinstance(values := producer.held, Iterator):
        first = take(values, _DRAWS)
        if target.kind == "object":
            target = replace(target, thing=chain(first, values))
        return target, first
    with readable("the draws hold"):
        if target.options.counts:
            return target, _repeated(*values_and_counts(values))
        if isinstance(values, dict) and resembles_counts(values) and not columns(values):
            raise DrawcheckError(f"{target.name}: {COUNTS_HINT}")
    return target, values


def head(values: object) -> Column:
    """Enough draws to choose a form by, evenly spaced, since they may be sorted."""
    own = listed(values)
    return own[:: 1 + len(own) // (4 * _DRAWS)]


def first_words(target: Target, coder: Coder, expected: bool = False) -> list[object] | None:
    """The first draws of a file that can be read twice, if they have words or are `expected`."""
    if not target.has_length or not (target.base / target.thing).is_file():
        return None
    found: list[object] = []

    def keep(values: object) -> Floats:
        found.extend(own := listed(values))
        return np.zeros(len(own))

    producer = cast(Stored, replace(target, coder=replace(coder, encode=keep)).resolve())
    with suppress(DrawcheckError), closing(producer.open(0, 0).blocks) as blocks:
        next(blocks)
    rows = [
        x.values() if isinstance(x, dict) else x if isinstance(x, list) else [x]
        for x in found[:_FEW_DRAWS]
    ]
    # A line that has numbers in it is a form that the readers of numbers know, or refuse.
    pieces = (lambda cell: [cell]) if target.options.column else re.compile(r"[\s,;|()\[\]]+").split
    worded = sum(
        any(isinstance(x, str) and not any(map(is_value, pieces(x))) for x in row) for row in rows
    )
    if not found or not (expected or 2 * worded > len(rows)):
        return None
    # The values of a table of counts stand for draws that repeat.
    return found * 2 if target.options.counts else found
