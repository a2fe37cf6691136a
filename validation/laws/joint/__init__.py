"""Laws of structured draws, one family a file."""

from collections.abc import Callable
from typing import Any

from scipy import stats

from ...core.errors import DrawcheckError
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
    "random_table": urns.Table,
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
    found = {name: thing for name, thing in vars(stats).items() if _is_multivariate(thing)}
    return found | {"permutation": Permutation, "subset": Subset}


def _is_multivariate(thing: Any) -> bool:
    # SciPy's multivariate laws have no public base class, and not even one in common.
    kind = type(thing)
    return kind.__module__ == "scipy.stats._multivariate" and kind.__name__.endswith(
        ("_gen", "_frozen")
    )


def _from_scipy(frozen: Any) -> Joint | None:
    family = type(frozen).__name__.removesuffix("_frozen")
    if family.endswith("_gen"):
        raise DrawcheckError(f"the law {family.removesuffix('_gen')} needs its parameters")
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
    if _is_multivariate(thing):
        return _from_scipy(thing)
    return batch(thing)
