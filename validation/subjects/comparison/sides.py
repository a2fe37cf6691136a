"""One of two targets, as rows of numbers: what form its draws have, and the draws themselves."""

import math
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from enum import Enum
from functools import partial
from typing import Any

import numpy as np

from ....generators.meter import Meter
from ...core.options import Options
from ...engine.driver import blaming_the_reference
from ...readers.columns import terms
from ...running.context import Context
from ...running.feeds import Feed, open_feed
from ...running.pilots import PILOT_SHARD, are_numbers, first_draws, first_words, head
from ...running.targets import READING_OPTIONS, Live, Target
from ...samplers.arrays import readable
from ...samplers.labels import Coder, rows_of
from ...samplers.objects import Form, form_of
from ...samplers.records import by_field, columns, fields, items, listed

# However wide the draws, the default is no fewer than this.
_FEWEST_ROWS = 128


def as_side(target: Target) -> Target:
    """The target, without the options for reading files unless it is one."""
    return target if target.has_length else target.but(**dict.fromkeys(READING_OPTIONS))


def _like(draws: object, options: Options) -> Coder:
    """How a file would hold such draws, or those of its named columns."""
    named = tuple(terms(options.column))[: -1 if options.counts else None]
    if draws is None:
        return Coder(
            np.asarray, names=named * (len(named) > 1), numeric=None, cells=len(named) or 1
        )
    first = next(iter(listed(draws)), "")
    record = fields(first) or dict(enumerate(() if isinstance(first, str) else items(first) or ()))
    names = tuple(key for key in record if isinstance(key, str))
    names = named if set(named) == set(names) else names
    parts = by_field(draws, names or list(record)) if record else [listed(draws)]
    # Only the first values of each part are read, to save time.
    worded = [any(isinstance(x, str | Enum) for x in part[:999]) for part in parts]
    numeric = [j for j, words in enumerate(worded) if not words]
    return Coder(np.asarray, None, names, numeric, len(parts))


def _is_named(draws: object) -> bool:
    first = columns(draws) or (fields(draws[0]) if isinstance(draws, list) and draws else None)
    return any(isinstance(key, str) for key in first or ())


def coded(targets: Sequence[Target], context: Context) -> tuple[list[Target], Form | None]:
    """The target and its reference, read through one form unless their draws are plain numbers."""
    found, pilots = list(targets), list[Any]([None, None])
    for side in (1, 0):
        if targets[side].kind != "data":
            with blaming_the_reference(side > 0):
                found[side], pilots[side] = first_draws(targets[side], context)
    other = next((each for each in pilots if each is not None), None)
    plain = other is not None and not _is_named(other)
    if plain and all(are_numbers(x) for x in pilots if x is not None):
        return found, None
    with readable("the targets give"):
        coders = [
            _like(other, each.options) if each.kind == "data" else Coder(np.asarray)
            for each in found
        ]
        for side, target in enumerate(found):
            if target.kind == "data":
                pilots[side] = first_words(target, coders[side], other is not None)
        known = [each for each in pilots if each is not None]
        if all(map(are_numbers, known)) and not (len(known) == 2 and all(map(_is_named, known))):
            return found, None
        form = form_of([head(each) for each in known])
    coders = [replace(coder, encode=partial(rows_of, form)) for coder in coders]
    return [replace(t, coder=coder) for t, coder in zip(found, coders, strict=True)], form


def shape_of(target: Target, context: Context) -> tuple[int, ...] | None:
    """The shape of one draw. A file does not tell, unless several of its columns are named."""
    producer = target.resolve()
    if isinstance(producer, Live):
        rng = producer.source.open(context.seeds(PILOT_SHARD))
        return replace(producer.sampler, shape=None).draw(rng, 3, Meter()).shape[1:]
    if target.kind == "data":
        columns = (target.options.column or "").count(",") + (not target.options.counts)
        return (columns,) if columns > 1 else None
    if not hasattr(target.thing, "__len__"):
        return None
    with closing(producer.open(0, 0).blocks) as blocks:
        return next(blocks).shape[1:]


def open_side(target: Target, shape: tuple[int, ...], default: int, context: Context) -> Feed:
    """`shape` is the target's own, or the other's if it does not tell."""
    width = math.prod(shape)
    producer = replace(target, width=width).resolve()
    if isinstance(producer, Live):
        producer = replace(producer, sampler=replace(producer.sampler, shape=shape))
    if shape:
        # A vector has some hundred views, however short it is.
        default = max(_FEWEST_ROWS, min(2 * default // width, default // 8))
    return open_feed(producer, target.options.draws, default, context, shape)
