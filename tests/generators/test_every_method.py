"""What every built-in promises."""

import itertools
import pickle
import random
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from generator_examples import EXAMPLES, SCALARS, VECTORS
from scipy import stats

from drawcheck import generators as g
from drawcheck.generators.misprints import MISPRINTS

ALPHA = 1e-6
TOP = 1 - 2.0**-53
EDGES = [0.0, 5e-324, 2.0**-53, 0.2, 0.3, 0.35, 0.5, np.nextafter(0.5, 0), 0.6, TOP]


def each(methods):
    return pytest.mark.parametrize("method", methods, ids=repr)


def rng():
    return np.random.default_rng(2024)


def test_every_builtin_has_an_example_and_its_words():
    assert {method.name for method in EXAMPLES} == set(g.BUILTINS)
    assert all(name.startswith("misprint_") for name in MISPRINTS)
    for name, method in (g.BUILTINS | MISPRINTS).items():
        assert name == method.name
        assert method.summary
        assert method.cost


@each(SCALARS)
def test_draws_follow_the_law(method):
    x, law = method(rng(), 50_000), method.law
    if hasattr(law, "pmf"):
        # Spreading each value over its own step of the CDF makes it exactly uniform.
        values, where = np.unique(x, return_inverse=True)
        assert (law.pmf(values) > 0).all()
        spread = np.random.default_rng(1).random(x.size)
        u = law.cdf(values)[where] - spread * law.pmf(values)[where]
    else:
        u = law.cdf(x)
        assert np.allclose(law.sf(x[:100]), 1 - u[:100], rtol=0, atol=1e-12)
    assert stats.kstest(u, "uniform").pvalue > ALPHA


@each(VECTORS)
def test_vectors_follow_the_joint_law(method):
    x, law = method(rng(), 30_000), method.law
    assert x.shape == (30_000, law.dimension)
    for column, margin in zip(x.T, law.margins, strict=True):
        assert stats.kstest(column, margin.cdf).pvalue > ALPHA
    cells, _ = np.histogramdd(law.rosenblatt(x), 6, [(0, 1)] * law.dimension)
    assert cells.sum() == len(x)
    assert stats.chisquare(cells.ravel()).pvalue > ALPHA
    # The standard error of τ is at most √(2/n).
    assert abs(stats.kendalltau(x[:, 0], x[:, 1]).statistic - law.kendall_tau) < 0.03


@each(EXAMPLES)
def test_counted_work_matches_theory(method):
    meter, size = g.Meter(), 20_000
    script = g.ScriptedUniforms(rng().random(2_000_000 if "c=40" in repr(method) else 200_000))
    assert np.array_equal(method(script, size, meter), method(rng(), size))
    if "c=40" not in repr(method):
        assert meter.uniforms.amount == script.used
    for kind in ("comparisons", "uniforms"):
        law, total = getattr(method.theory, kind), getattr(meter, kind)
        if law is not None:
            assert total.entries in (size, size // 2)
            assert law.probabilities.sum() == pytest.approx(1, abs=1e-12)
            variance = law.probabilities @ (law.values - law.mean) ** 2
            error = abs(total.amount / total.entries - law.mean)
            assert error <= 5 * np.sqrt(variance / total.entries)
    if method.theory.bound is not None:
        assert meter.waits.sum() == meter.accepted
        assert meter.largest_ratio <= 1
        test = stats.binomtest(meter.accepted, meter.proposals, 1 / method.theory.bound)
        assert test.pvalue > ALPHA


@each(EXAMPLES)
def test_extreme_uniforms_stay_in_the_support(method):
    padding = rng().random(3000)
    pairs = [[*pair, pair[0]] for pair in itertools.product(EDGES, repeat=2)]
    x = np.concatenate([method(g.ScriptedUniforms([*pair, *padding]), 2) for pair in pairs])
    assert np.isfinite(x).all()
    law = method.law
    if x.ndim == 2:
        assert np.isfinite(law.rosenblatt(x)).all()
    else:
        low, high = law.support()
        assert ((x >= low) & (x <= high)).all()
        assert not hasattr(law, "pmf") or (law.pmf(x) > 0).all()


@each(EXAMPLES)
def test_repr_and_pickle_rebuild_the_method(method):
    rebuilt = eval(repr(method), vars(stats) | g.BUILTINS)
    expected = method(rng(), 7)
    assert len(expected) == 7
    assert len(method(rng(), 0)) == 0
    for copy in (method, rebuilt, pickle.loads(pickle.dumps(method))):
        assert np.array_equal(copy(rng(), 7), expected)


@each([method for method in EXAMPLES if (method.theory.bound or 1) < 16])
def test_the_stream_does_not_depend_on_how_it_is_split(method):
    source = g.LCG.named("minstd")
    pieces = [method(source, size) for size in (2, 18_000, 10)]
    assert np.array_equal(np.concatenate(pieces), method(g.LCG.named("minstd"), 18_012))


LOOPS = [m for m in EXAMPLES if m.theory.bound or isinstance(m, g.PoissonProduct)]


@each(LOOPS)
@pytest.mark.parametrize("stuck", [(137, 0, 256, 0), (1, 0, 2**53, 2**53 - 1)])
def test_a_stuck_source_is_an_error(method, stuck):
    with pytest.raises(ValueError, match="stuck"):
        method(g.LCG(*stuck), 100)


@each(LOOPS)
@pytest.mark.parametrize("size", [1, 1000])
def test_a_cycle_that_is_never_accepted_is_an_error(method, size):
    cycle = itertools.cycle([1 - 1e-9, 1 - 2e-9])
    source = SimpleNamespace(random=lambda size: np.fromiter(cycle, float, size))
    if isinstance(method, g.TableRejection) and method.c is None:
        method = g.TableRejection([0.6, 0.4])
    with pytest.raises(ValueError, match="short cycle"):
        method(source, size)


def test_a_bit_generator_is_a_source():
    assert np.array_equal(g.Polar()(np.random.PCG64(2024), 5), g.Polar()(rng(), 5))


@pytest.mark.parametrize(
    ("source", "size", "message"),
    [
        (7, 1, "needs a method random"),
        (random.Random(1), 1, "needs a method random"),
        (SimpleNamespace(random=np.ones), 1, r"must lie in \[0, 1\); got 1"),
        (SimpleNamespace(random=lambda size: np.full(size, np.nan)), 1, "got nan"),
        (SimpleNamespace(random=lambda size: np.zeros(1)), 2, "asked for 2"),
        (g.ScriptedUniforms([0.5]), 2, "ran out"),
        (g.LCG.named("java"), -1, "size must be at least 0"),
        (g.LCG.named("java"), 2.5, "size must be an integer"),
    ],
)
def test_bad_sources_and_sizes(source, size, message):
    with pytest.raises(ValueError, match=message):
        g.PoissonSearch(4)(source, size)


def test_importing_leaves_scipy_stats_alone():
    code = "import sys, drawcheck.generators.misprints; sys.exit('scipy.stats' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
