"""One of two targets, as rows of numbers: what form its draws have, and the draws themselves."""

import math
from collections.abc import Hashable
from contextlib import closing
from dataclasses import replace

from ....generators.meter import Meter
from ...running.context import Context
from ...running.feeds import Feed, open_feed
from ...running.targets import READING_OPTIONS, Live, Target
from ...samplers.labels import Coder

_FEWEST_ROWS = 128
# A shard that no run reaches, for draws that are looked at and never judged.
_PILOT = 2**40


def contender(target: Target) -> Target:
    """The target, without the options for reading files unless it is one."""
    return target if target.has_length else target.but(**dict.fromkeys(READING_OPTIONS))


def labels_of(target: Target, context: Context) -> list[Hashable]:
    """Some labels that the target gives, or none if its draws are numbers."""
    giver = target.resolve()
    if isinstance(giver, Live):
        coder = Coder.of_pilot(giver.sampler, giver.source.open(context.seeds(_PILOT)))
        return coder.codes.labels if coder else []
    listed = target.kind == "object" and hasattr(target.thing, "__len__")
    return (
        list(set(target.thing)) if listed and isinstance(next(iter(target.thing), 0), str) else []
    )


def shape_of(target: Target, context: Context) -> tuple[int, ...] | None:
    """The shape of one draw. A file does not tell, unless several of its columns are named."""
    giver = target.resolve()
    if isinstance(giver, Live):
        rng = giver.source.open(context.seeds(_PILOT))
        return replace(giver.sampler, shape=None).draw(rng, 3, Meter()).shape[1:]
    if target.kind == "data":
        columns = (target.options.column or "").count(",") + 1
        return (columns,) if columns > 1 else None
    if not hasattr(target.thing, "__len__"):
        return None
    with closing(giver.open(0, 0).blocks) as blocks:
        return next(blocks).shape[1:]


def open_side(target: Target, shape: tuple[int, ...], default: int, context: Context) -> Feed:
    """`shape` is the target's own, or the other's if it does not tell."""
    width = math.prod(shape)
    giver = replace(target, width=width).resolve()
    if isinstance(giver, Live):
        giver = replace(giver, sampler=replace(giver.sampler, shape=shape))
    if shape:
        default = max(_FEWEST_ROWS, min(2 * default // width, default // 8))
    return open_feed(giver, target.options.draws, default, context, shape)
