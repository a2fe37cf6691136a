"""The least that a user's law must have."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from ..core.arrays import Floats


class ScalarLaw(Protocol):
    """A law of single values. It may also have `sf`, `support`, `pmf` and a quantile function."""

    def cdf(self, x: Floats, /) -> Floats | float: ...


class JointLaw(Protocol):
    """A law of vectors. It may also have `margins` and `kendall_tau`."""

    @property
    def dimension(self) -> int: ...

    def rosenblatt(self, points: Floats, /) -> Any:
        """Each coordinate's CDF given the earlier ones: independent uniforms, for right draws."""


class DensityLaw(Protocol):
    """A law known by its density, or one of SciPy's multivariate laws."""

    def logpdf(self, x: Floats, /) -> object: ...


ClaimedLaw = ScalarLaw | JointLaw | DensityLaw | Mapping[Any, float] | Sequence[ScalarLaw]
