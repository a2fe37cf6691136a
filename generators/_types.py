"""The types of the arrays and laws that this package passes around."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Indices = NDArray[np.intp]
Words = NDArray[np.uint64]
# Floats or integers, whichever a method draws or a user gave.
Draws = NDArray[Any]
# A function of each element, such as a CDF.
Curve = Callable[[ArrayLike], Floats]


class Law(Protocol):
    """A frozen SciPy distribution, or the like. `law_of` checks for the methods that are needed."""

    cdf: Curve
    sf: Curve
    ppf: Curve
    isf: Curve
    pdf: Curve
    pmf: Curve
    support: Callable[[], tuple[float, float]]
