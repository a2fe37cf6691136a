"""The forms in which users give a sampler."""

from collections.abc import Callable
from typing import Any, Protocol, TypeGuard


class OldStyleLaw(Protocol):
    def rvs(self, *, size: int, random_state: Any) -> Any: ...


class NewStyleLaw(Protocol):
    def sample(self, shape: int, /, *, rng: Any) -> Any: ...

    def icdf(self, p: Any, /) -> Any: ...


SamplerLike = Callable[..., Any] | OldStyleLaw | NewStyleLaw


def is_old_style(thing: object) -> TypeGuard[OldStyleLaw]:
    return callable(getattr(thing, "rvs", None))


def is_new_style(thing: object) -> TypeGuard[NewStyleLaw]:
    return callable(getattr(thing, "sample", None)) and hasattr(thing, "icdf")


def is_sampler(thing: object) -> TypeGuard[SamplerLike]:
    return callable(thing) or is_old_style(thing) or is_new_style(thing)
