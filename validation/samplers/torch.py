"""PyTorch: its generators and its tensors. Nothing here imports it first."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .protocols import BFLOAT16

# Where the Mersenne Twister's words lie in a generator's state, in units of 8 bytes.
_WORDS = slice(3, 627)
# Dask runs shards in threads, which would share the global generator.
_GLOBAL = threading.RLock()


def is_tensor(values: object) -> bool:
    return isinstance(values, getattr(sys.modules.get("torch"), "Tensor", ()))


def as_numpy(tensor: Any) -> NDArray[Any]:
    if tensor.dtype == import_module("torch").bfloat16:
        return as_numpy(tensor.float()).view(BFLOAT16)
    return np.asarray(tensor.numpy(force=True))


def argument(value: list[Any]) -> Any:
    """A list in a target's text, as PyTorch's own functions want it."""
    torch = import_module("torch")
    return torch.tensor(value, dtype=torch.get_default_dtype())


def generator(source: Any) -> Any:
    """A generator at `manual_seed(seed)` for the next of some seeds, or else at a fresh state."""
    made = import_module("torch").Generator()
    if isinstance(source, Iterator):
        return made.manual_seed(next(source))
    # A seed counts for 32 bits alone, and in a long run some would recur: fill the whole state.
    words = (source.random(_WORDS.stop - _WORDS.start) * 2**32).astype(np.uint64)
    state = made.manual_seed(int(words[0])).get_state()
    known = state.numpy().view(np.uint64)[_WORDS]
    if known[0] == words[0]:
        known[:] = words
    return made.set_state(state)


def global_state() -> bytes:
    return bytes(import_module("torch").get_rng_state().numpy())


@contextmanager
def seeded_globally(source: Any) -> Iterator[None]:
    """Lend the global generator a state from `source`, and then give the user's back."""
    torch = import_module("torch")
    with _GLOBAL:
        users = torch.get_rng_state()
        torch.set_rng_state(generator(source).get_state())
        try:
            yield
        finally:
            torch.set_rng_state(users)
