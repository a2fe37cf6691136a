"""Laws of vectors, matrices and other structured draws, with one family in each file."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.errors import DrawcheckError
from ..from_scipy.multivariate import families, family_of
from .batch import batch
from .conjugate import NormalInverseGamma
from .matrices import Matrix
from .normal import Elliptical
from .permutations import Permutation
from .rotations import Orthogonal, Unitary
from .simplex import Dirichlet
from .spheres import Sphere, VonMisesFisher
from .subsets import Subset
from .transformed import Transformed
from .urns import ContingencyTable, Urn, multinomial
from .views import Joint, written
from .wishart import Wishart

# For each of SciPy's multivariate families: what builds the joint law, and which attributes of the
# frozen law are its arguments.
FAMILIES: dict[str, tuple[Callable[..., Joint], str]] = {
    "multivariate_normal": (Elliptical, "mean cov"),
    "multivariate_t": (Elliptical, "loc shape df"),
    "matrix_normal": (Matrix, "mean rowcov colcov"),
    "matrix_t": (Matrix, "mean row_spread col_spread df"),
    "normal_inverse_gamma": (NormalInverseGamma, ""),
    "dirichlet": (Dirichlet, "alpha"),
    "multinomial": (multinomial, "n p"),
    "dirichlet_multinomial": (partial(Urn, step=1), "alpha n"),
    "multivariate_hypergeom": (partial(Urn, step=-1), "m n"),
    "random_table": (ContingencyTable, ""),
    "wishart": (Wishart, "df scale"),
    "invwishart": (partial(Wishart, inverse=True), "df scale"),
    "uniform_direction": (Sphere, "dim"),
    "vonmises_fisher": (VonMisesFisher, "mu kappa"),
    "ortho_group": (Orthogonal, "dim"),
    "special_ortho_group": (partial(Orthogonal, special=True), "dim"),
    "unitary_group": (Unitary, "dim"),
}


def named_laws() -> dict[str, Callable[..., object]]:
    """What builds each joint law that can be written as text, supported or not."""
    return families() | {"permutation": Permutation, "subset": Subset}


def _parameters(frozen: Any, family: str) -> Sequence[ArrayLike]:
    if family == "normal_inverse_gamma":
        # SciPy keeps the parameters together, under a private name.
        return next(part for part in vars(frozen).values() if isinstance(part, tuple))
    if family == "random_table":
        # SciPy does not show the sums, but the expected table has them too. An empty one has NaN.
        with np.errstate(invalid="ignore"):
            expected = np.nan_to_num(frozen.mean())
        return [np.rint(expected.sum(axis)).astype(np.int64) for axis in (1, 0)]
    return [getattr(frozen, name) for name in FAMILIES[family][1].split()]


def joint_law(thing: Any) -> Joint | None:
    """The law as a `Joint`, or None if it is a law of single values."""
    if isinstance(thing, Joint):
        return thing
    if hasattr(thing, "rosenblatt"):
        return Transformed(thing)
    if not (family := family_of(thing)):
        return batch(thing)
    if type(thing) is type(families()[family]):
        raise DrawcheckError(f"the law {family} needs its parameters")
    if family not in FAMILIES:
        raise DrawcheckError(
            f"{family} cannot be checked against its law, since no exact law is known for any part "
            "of a draw. Compare the sampler with one that you trust: `drawcheck compare`"
        )
    if family == "multivariate_normal" and thing.dim == 1:
        return None
    try:
        law = FAMILIES[family][0](*(parameters := _parameters(thing, family)))
    except ValueError as error:
        raise DrawcheckError(f"impossible parameters in {family}: {error}") from None
    law.name = written(family, *parameters)
    return law
