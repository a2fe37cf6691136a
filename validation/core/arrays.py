"""The types of the arrays that pass between folders."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Words = NDArray[np.uint64]
# Draws, and values that are compared with them, keep the sampler's own dtype: float16 to float64,
# integers of any width, or Python's integers as objects. Converting them would lose digits.
Draws = NDArray[Any]

# A function of each element, such as a CDF.
Curve = Callable[[Floats], Floats]
