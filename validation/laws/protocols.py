"""The least that a user's law must have."""

from typing import Any, Protocol

from numpy.typing import NDArray


class ScalarLaw(Protocol):
    """A law of single values. It may also have `sf`, `support`, `pmf` and a quantile function."""

    def cdf(self, x: Any, /) -> Any: ...


class JointLaw(Protocol):
    """A law of vectors. It may also have `margins` and `kendall_tau`."""

    @property
    def dimension(self) -> int: ...

    def rosenblatt(self, points: NDArray[Any], /) -> Any:
        """Each coordinate's CDF given the earlier ones: independent uniforms, for right draws."""


ClaimedLaw = ScalarLaw | JointLaw
