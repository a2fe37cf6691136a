"""Claims that are less than a whole law. This module loads without NumPy."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


@dataclass(frozen=True, repr=False, eq=False)
class Moments:
    """Any law with this mean and standard deviation, whose values lie from `low` to `high`.

    Each may be left out, and each may be an array for draws that are arrays.
    """

    mean: "ArrayLike | None" = None
    sd: "ArrayLike | None" = None
    low: "ArrayLike | None" = None
    high: "ArrayLike | None" = None

    def __repr__(self) -> str:
        from .joint.views import literal

        given = (f"{k}={literal(v)}" for k, v in vars(self).items() if v is not None)
        return f"Moments({', '.join(given)})"


@dataclass(frozen=True, repr=False, eq=False)
class Margins:
    """Arrays whose elements have these laws, and may depend on each other in any way.

    `laws` is a list of laws, or one law with arrays for parameters.
    """

    laws: object

    def __repr__(self) -> str:
        from .adapt import law_name

        if isinstance(self.laws, list | tuple):
            return f"Margins([{', '.join(map(law_name, self.laws))}])"
        return f"Margins({law_name(self.laws)})"
