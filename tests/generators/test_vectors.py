import itertools

import mpmath
import numpy as np
import pytest
from scipy import stats

from drawcheck import generators as g

# The textbook C(u, v), from which the conditional law follows by differentiation.
COPULAS = {
    "clayton": lambda t, u, v: (u**-t + v**-t - 1) ** (-1 / t),
    "gumbel": lambda t, u, v: mpmath.exp(
        -(((-mpmath.log(u)) ** t + (-mpmath.log(v)) ** t) ** (1 / t))
    ),
    "frank": lambda t, u, v: (
        -mpmath.log(1 + mpmath.expm1(-t * u) * mpmath.expm1(-t * v) / mpmath.expm1(-t)) / t
    ),
}
PARAMETERS = {"clayton": (1e-6, 2, 100), "gumbel": (1, 1.001, 2.5, 100), "frank": (-100, 1e-6, 5)}
POINTS = np.array(list(itertools.product([1e-12, 0.02, 0.5, 0.97, 1 - 1e-6], repeat=2)))


@pytest.mark.parametrize(
    ("family", "theta"), [(family, t) for family, ts in PARAMETERS.items() for t in ts]
)
def test_draws_invert_the_derivative_of_the_copula(family, theta):
    method = g.Copula(family, theta)
    points = method(g.ScriptedUniforms(POINTS), len(POINTS))
    with mpmath.workdps(90):
        t = mpmath.mpf(theta)
        exact = [
            float(mpmath.diff(lambda u, v=v: COPULAS[family](t, u, mpmath.mpf(v)), u))
            for u, v in points.tolist()
        ]
    # Draws are kept 2**-53 from 0 and 1.
    free = np.minimum(points[:, 1], 1 - points[:, 1]) > 2.0**-52
    assert np.array(exact)[free] == pytest.approx(POINTS[free, 1], abs=1e-7)
    assert method.law.rosenblatt(points)[:, 1] == pytest.approx(exact, abs=1e-9)


def test_the_gaussian_copula_with_normal_margins_is_the_multivariate_normal():
    matrix = [[1, 0.5, 0.2], [0.5, 1, -0.3], [0.2, -0.3, 1]]
    x = g.Copula("gaussian", matrix, [stats.norm()] * 3)(np.random.default_rng(1), 50_000)
    assert np.cov(x.T) == pytest.approx(np.array(matrix), abs=0.03)


@pytest.mark.parametrize("theta", [-100, -5, 0.009, 0.011, 100])
def test_franks_tau(theta):
    debye = mpmath.quad(lambda t: t / mpmath.expm1(t), [0, theta]) / theta
    exact = float(1 - 4 * (1 - debye) / theta)
    assert g.CopulaLaw("frank", theta).kendall_tau == pytest.approx(exact, abs=1e-10)


def test_points_outside_the_support_become_nan():
    points = [[0, 0.5], [1, 0], [0.6, 0.6], [0, -0.1], [1.5, 0], [np.nan, 0], [np.inf, 0]]
    u = g.TriangleLaw().rosenblatt(points)
    assert u[:2].tolist() == [[0.5, 0.5], [1, 1]]
    assert np.isnan(u[2:]).all()
    u = g.CopulaLaw("gumbel", 2).rosenblatt([[0, 1], [1, 0], [-0.1, 0.5], [0.5, np.nan]])
    assert np.isfinite(u[:2]).all()
    assert np.isnan(u[2:]).all()


def test_rounding_to_float32_stays_in_the_triangle():
    x = np.linspace(-1, 1, 1001)
    side = np.column_stack([x, 1 - abs(x)]).astype(np.float32)
    assert np.isfinite(g.TriangleLaw().rosenblatt(side)).all()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: g.Triangle("z"), "x_first, y_first"),
        (lambda: g.NormalPairs("ziggurat"), "box_muller, polar"),
        (lambda: g.Copula("joe", 2), "family must be one of"),
        (lambda: g.Copula("independence", 2), "no parameter"),
        (lambda: g.Copula("clayton"), "must be a number"),
        (lambda: g.Copula("frank", 0), "independence"),
        (lambda: g.Copula("gumbel", 0.5), "from 1 to 100"),
        (lambda: g.Copula("gaussian", 1), "positive definite"),
        (lambda: g.Copula("gaussian", [[1, 0.2], [0.3, 1]]), "symmetric"),
        (lambda: g.Copula("clayton", 2, [stats.norm()] * 3), "two margins"),
        (lambda: g.Copula("clayton", 2, [stats.poisson(1)] * 2), "continuous"),
        (lambda: g.TriangleLaw().rosenblatt([1, 2]), r"shape \(n, 2\)"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(ValueError, match=message):
        build()
