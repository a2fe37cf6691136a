"""Laws of structured draws, one family a file."""

from collections.abc import Callable
from typing import Any

from ...core.errors import DrawcheckError
from ..from_scipy.multivariate import families, family_of
from . import matrices, normal, urns
from .batch import batch
from .conjugate import NormalInverseGamma
from .permutations import Permutation
from .rotations import Orthogonal, Unitary
from .simplex import Dirichlet
from .spheres import Sphere, VonMisesFisher
from .subsets import Subset
from .transformed import Transformed
from .views import Joint
from .wishart import Wishart

# What makes a joint law of each of SciPy's frozen multivariate ones.
FAMILIES: dict[str, Callable[[Any], Joint]] = {
    "multivariate_normal": normal.multivariate_normal,
    "multivariate_t": normal.multivariate_t,
    "matrix_normal": matrices.matrix_normal,
    "matrix_t": matrices.matrix_t,
    "normal_inverse_gamma": NormalInverseGamma,
    "dirichlet": Dirichlet,
    "multinomial": urns.multinomial,
    "dirichlet_multinomial": urns.dirichlet_multinomial,
    "multivariate_hypergeom": urns.multivariate_hypergeom,
    "random_table": urns.ContingencyTable,
    "wishart": Wishart,
    "invwishart": Wishart,
    "uniform_direction": Sphere,
    "vonmises_fisher": VonMisesFisher,
    "ortho_group": Orthogonal,
    "special_ortho_group": Orthogonal,
    "unitary_group": Unitary,
}


def named_laws() -> dict[str, Callable[..., Any]]:
    """What builds each joint law that can be written as text. Some are then refused."""
    return families() | {"permutation": Permutation, "subset": Subset}


def _from_scipy(frozen: Any, family: str) -> Joint | None:
    if type(frozen) is type(families()[family]):
        raise DrawcheckError(f"the law {family} needs its parameters")
    if family not in FAMILIES:
        raise DrawcheckError(
            f"{family} cannot be checked against its law, since no exact law is known for any part "
            "of a draw. Compare the sampler with one that you trust: `drawcheck compare`"
        )
    if family == "multivariate_normal" and frozen.dim == 1:
        return None
    try:
        return FAMILIES[family](frozen)
    except ValueError as error:
        raise DrawcheckError(f"impossible parameters in {family}: {error}") from None


def joint_law(thing: Any) -> Joint | None:
    """The law as a `Joint`, or None if it is of single values."""
    if isinstance(thing, Joint):
        return thing
    if hasattr(thing, "rosenblatt"):
        return Transformed(thing)
    if family := family_of(thing):
        return _from_scipy(thing, family)
    return batch(thing)
