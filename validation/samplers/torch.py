"""PyTorch: its generators, tensors and distributions. Nothing here imports it first."""

import math
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..core.arrays import Draws
from ..laws.precision import BFLOAT16

# The size of the state of the Mersenne Twister, which is PyTorch's generator on the CPU.
STATE_WORDS = 624
# Where those words lie in a generator's state, in units of 8 bytes.
_WORDS = slice(3, 3 + STATE_WORDS)
# Where it counts down to the next twist, in units of 4 bytes.
_WORDS_LEFT = 2
# Dask runs shards in threads, which would share the global generator.
_GLOBAL = threading.RLock()

Ends = tuple[ArrayLike, ArrayLike]


def is_tensor(values: object) -> bool:
    return isinstance(values, getattr(sys.modules.get("torch"), "Tensor", ()))


def as_numpy(tensor: Any) -> Draws:
    if tensor.dtype == import_module("torch").bfloat16:
        return as_numpy(tensor.float()).view(BFLOAT16)
    return np.asarray(tensor.numpy(force=True))


def argument(value: list[object] | float) -> object:
    """A list in a target's text, as PyTorch's own functions want it."""
    torch = import_module("torch")
    return torch.tensor(value, dtype=torch.get_default_dtype())


def generator(source: Any) -> Any:
    """A generator at `manual_seed(seed)` for the next of some seeds, or else at a fresh state."""
    made = import_module("torch").Generator()
    if isinstance(source, type(made)):
        return source
    if isinstance(source, Iterator):
        return made.manual_seed(next(source))
    # A seed counts for 32 bits alone, and in a long run some would recur: fill the whole state.
    words = (source.random(STATE_WORDS) * 2**32).astype(np.uint64)
    state = made.manual_seed(int(words[0])).get_state()
    # The layout is private. Where it is another, the state stays that of the seed.
    with suppress(ValueError, IndexError):
        known = state.numpy().view(np.uint64)[_WORDS]
        if known[0] == words[0]:
            known[:] = words
    return made.set_state(state)


def generator_of(words: NDArray[np.uint32]) -> object:
    """A generator whose first 32-bit words are these, but for the last of the `STATE_WORDS`."""
    # The Mersenne Twister tempers each word of its state on the way out, and this undoes it with
    # MT19937's own shifts and masks. Each turn of the loop recovers 7 more bits.
    y = words ^ words >> 18
    y ^= y << 15 & 0xEFC60000
    x = y
    for _ in range(4):
        x = y ^ x << 7 & 0x9D2C5680
    made = import_module("torch").Generator()
    state = made.get_state()
    state.numpy().view(np.uint64)[_WORDS] = x ^ x >> 11 ^ x >> 22
    state.numpy().view(np.int32)[_WORDS_LEFT] = STATE_WORDS
    return made.set_state(state)


def global_state() -> bytes:
    return bytes(import_module("torch").get_rng_state().numpy())


@contextmanager
def seeded_globally(source: object) -> Iterator[None]:
    """Lend the global generator a state from `source`, and then give the user's back."""
    torch = import_module("torch")
    with _GLOBAL:
        users = torch.get_rng_state()
        torch.set_rng_state(generator(source).get_state())
        try:
            yield
        finally:
            torch.set_rng_state(users)


def is_distribution(thing: object) -> bool:
    kinds = sys.modules.get("torch.distributions")
    return kinds is not None and isinstance(thing, kinds.Distribution)


def in_double(array: Any) -> object:
    return array.detach().double() if is_tensor(array) and array.is_floating_point() else array


def _log_prob_anywhere(law: Any, values: Any) -> Any:
    """A private flag turns off a law's validation. If that has failed, give it valid values."""
    try:
        return law.log_prob(values)
    except ValueError:
        torch, inside = import_module("torch"), law.support.check(values)
        whole_draws = inside.reshape(inside.shape + (1,) * len(law.event_shape))
        with seeded_globally(iter([0])):
            allowed = torch.where(whole_draws, values, law.sample())
        return torch.where(inside, law.log_prob(allowed), -math.inf)


@contextmanager
def _doubles_by_default() -> Iterator[None]:
    torch = import_module("torch")
    with _GLOBAL:
        before = torch.get_default_dtype()
        torch.set_default_dtype(torch.float64)
        try:
            yield
        finally:
            torch.set_default_dtype(before)


def log_prob(doubled: object, original: object, points: Draws) -> Draws:
    """In float64, unless the distribution has parts that cannot be, such as a network."""
    torch = import_module("torch")
    tensors = (value for value in vars(original).values() if is_tensor(value))
    device = next((tensor.device for tensor in tensors), None)
    values = torch.tensor(points, dtype=torch.float64, device=device)
    with torch.no_grad():
        # A law may make constants of its own, which must have the type of its parameters.
        for scope in (nullcontext, _doubles_by_default):
            with suppress(RuntimeError), scope():
                return as_numpy(_log_prob_anywhere(doubled, values))
        return as_numpy(_log_prob_anywhere(original, values.to(torch.get_default_dtype())))


def on_doubles(function: Callable[..., object]) -> Callable[[Draws], Draws]:
    return lambda points: as_numpy(function(import_module("torch").tensor(points)))


def transforms(thing: Any) -> list[object]:
    """From free coordinates onto a distribution's support."""
    kinds = import_module("torch.distributions")
    if isinstance(thing, kinds.relaxed_categorical.ExpRelaxedCategorical):
        # It declares all vectors, and has the logarithms of shares alone.
        return [kinds.StickBreakingTransform(), kinds.ExpTransform().inv]
    return [kinds.biject_to(thing.support)]


def on_tensors(function: Callable[..., object], points: Draws) -> object:
    """Call a user's density, which may want a tensor and may return one."""
    try:
        values = function(points)
    except (TypeError, AttributeError, ValueError) as error:
        if "Tensor" not in str(error) and not isinstance(error, AttributeError):
            raise
        values = function(import_module("torch").from_numpy(np.array(points)))
    return as_numpy(values) if is_tensor(values) else values


def ends(thing: Any, ends_of: Callable[[object], Ends], transformed: bool) -> Ends | None:
    """The ends of the support, where a distribution declares a wider one than it has."""
    torch = import_module("torch")
    if isinstance(thing, torch.distributions.VonMises):
        return -math.pi, math.pi
    if isinstance(thing, torch.distributions.Independent):
        return ends_of(thing.base_dist)
    if not transformed or thing.event_shape or not all(t.bijective for t in thing.transforms):
        return None
    both = [torch.tensor(np.array(end, float)) for end in ends_of(thing.base_dist)]
    for step in thing.transforms:
        both = [step(end) for end in both]
    one, other = map(as_numpy, both)
    return np.minimum(one, other), np.maximum(one, other)
