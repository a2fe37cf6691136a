"""The built-in methods, by the name that a target expression uses."""

from .continuous import derived, inversion, mixtures, normal, rejection, samples, vectors
from .discrete import binomial, closed_forms, poisson, tables
from .method import Method

_METHODS: tuple[type[Method], ...] = (
    tables.TableSearch,
    tables.TableSorted,
    tables.TableGuide,
    tables.TableRejection,
    closed_forms.DiscreteUniform,
    closed_forms.Geometric,
    poisson.PoissonSearch,
    poisson.PoissonMode,
    poisson.PoissonProduct,
    binomial.BinomialSearch,
    inversion.Inversion,
    inversion.Exponential,
    inversion.Power,
    inversion.Pareto,
    inversion.Lognormal,
    inversion.FallingRamp,
    inversion.NormalInversion,
    derived.LocationScale,
    derived.Truncated,
    derived.Maximum,
    samples.MaximumOfDraws,
    samples.SampleStatistic,
    samples.Erlang,
    mixtures.Mixture,
    mixtures.MixtureTwoUniforms,
    mixtures.Trapezoid,
    rejection.Rejection,
    rejection.GammaThreeHalves,
    normal.NormalRejection,
    normal.BoxMuller,
    normal.Polar,
    vectors.Triangle,
    vectors.Copula,
    vectors.NormalPairs,
)

BUILTINS: dict[str, type[Method]] = {method.name: method for method in _METHODS}
