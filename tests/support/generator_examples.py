"""One or more instances of every built-in method, for the tests that all must pass."""

from scipy import stats

from drawcheck import generators as g

TABLE = [0.2, 0.15, 0.25, 0.4]
TEN = [0.11, 0.12, 0.09, 0.09, 0.08, 0.12, 0.10, 0.09, 0.10, 0.10]
MARGINS = [stats.expon(), stats.norm(1, 2)]

SCALARS = [
    g.TableSearch(TABLE),
    g.TableSearch([0, 0.5, 0, 0.5, 0], [-2, 7, 1, 3, 9]),
    g.TableSorted(TABLE),
    g.TableGuide(TEN),
    g.TableGuide(stats.nbinom(3, 0.02)),
    g.TableRejection(TEN),
    g.TableRejection([0, 0.3, 0.7], proposal=[0.2, 0.5, 0.3], c=40),
    g.DiscreteUniform(6),
    g.Geometric(0.2),
    g.Geometric(1e-15),
    g.PoissonSearch(4),
    g.PoissonSearch(700),
    g.PoissonMode(0.5),
    g.PoissonMode(10_000.5),
    g.PoissonProduct(4),
    g.BinomialSearch(20, 0.3),
    g.BinomialSearch(3000, 0.6),
    g.Inversion(stats.weibull_min(1.5)),
    g.Exponential(2),
    g.Power(3),
    g.Pareto(),
    g.Lognormal(1, 0.5),
    g.FallingRamp(),
    g.NormalInversion(),
    g.LocationScale(g.Polar(), 10, 2),
    g.LocationScale(g.Truncated(stats.norm(), 1), -1, 3),
    g.Truncated(stats.uniform(), 0.2, 0.5),
    g.Truncated(stats.expon(scale=0.5), 1, 3),
    g.Truncated(stats.norm(), 10, 11),
    g.Maximum(g.Exponential(), 5),
    g.Maximum(g.DiscreteUniform(6), 3),
    g.MaximumOfDraws(g.Exponential(), 5),
    g.SampleStatistic(g.Exponential(), 4, "sum", stats.gamma(4)),
    g.SampleStatistic(g.Polar(), 4, "variance", stats.chi2(3, scale=1 / 3)),
    g.Erlang(3, 2),
    g.Mixture([0.3, 0, 0.7], [g.Exponential(), stats.cauchy(), stats.norm(5)]),
    g.Mixture([0.5, 0.5], [g.DiscreteUniform(2), g.DiscreteUniform(5)]),
    g.MixtureTwoUniforms([0.3, 0.7], [g.Exponential(), stats.norm(5)]),
    g.Trapezoid(16, 3),
    g.Trapezoid(9, 0.1),
    g.Trapezoid(9, 0),
    g.Rejection(stats.beta(2, 4), stats.uniform()),
    g.Rejection(stats.norm(), stats.cauchy(), 2),
    g.GammaThreeHalves(),
    g.NormalRejection(),
    g.BoxMuller(),
    g.Polar(),
]
VECTORS = [
    g.Triangle("x_first"),
    g.Triangle("y_first"),
    g.Copula("independence", margins=MARGINS),
    g.Copula("gaussian", -0.6, MARGINS),
    g.Copula("gaussian", [[1, 0.5, 0.2], [0.5, 1, -0.3], [0.2, -0.3, 1]]),
    g.Copula("clayton", 2, MARGINS),
    g.Copula("gumbel", 2.5, MARGINS),
    g.Copula("frank", -5, MARGINS),
    g.NormalPairs("box_muller"),
    g.NormalPairs("polar"),
]
EXAMPLES = SCALARS + VECTORS
