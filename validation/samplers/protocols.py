"""The forms in which users give a sampler."""

from collections.abc import Callable
from typing import Protocol, TypeGuard

from ..laws.from_scipy.multivariate import family_of


class OldStyleLaw(Protocol):
    def rvs(self, *, size: int, random_state: object) -> object: ...


class NewStyleLaw(Protocol):
    def sample(self, shape: int, /, *, rng: object) -> object: ...

    def icdf(self, p: object, /) -> object: ...


class FrameworkLaw(Protocol):
    """A distribution of PyTorch, NumPyro, distrax and their like."""

    @property
    def sample(self) -> Callable[..., object]: ...

    def log_prob(self, value: object, /) -> object: ...


SamplerLike = Callable[..., object] | OldStyleLaw | NewStyleLaw | FrameworkLaw


def is_old_style(thing: object) -> TypeGuard[OldStyleLaw]:
    return callable(getattr(thing, "rvs", None))


def is_new_style(thing: object) -> TypeGuard[NewStyleLaw]:
    return callable(getattr(thing, "sample", None)) and hasattr(thing, "icdf")


def has_log_prob(thing: object) -> TypeGuard[FrameworkLaw]:
    methods = (getattr(thing, name, None) for name in ("sample", "log_prob"))
    return all(map(callable, methods)) and not isinstance(thing, type)


def is_law_too(sampler: object) -> bool:
    """Whether a sampler says what its law is. Some of SciPy's joint laws have only `rvs`."""
    methods = ("cdf", "pdf", "logpdf", "pmf", "logpmf", "log_prob")
    return bool(family_of(sampler)) or any(hasattr(sampler, name) for name in methods)


def is_sampler(thing: object) -> TypeGuard[SamplerLike]:
    return callable(thing) or is_old_style(thing) or is_new_style(thing) or has_log_prob(thing)
