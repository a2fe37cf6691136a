"""A Markov kernel as a sampler: each draw is a fresh start, moved by a few steps."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...generators.meter import Meter
from ..core.arrays import Draws
from ..core.errors import DrawcheckError
from ..core.usercode import blamed_on
from ..core.watch import paced
from . import jax
from .arrays import untensored
from .callables import Sampler
from .frameworks import frameworks_near
from .roles import likely_role
from .uniforms import SeedSource

_FORMS = "step(rng, x) for one state, step(rng, x, size) for many, or step(key, x) in JAX"
# A step is given no fewer states than this, since an ensemble moves each by way of the others.
_FEWEST = 256


def as_states(values: object, who: str) -> Draws:
    """A copy, since a step may change its argument, or hand back the same buffer every time."""
    return np.array(untensored(values))


@dataclass(frozen=True)
class Kernel:
    name: str
    step: Callable[..., object]
    start: Sampler
    steps: int

    @cached_property
    def _parameters(self) -> tuple[str, str | None]:
        """The names of its source of randomness, and of its size if it takes one."""
        try:
            first, state, *rest = inspect.signature(self.step).parameters.values()
        except (TypeError, ValueError):
            raise DrawcheckError(f"{self.name} is no Markov step, which is {_FORMS}") from None
        named = [p for p in rest if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
        others = [p.name for p in named if p.default is p.empty or p.name == "size"]
        roles = [likely_role(name) for name in (state.name, *others)]
        if roles[0] in ("rng", "seed") or state.name == "size" or roles[1:] not in ([], ["size"]):
            raise DrawcheckError(
                f"cannot tell how to call {self.name}. A step is {_FORMS}; give any other argument "
                "by name, as in step(scale=0.5)"
            )
        return first.name, others[0] if others else None

    @cached_property
    def _takes_key(self) -> bool:
        """By its name, or else by trial, since `rng` is a common name for a key."""
        named = self._parameters[0] in jax.KEY_NAMES
        if named or "jax" not in frameworks_near(self.step):
            return named
        try:
            self._stepped(rng := np.random.default_rng(0), self._starts(rng, _FEWEST), False)
        except (TypeError, AttributeError):
            return True
        return False

    @cached_property
    def _for_each_key(self) -> Callable[[np.random.Generator, Draws], object]:
        return jax.for_each_state(self.step)

    def _starts(self, rng: np.random.Generator, size: int) -> Draws:
        if self.start.takes_plain_seed:
            seeds = SeedSource().open(np.random.SeedSequence(int(rng.integers(2**63))))
            return self.start.draw(seeds, size, Meter())
        return self.start.draw(rng, size, Meter())

    def _stepped(self, rng: np.random.Generator, states: Draws, keyed: bool) -> object:
        if size := self._parameters[1]:
            return self.step(jax.key(rng) if keyed else rng, states, **{size: len(states)})
        if keyed:
            return self._for_each_key(rng, states)
        if states.ndim == 1:
            return [self.step(rng, state) for state in paced(states.tolist())]
        return [as_states(self.step(rng, state), "") for state in paced(states)]

    def path(self, rng: np.random.Generator, size: int) -> Iterator[Draws]:
        """At least `size` starting states, and then the states after each step."""
        yield (states := self._starts(rng, max(size, _FEWEST)))
        for _ in paced(range(self.steps)):
            with blamed_on(f"the sampler {self.name}"):
                returned = self._stepped(rng, states.copy(), self._takes_key)
            try:
                moved = as_states(returned, "")
            except ValueError:
                moved = np.array(None)
            if moved.squeeze().shape != states.squeeze().shape or moved.flat[0] is None:
                raise DrawcheckError(
                    f"the sampler {self.name} must return the new state alone, in the shape of the "
                    f"one it is given. A step is {_FORMS}"
                )
            yield (states := moved.reshape(states.shape))

    def __call__(self, rng: np.random.Generator, size: int) -> Draws:
        for states in self.path(rng, size):
            last = states[:size]
        return last
