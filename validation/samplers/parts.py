"""A joint distribution of TensorFlow Probability or distrax, as a law of flat vectors."""

from importlib import import_module
from typing import Any

import numpy as np

from ..core.arrays import Draws
from . import jax


def joined(parts: object) -> Any:
    """The numbers of one structured value, in the order of `jax.tree.leaves`."""
    leaves, arrays = import_module("jax").tree.leaves(parts), import_module("jax.numpy")
    return arrays.concatenate([leaf.ravel() for leaf in leaves])


def splitter(example: object) -> jax.Function:
    """The inverse of `joined`, for values like this one. Floats keep their own precision."""
    leaves, structure = import_module("jax").tree.flatten(example)
    stops = np.cumsum([leaf.size for leaf in leaves])

    def part(row: Draws, like: Draws, stop: int) -> Draws:
        values = row[stop - like.size : stop].reshape(like.shape)
        return values if like.dtype.kind == "f" else values.astype(like.dtype)

    return lambda row: structure.unflatten(
        [part(row, *each) for each in zip(leaves, stops, strict=True)]
    )


class Parts:
    batch_shape = ()

    def __init__(self, joint: Any) -> None:
        self.joint, self.example = joint, joint.sample(seed=jax.key(iter([0])))
        self.event_shape = joined(self.example).shape

    def sample(self, key: object, sample_shape: tuple[int, ...] = ()) -> object:
        parts = self.joint.sample(seed=key, sample_shape=sample_shape)
        return import_module("jax").vmap(joined)(parts)

    def log_prob(self, rows: object) -> object:
        split = splitter(self.example)
        return import_module("jax").vmap(lambda row: self.joint.log_prob(split(row)).sum())(rows)


def in_a_row(thing: Any) -> Any:
    """A joint distribution as `Parts`. Anything else is returned as it is."""
    name = type(thing).__name__
    if name == "Blockwise":
        parts, home = thing.distributions, import_module("tensorflow_probability.substrates.jax")
        listed = isinstance(parts, list | tuple)
        return Parts(home.distributions.JointDistributionSequential(parts) if listed else parts)
    of_distrax = name == "Joint" and hasattr(thing, "log_prob")
    return Parts(thing) if of_distrax or hasattr(thing, "sample_distributions") else thing
