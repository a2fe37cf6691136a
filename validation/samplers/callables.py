"""Calling a Python sampler, whatever its shape, and checking what comes back."""

import inspect
import math
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, repeat, starmap
from typing import Any, Literal

import numpy as np

from ...generators.meter import Meter
from ..core.arrays import Draws
from ..core.errors import DrawcheckError
from ..core.usercode import blamed_on
from ..core.watch import paced
from . import jax, torch
from .arrays import as_draws, readable, taken
from .frameworks import framework_of, frameworks_near
from .parts import in_a_row
from .protocols import SamplerLike, has_log_prob, is_new_style, is_old_style
from .roles import FORMS, roles_of
from .uniforms import OTHER_GENERATORS

# How code says that it wants another kind of generator. The last is `choice` of a string.
_REFUSAL = re.compile(r"\b(Generator|Random|RandomState)\b|a must be a sequence")

Size = int | tuple[int, ...]


@dataclass(frozen=True)
class Sampler:
    """A user's callable behind one interface."""

    name: str
    function: Callable[..., object]
    # The roles of its arguments, as `roles_of` gives them.
    by_position: tuple[str, ...]
    by_keyword: dict[str, str]
    # The shape of one draw, or None for whatever comes.
    shape: tuple[int, ...] | None = ()
    # What is made for it from a seed or a generator: a JAX key, a PyTorch generator, or the state
    # of PyTorch's global one.
    seeding: Literal["key", "generator", "global"] | None = None
    # Whether it takes its size as a tuple.
    takes_tuple: bool = False
    # Turns what it returns into numbers. The second argument names the origin, for an error.
    read: Callable[[object, str], Draws] = as_draws
    # Whether, with no `shape`, arrays of one number are taken as single values.
    squeezes: bool = True
    # The name of the kind of generator that it needs, once it has refused NumPy's.
    needs: list[str] = field(default_factory=list, compare=False)

    @staticmethod
    def of(thing: SamplerLike, name: str) -> "Sampler":
        """Adapt a callable, or a distribution of SciPy's, PyTorch's or NumPyro's kind."""
        if is_old_style(thing):
            roles = {"size": "size", "random_state": "rng"}
            return Sampler(name, thing.rvs, (), roles, takes_tuple=hasattr(thing, "dist"))
        if has_log_prob(thing):
            thing = in_a_row(thing).sample
        elif is_new_style(thing):
            return Sampler(name, thing.sample, ("size",), {"rng": "rng"})
        if not callable(thing):
            raise DrawcheckError(f"{name} is a {type(thing).__name__}, which cannot be called")
        near = frameworks_near(thing)
        by_position, by_keyword = roles_of(thing, name, bool(near))
        sampler = Sampler(name, thing, tuple(by_position), by_keyword)
        rng_name = sampler.name_of("rng")
        with suppress(KeyError, TypeError, ValueError):
            said = str(inspect.signature(thing).parameters[rng_name].annotation)
            words = set(re.findall(r"\w+", said))
            if "Generator" not in words:
                sampler.needs.extend(k for k in OTHER_GENERATORS if k.rpartition(".")[2] in words)
        if rng_name in jax.KEY_NAMES:
            # It may import JAX only when it is called.
            near.add("jax")
        return _in_framework(sampler, near) if near else sampler

    def takes(self, role: str) -> bool:
        """A sampler that takes a framework's key or generator takes a "seed", and no "rng"."""
        roles = {*self.by_position, *self.by_keyword.values()}
        if self.seeding in ("key", "generator") and role in ("rng", "seed"):
            return role == "seed"
        if self.seeding == "global" and role == "seed":
            return "rng" not in roles
        return role in roles

    @property
    def takes_plain_seed(self) -> bool:
        return self.takes("seed") and not self.seeding

    def name_of(self, role: str) -> str:
        """What the function calls the parameter that has this role."""
        if role not in self.by_position:
            return next((key for key, has in self.by_keyword.items() if has == role), role)
        parameters = list(inspect.signature(self.function).parameters.values())
        plain = [p.name for p in parameters if p.kind <= p.POSITIONAL_OR_KEYWORD]
        return (plain[self.by_position.index(role) :] or [role])[0]

    def scope(self, rng: object) -> AbstractContextManager[None]:
        """The context that the calls from `bound` must run in."""
        return torch.seeded_globally(rng) if self.seeding == "global" else nullcontext()

    def _call(self, source: object, size: Size, meter: Meter | None) -> Callable[[], object]:
        size = (size,) if self.takes_tuple and not isinstance(size, tuple) else size
        values = {"rng": source, "seed": source, "size": size, "meter": meter}
        keywords = {key: values[role] for key, role in self.by_keyword.items()}
        return partial(self.function, *(values[role] for role in self.by_position), **keywords)

    def bound(self, rng: Any, size: Size, meter: Meter | None) -> Callable[[], object]:
        """The call that gives `size` draws, or one draw if the sampler takes no size.

        For a sampler that takes a seed, `rng` is an iterator of seeds. With `seeding` it may be a
        NumPy generator instead.
        """
        if self.seeding == "key":
            return lambda: jax.finished(self._call(jax.key(rng), size, meter)())
        if self.seeding == "generator" and isinstance(rng, Iterator):
            return lambda: self._call(torch.generator(rng), size, meter)()
        if self.seeding == "generator":
            return self._call(torch.generator(rng), size, meter)
        if self.takes_plain_seed:
            return lambda: self._call(next(rng), size, meter)()
        if self.needs and isinstance(rng, np.random.Generator):
            rng = OTHER_GENERATORS[self.needs[0]](rng)
        return self._call(rng, size, meter)

    def returned(self, rng: Any, size: int, meter: Meter | None, asked: Size = 0) -> Any:
        """`size` draws as they come. If it refuses the generator, other kinds are tried.

        `asked` is what the sampler is given as its size, if that is not `size` itself.
        """
        fresh = isinstance(rng, np.random.Generator) and self.takes("rng") and not self.needs
        state, kinds, first = None, list(OTHER_GENERATORS) * fresh, None
        with suppress(NotImplementedError):
            state = rng.bit_generator.state if fresh else None
        while True:
            try:
                with blamed_on(f"the sampler {self.name}"):
                    return self._values(rng, size, asked or size, meter)
            except DrawcheckError as error:
                said = str(error.__cause__)
                # Random's methods take no size, so a TypeError may be a refusal too.
                sized = isinstance(error.__cause__, TypeError) and first and kinds
                if not (fresh and (sized or _REFUSAL.search(said))):
                    raise
                if first is None and ("RandomState" in said or "state" in self.name_of("rng")):
                    kinds.reverse()
                self.needs[:], kinds, first = kinds[:1], kinds[1:], first or error
                if not self.needs:
                    raise first from first.__cause__
            if state is not None:
                rng.bit_generator.state = state

    def draw(self, rng: object, size: int, meter: Meter | None) -> Draws:
        """Exactly `size` draws."""
        if not (self.takes_tuple and self.shape and self.takes("size")):
            return self._shaped(self.returned(rng, size, meter), size)
        # Some take the shape of the whole result, and some leave the shape of a draw out of it.
        rng = repeat(next(rng)) if isinstance(rng, Iterator) else rng
        try:
            return self._shaped(self.returned(rng, size, meter), size)
        except DrawcheckError:
            with suppress(DrawcheckError):
                return self._shaped(self.returned(rng, size, meter, (size, *self.shape)), size)
            raise

    def draw_often(self, rng: object, size: int, calls: int) -> list[Draws]:
        """The draws of so many calls, each of which is checked at less cost than by `draw`."""
        found = [first := self.draw(rng, size, Meter()).copy()]
        is_simple = self.read is as_draws and not (self.takes_tuple and self.shape)
        if not (is_simple and self.takes("size")):
            return [first, *(self.draw(rng, size, Meter()).copy() for _ in range(calls - 1))]
        with blamed_on(f"the sampler {self.name}"), self.scope(rng):
            call, form = self.bound(rng, size, Meter()), (first.dtype, first.shape)
            for _ in paced(range(calls - 1)):
                values = call()
                if type(values) is not np.ndarray or (values.dtype, values.shape) != form:
                    values = self._shaped(_listed(values, size), size)
                found.append(values.copy())
        return found

    def _shaped(self, values: object, size: int) -> Draws:
        who = f"the sampler {self.name}"
        with blamed_on(who), readable(f"{who} returned"):
            draws = self.read(values, f"{who} returned")
        own = self.shape
        if own is None:
            wide = draws.size > size or not self.squeezes
            own = draws.shape[1:] if draws.shape[:1] == (size,) and wide else ()
        shape = (size, *own)
        if draws.shape != shape and np.squeeze(draws).shape != tuple(k for k in shape if k != 1):
            raise self._misshapen(draws, size)
        return draws.reshape(shape)

    def _values(self, rng: object, size: int, asked: Size, meter: Meter | None) -> Any:
        sized, given_seeds = self.takes("size"), isinstance(rng, Iterator)
        if self.seeding == "key" and not sized and not given_seeds:
            return jax.for_each_key(lambda key: self._call(key, size, meter)(), rng, size)
        if self.seeding == "global" and not sized and given_seeds and size > 1:
            return [self._values(rng, 1, 1, meter)[0] for _ in paced(range(size))]
        with self.scope(rng):
            call = self.bound(rng, asked, meter)
            return _listed(call() if sized else self._one_by_one(call, size), size)

    def _misshapen(self, draws: Draws, size: int) -> DrawcheckError:
        got = {0: "a single value", 1: f"{draws.size:,} values"}.get(
            draws.ndim, f"an array of shape {draws.shape}"
        )
        wanted = f"shape {(size, *self.shape)}" if self.shape else f"{size:,}"
        hint = ""
        if not draws.ndim and (size_name := self.name_of("size")) != "size":
            hint = (
                f". It was given that number as `{size_name}`; if that is a parameter of "
                f"the law, set it by name, as in {self.name.partition('(')[0]}"
                f"({size_name}=…)"
            )
        return DrawcheckError(
            f"the sampler {self.name} returned {got} when asked for {wanted}{hint}"
        )

    def _one_by_one(self, call: Callable[[], object], size: int) -> object:
        first = call()
        if isinstance(first, Iterator):
            return first
        # A label may be a tuple.
        counted = self.shape is not None and self.read is as_draws
        count = as_draws(first, f"the sampler {self.name} returned").size if counted else 0
        if counted and count != math.prod(self.shape or ()):
            raise DrawcheckError(
                f"the sampler {self.name} takes no size, so it must return one draw a call; it "
                f"returned {count:,} values. A sampler is called as {FORMS}"
            )
        return taken(chain([first], starmap(call, repeat(()))), size)


def _listed(values: object, size: int) -> object:
    return taken(values, size) if isinstance(values, Iterator) else values


def _trial(sampler: Sampler) -> BaseException | None:
    """What goes wrong in one small call, if anything."""
    rng = iter((1, 2)) if sampler.takes_plain_seed else np.random.default_rng(0)
    try:
        with blamed_on(sampler.name):
            sampler._values(rng, 2, 2, Meter())
    except DrawcheckError as error:
        return error.__cause__ or error
    return None


def _in_framework(sampler: Sampler, near: set[str]) -> Sampler:
    """Find by trial whether `rng` is a NumPy generator, a JAX key or a PyTorch generator."""
    function = getattr(sampler.function, "func", sampler.function)
    native = framework_of(function)
    # A trial would compile the sampler of a distribution once more, which can take many seconds.
    owner = getattr(function, "__self__", None)
    native = "jax" if has_log_prob(owner) and framework_of(owner) == "jax" else native
    if native or sampler.name_of("size") in ("shape", "sample_shape"):
        sampler = replace(sampler, takes_tuple=True)
    if not sampler.takes("rng") and not sampler.takes("seed"):
        return _with_global(sampler) if "torch" in near else sampler
    if native == "jax":
        return replace(sampler, seeding="key")
    others = [replace(sampler, seeding="key")] * ("jax" in near)
    others += [replace(sampler, seeding="generator")] * ("torch" in near)
    with torch.seeded_globally(iter([0])) if "torch" in near else nullcontext():
        if (fault := _trial(sampler)) is not None:
            faults = [_trial(other) for other in others]
            if None in faults:
                return others[faults.index(None)]
            # All fail. The error worth showing is not the one about the type of the generator.
            refused = isinstance(fault, TypeError) and not isinstance(faults[0], ImportError)
            return others[0] if refused else sampler
    return _with_global(sampler) if "torch" in near and sampler.takes("rng") else sampler


def _with_global(sampler: Sampler) -> Sampler:
    """The sampler with PyTorch's global generator seeded for it, if it draws from that."""
    with torch.seeded_globally(iter([0])):
        before = torch.global_state()
        fault = _trial(sampler)
        uses_it = fault is not None or torch.global_state() != before
    return replace(sampler, seeding="global") if uses_it else sampler
