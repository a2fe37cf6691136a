"""Laws of structured draws, one family a file."""

from typing import Any, cast

from ...core.errors import DrawcheckError
from ..protocols import JointLaw
from .normal import Multinormal


def joint_law(thing: Any) -> JointLaw | None:
    """The law as an object with `dimension` and `rosenblatt`, or None if it is of single values."""
    if type(thing).__name__ == "multivariate_normal_frozen":
        return Multinormal(thing) if thing.dim > 1 else None
    if not hasattr(thing, "rosenblatt"):
        return None
    if not isinstance(getattr(thing, "dimension", None), int) or thing.dimension < 2:
        raise DrawcheckError("a joint law needs a `dimension` of 2 or more beside `rosenblatt`")
    return cast(JointLaw, thing)
