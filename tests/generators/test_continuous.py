import math

import mpmath
import numpy as np
import pytest
from scipy import stats

from drawcheck import generators as g

GRID = np.array([1e-12, 1e-3, 0.1, 0.37, 0.5, 0.81, 0.999, 1 - 2.0**-40])


def run(method, u, size=None):
    return method(g.ScriptedUniforms(u), size or len(u))


def rng():
    return np.random.default_rng(5)


@pytest.mark.parametrize(
    ("method", "law"),
    [
        (g.Exponential(2), stats.expon(scale=0.5)),
        (g.Power(3), stats.beta(3, 1)),
        (g.Pareto(), stats.pareto(1)),
        (g.Lognormal(1, 2), stats.lognorm(2, scale=math.e)),
        (g.FallingRamp(), stats.beta(1, 2)),
        (g.LocationScale(stats.gamma(2, 1, scale=3), 5, 2), stats.gamma(2, 7, 6)),
        (g.Truncated(stats.uniform(), 0.2, 0.5), stats.uniform(0.2, 0.3)),
        (g.Truncated(g.Exponential(2), 1, 3), stats.truncexpon(4, 1, 0.5)),
        # F(b) − F(a) is 1 − 1 in the next two.
        (g.Truncated(stats.expon(), 600, math.inf), stats.expon(600)),
        (g.Truncated(stats.norm(), 30, 30.1), stats.truncnorm(30, 30.1)),
        (g.Truncated(stats.norm(), high=-30), stats.truncnorm(-math.inf, -30)),
        (g.Maximum(stats.uniform(), 7), stats.beta(7, 1)),
        (g.Maximum(stats.gumbel_r(), 10**15), stats.gumbel_r(math.log(1e15))),
    ],
    ids=lambda value: repr(value) if isinstance(value, g.Method) else "",
)
def test_quantiles_and_laws_agree_with_scipy(method, law):
    x = run(method, GRID)
    assert x == pytest.approx(law.ppf(GRID), rel=1e-10, abs=0)
    for function in ("cdf", "sf", "pdf"):
        ours, theirs = (getattr(each, function)(x[1:-1]) for each in (method.law, law))
        assert ours == pytest.approx(theirs, rel=1e-7)


@pytest.mark.parametrize("base", [stats.alpha(3), stats.poisson(4)], ids=["alpha", "poisson"])
def test_a_maximum_stays_finite_when_the_law_has_a_coarse_tail(base):
    x = run(g.Maximum(base, 10), [0, 0.5, 1 - 2.0**-53])
    assert np.isfinite(x).all()
    assert x[1] == pytest.approx(base.ppf(0.5 ** (1 / 10)))
    assert x[0] < x[1] < x[2]


@pytest.mark.parametrize("law", [stats.halfnorm(), stats.levy_l(), stats.burr(10.5, 4.3)])
def test_inversion_stays_finite_where_scipys_quantile_is_not(law):
    x = run(g.Inversion(law), [0, 1e-9, 1 - 1e-9, 1 - 2.0**-53])
    assert np.isfinite(x).all()
    assert (np.diff(x) > 0).all()


def test_erlang_where_the_product_underflows():
    assert run(g.Erlang(2000, 4), [0.5] * 2000, 1)[0] == pytest.approx(500 * math.log(2))


def test_the_mixture_reuses_its_uniform():
    parts = [stats.uniform(), stats.uniform(10)]
    assert run(g.Mixture([0.25, 0.75], parts), [0.125, 0.25, 0.625]) == pytest.approx(
        [0.5, 10, 10.5]
    )
    assert run(g.MixtureTwoUniforms([0.25, 0.75], parts), [0.3, 0.1], 1) == pytest.approx([10.1])


@pytest.mark.parametrize(("a", "lam", "b"), [(16, 3, 5), (9, 0.1, math.sqrt(9.01)), (9, 0, 3)])
def test_the_trapezoid_is_symmetric(a, lam, b):
    law = stats.trapezoid((b - lam) / (2 * b), (b + lam) / (2 * b), -b, 2 * b)
    x = run(g.Trapezoid(a, lam), GRID[1:-1])
    assert x == pytest.approx(law.ppf(GRID[1:-1]))
    assert x == pytest.approx(-run(g.Trapezoid(a, lam), 1 - GRID[1:-1]))


def test_rejection_constants():
    assert g.GammaThreeHalves().theory.bound == pytest.approx(1.257317, abs=5e-7)
    assert g.NormalRejection().theory.bound == pytest.approx(1.315489, abs=5e-7)
    assert g.Polar().theory.uniforms.mean == pytest.approx(8 / math.pi)


@pytest.mark.parametrize(
    ("target", "proposal", "best", "at"),
    [
        (stats.beta(2, 4), stats.uniform(), 135 / 64, 0.25),
        (lambda x: 20 * x * (1 - x) ** 3, stats.uniform(), 135 / 64, 0.25),
        (stats.gamma(1.5), g.Exponential(2 / 3), 3**1.5 / math.sqrt(2 * math.pi * math.e), 1.5),
        (stats.halfnorm(), stats.expon(), math.sqrt(2 * math.e / math.pi), 1),
        (stats.expon(scale=0.5), stats.expon(), 2, 0),
        (stats.beta(2, 1), stats.uniform(), 2, 1),
        (stats.uniform(1, 2), stats.expon(), math.exp(3) / 2, 3),
        (stats.norm(0.5, 1e-4), stats.uniform(), 1e4 / math.sqrt(2 * math.pi), 0.5),
    ],
)
def test_the_best_bound_is_found(target, proposal, best, at):
    method = g.Rejection(target, proposal)
    assert method.theory.bound == method.theory.best_bound == pytest.approx(best, rel=1e-9)
    assert method.theory.best_bound_at == pytest.approx(at, abs=1e-6)
    assert method(rng(), 50).size == 50


@pytest.mark.parametrize(
    ("target", "proposal"), [(stats.beta(2, 4), stats.uniform()), (stats.t(30), stats.norm())]
)
def test_a_small_c_is_reported_with_its_point(target, proposal):
    method, meter = g.Rejection(target, proposal, 2), g.Meter()
    with pytest.raises(ValueError, match="c = 2 is too small: f > c·g at x = "):
        method(rng(), 1)
    assert method(rng(), 100, meter).size == 100
    at = meter.largest_ratio_at
    assert meter.largest_ratio == pytest.approx(target.pdf(at) / (2 * proposal.pdf(at)))
    assert meter.largest_ratio > 1


def test_a_spike_that_the_search_misses_is_caught_when_proposed():
    method = g.Rejection(lambda x: np.where(abs(x - 0.123456) < 1e-9, 5, 1), stats.uniform())
    with pytest.raises(ValueError, match=r"at x = 0\.123456"):
        run(method, [0.123456, 0.5], 1)


def test_box_muller_is_accurate_at_every_angle():
    for angle in [*GRID, 0, 0.25, 0.75, np.nextafter(0.5, 1)]:
        radius, turn = math.sqrt(-2 * math.log(0.3)), 2 * mpmath.mpf(float(angle))
        exact = [float(radius * part(turn)) for part in (mpmath.cospi, mpmath.sinpi)]
        assert run(g.BoxMuller(), [0.3, angle]) == pytest.approx(exact, abs=2e-15)


def test_polar_rejects_the_centre_of_the_disc():
    x = run(g.Polar(), [0.5, 0.5, 0.75, 0.5], 2)
    assert x == pytest.approx([math.sqrt(-2 * math.log(0.25)), 0])


@pytest.mark.parametrize(
    ("statistic", "value"),
    [("mean", 0.4), ("min", 0.1), ("median", 0.2), ("range", 0.8), (np.prod, 0.018)],
)
def test_sample_statistics(statistic, value):
    method = g.SampleStatistic(stats.uniform(), 3, statistic)
    assert method.law is None
    assert run(method, [0.1, 0.9, 0.2], 1) == pytest.approx([value])


def test_a_bare_quantile_function_has_no_law():
    method = g.Inversion(np.sqrt)
    assert method.law is None
    assert run(method, [0.25])[0] == 0.5


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: g.Exponential(0), "rate must be above 0"),
        (lambda: g.Pareto(0.01), "do not fit in a float"),
        (lambda: g.Lognormal(0, 100), "do not fit in a float"),
        (lambda: g.Erlang(2.5), "integer"),
        (lambda: g.Inversion(3), "must be a law"),
        (lambda: g.Inversion(stats.gamma), "lacks its parameters"),
        (lambda: g.Inversion(lambda u: u * np.nan)(rng(), 1), "is nan"),
        (lambda: g.Inversion(lambda u: 1.0)(rng(), 2), "gave shape"),
        (lambda: g.LocationScale(g.Triangle()), "draws vectors"),
        (lambda: g.LocationScale(g.Geometric()), "continuous"),
        (lambda: g.Truncated(stats.norm(), 2, 1), "low must be below high"),
        (lambda: g.Truncated(stats.expon(), -2, -1), "no probability"),
        (lambda: g.Truncated(stats.norm(), 40, 41), "truncnorm"),
        (lambda: g.Truncated(stats.norm(), 0, 1e-12), "too narrow"),
        # This law's sf is 1 − cdf, with few digits so near the end.
        (lambda: g.Truncated(stats.triang(0.5), 1 - 1e-7), "too far out"),
        (lambda: g.Maximum(stats.alpha(3), 10**14), "use maximum_of_draws"),
        (lambda: g.SampleStatistic(g.Polar(), 3, "mode"), "one of mean"),
        (lambda: g.SampleStatistic(g.Polar(), 1, "std"), "n must be from 2"),
        (lambda: g.Mixture([0.5, 0.5], [stats.norm()]), "one for each weight"),
        (lambda: g.Mixture([0.5, 0.5], [stats.norm(), stats.poisson(1)]), "all continuous"),
        (lambda: g.Rejection(stats.cauchy(), stats.norm()), "heavier tails"),
        (lambda: g.Rejection(stats.beta(0.5, 1), stats.uniform()), "still growing"),
        (lambda: g.Rejection(stats.norm(), stats.expon(), 5), "covers only"),
        (lambda: g.Rejection(lambda x: x, stats.uniform()), r"about 0\.5"),
        (lambda: g.Rejection(stats.beta(2, 2), stats.uniform(), 0.5), "too small"),
        (lambda: g.Rejection(stats.beta(2, 2), stats.uniform(), 1e9), "trials a draw"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(ValueError, match=message):
        build()
