"""Generators and keys of NumPy, JAX and PyTorch that now and then give a chosen word."""

from functools import cache
from importlib import import_module
from typing import Any, NamedTuple, Protocol

import numpy as np

from .....generators._jit import kernel
from .....generators.bridge import Bridge, Outputs
from ....core.arrays import Words
from ....core.errors import DrawcheckError
from ....samplers import torch
from .attempt import FIRST_CALL

# The state: the seed, the words given so far, and the pattern. The word at `_PLACE` is forced, and
# each of the others with a chance of `_CHANCE` in 256.
_SEED, _USED, _WORD, _LOW, _BITS, _PLACE, _CHANCE = range(7)
_ONES = 2**64 - 1
# Where many words are forced, it is one in so many.
_MANY = 8


class Pattern(NamedTuple):
    """A forced word has this one's bits at its high end, or at its low end."""

    name: str
    word: int
    low: bool = False
    # The bits that a uniform is made of, for a generator that does not know what is asked of it.
    width: int = 64

    def mask_and_value(self, bits: int, width: int) -> tuple[int, int]:
        """Which bits of a word of this width are forced, and to what."""
        bits = min(bits, width)
        mask = 2**bits - 1 << (0 if self.low else width - bits)
        return mask, self.word >> 64 - width & mask


PATTERNS = (
    Pattern("a uniform at or near 0", 0),
    Pattern("a uniform near 1", _ONES),
    Pattern("a uniform at or just above 1/2", 2**63),
    Pattern("a uniform just below 1/2", 2**63 - 1),
    Pattern("a word whose low bits are all 0", 0, low=True),
    Pattern("a word whose low bits are all 1", _ONES, low=True),
)


@kernel
def _mixed(x: np.uint64) -> np.uint64:
    """SplitMix64's output function."""
    x = (x ^ x >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ x >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return x ^ x >> np.uint64(31)


@kernel
def _next(w: Words, width: int) -> np.uint64:
    """A word of `width` bits from SplitMix64, with the pattern in it if it is forced."""
    place, spare = w[_USED], np.uint64(64 - width)
    w[_USED] += np.uint64(1)
    word = _mixed(w[_SEED] + place * np.uint64(0x9E3779B97F4A7C15))
    if place != w[_PLACE] and _mixed(word) >> np.uint64(56) >= w[_CHANCE]:
        return word >> spare
    free = np.uint64(64) - min(w[_BITS], np.uint64(width))
    mask = ~np.uint64(0) >> free if w[_LOW] else ~np.uint64(0) << free >> spare
    return np.uint64(word >> spare & ~mask | w[_WORD] >> spare & mask)


def _uint64(w: Words) -> np.uint64:
    return _next(w, 64)


def _uint32(w: Words) -> np.uint64:
    return _next(w, 32)


def _double(w: Words) -> np.float64:
    return _next(w, 53) * 2.0**-53


class Forcer(Protocol):
    """By chance, a word would have `bits` bits of a pattern at least once in 2**bits."""

    patterns: tuple[Pattern, ...]
    # The draws of a call in which a single word is forced.
    size: int
    # Whether no call may be longer, since only its first words can be chosen.
    is_short: bool

    def rng(self, seed: int, pattern: Pattern, bits: int, place: int | None = None) -> object:
        """Start afresh, and force the word at `place`, or without one an eighth of all words."""

    @property
    def used(self) -> int:
        """After a call: a word of it is forced with a chance of one in this many places."""


class NumpyForcer:
    patterns: tuple[Pattern, ...] = PATTERNS
    size = FIRST_CALL
    is_short = False

    def __init__(self) -> None:
        self._state = np.zeros(_CHANCE + 1, np.uint64)
        self._rng = np.random.Generator(Bridge(Outputs(_uint64, _uint32, _double), self._state))

    def rng(
        self, seed: int, pattern: Pattern = PATTERNS[0], bits: int = 0, place: int | None = None
    ) -> np.random.Generator:
        forced = (_ONES, 0) if not bits else (_ONES, 256 // _MANY) if place is None else (place, 0)
        self._state[:] = (seed, 0, pattern.word, pattern.low, bits, *forced)
        return self._rng

    @property
    def used(self) -> int:
        return int(self._state[_USED])


# A forcing key is a Threefry key, a chance out of 2**32, and a mask and a value for each width.
_WIDTHS = (8, 16, 32, 64)
_KEY_WORDS = 3 + 4 * len(_WIDTHS)
# A single word is forced in about one draw of so many.
_JAX_PLACES = 4096


@cache
def _forcing_prng() -> object:
    """Threefry, with the pattern handed down to every key that is split or folded from it."""
    random, jnp = import_module("jax.random"), import_module("jax.numpy")

    def threefry(words: Any) -> object:
        return random.wrap_key_data(words[:2], impl="threefry2x32")

    def descended(keys: Any, data: Any) -> object:
        rest = jnp.broadcast_to(data[2:], (*keys.shape, _KEY_WORDS - 2))
        return jnp.concatenate([random.key_data(keys), rest], axis=-1)

    def random_bits(data: Any, width: int, shape: tuple[int, ...]) -> object:
        kind, start = f"uint{width}", 3 + 4 * _WIDTHS.index(width)
        halves = data[start : start + 4].astype(kind)
        mask, value = halves[::2] | halves[1::2] << width // 2
        words = random.bits(threefry(data), shape, kind)
        is_forced = random.bits(threefry(~data), shape, "uint32") < data[2]
        return jnp.where(is_forced, words & ~mask | value, words)

    return import_module("jax.extend.random").define_prng_impl(
        key_shape=(_KEY_WORDS,),
        seed=lambda seed: descended(
            random.key(seed, impl="threefry2x32"), jnp.zeros(_KEY_WORDS, "uint32")
        ),
        split=lambda data, shape: descended(random.split(threefry(data), shape), data),
        fold_in=lambda data, number: descended(random.fold_in(threefry(data), number), data),
        random_bits=import_module("jax").jit(random_bits, static_argnums=(1, 2)),
        name="forcing",
    )


class JaxForcer:
    """Split keys have no order, so for any `place` each word is forced with a small chance.

    That chance makes two forced words in one draw too rare to be counted as a fault.
    """

    patterns: tuple[Pattern, ...] = PATTERNS
    is_short = False

    def __init__(self, width: int) -> None:
        self.size, self.used = max(FIRST_CALL, _JAX_PLACES // width), _JAX_PLACES * width

    def rng(self, seed: int, pattern: Pattern, bits: int, place: int | None = None) -> object:
        forced = [x for width in _WIDTHS for x in pattern.mask_and_value(bits, width)]
        chance = 2**32 // (_MANY if place is None else self.used)
        data = [*divmod(seed, 2**32), chance, *(h for x in forced for h in divmod(x, 2**32)[::-1])]
        return import_module("jax.random").wrap_key_data(
            np.array(data, np.uint32), impl=_forcing_prng()
        )


class TorchForcer:
    """The CPU generator, in a state that is random but for the chosen bits of its first words.

    A float32 is made of the low 24 bits of one word, and a float64 of the low 53 of two.
    """

    patterns = tuple(each._replace(width=width) for each in PATTERNS for width in (24, 53))
    is_short = True
    used = torch.STATE_WORDS - 2

    def __init__(self, width: int) -> None:
        # This leaves about ten words for each value.
        self.size = max(1, 64 // width)
        given = self.rng(0, PATTERNS[1]._replace(width=24), 24, place=1)
        if import_module("torch").empty(2).float().uniform_(generator=given)[1] != 1 - 2**-24:
            raise DrawcheckError("this PyTorch stores its generator's state in an unknown form")

    def rng(self, seed: int, pattern: Pattern, bits: int, place: int | None = None) -> object:
        rng = np.random.default_rng(seed)
        words = rng.integers(2**32, size=torch.STATE_WORDS, dtype=np.uint32)
        places = np.flatnonzero(rng.random(self.used) < 1 / _MANY) if place is None else place
        masks, values = (divmod(x, 2**32) for x in pattern.mask_and_value(bits, pattern.width))
        # A wide pattern spans two words, of which the high half comes first.
        for offset, half in enumerate((0, 1) if pattern.width > 32 else (1,)):
            at = places + offset
            words[at] = words[at] & ~np.uint32(masks[half]) | values[half]
        return torch.generator_of(words)


def forcer_of(seeding: str | None, width: int) -> Forcer:
    """For a sampler that is seeded so, and has so many values in a draw."""
    if seeding is None:
        return NumpyForcer()
    return JaxForcer(width) if seeding == "key" else TorchForcer(width)
