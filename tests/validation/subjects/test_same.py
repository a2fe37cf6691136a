"""Two targets against each other, with no law: last bits, and draws of any shape."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from drawcheck.validation import DrawcheckError, assert_same, compare

N = 2**14
COVARIANCE = np.array([[1, 0.5, 0.2], [0.5, 1, 0.1], [0.2, 0.1, 1]])
RATES = np.geomspace(0.5, 50, 200)


def orders(rng, size, n=6):
    return rng.random((size, n)).argsort(1)


def swaps(rng, size, naive, n=6):
    decks, rows = np.tile(np.arange(n), (size, 1)), np.arange(size)
    for i in range(n):
        j = rng.integers(0 if naive else i, n, size)
        decks[rows, i], decks[rows, j] = decks[rows, j], decks[rows, i].copy()
    return decks


def shares(gammas):
    return gammas / gammas.sum(1, keepdims=True)


def third_sign_is_the_product(rng, size):
    """Any two of the three are independent."""
    z = rng.normal(size=(size, 3))
    z[:, 2] = np.copysign(z[:, 2], z[:, 0] * z[:, 1])
    return z


def rotations(rng, size, signed=True):
    q, r = np.linalg.qr(rng.normal(size=(size, 2, 2)))
    return q * np.sign(np.diagonal(r, axis1=1, axis2=2))[:, None] if signed else q


# A reference, a right rewrite, and a wrong one.
TRIPLES = {
    "tenths": (
        lambda g, n: g.integers(0, 11, n) / 10,
        lambda g, n: g.integers(0, 11, n) * 0.1,
        lambda g, n: g.integers(0, 11, n) * 0.1000001,
    ),
    "zero by subtraction": (
        lambda g, n: g.integers(-3, 4, n) / 10,
        lambda g, n: g.integers(0, 7, n) * 0.1 - 0.3,
        lambda g, n: g.integers(0, 6, n) * 0.1 - 0.3,
    ),
    "crowded against one": (
        lambda g, n: g.beta(3, 0.05, n),
        lambda g, n: special.betaincinv(3, 0.05, g.random(n)),
        lambda g, n: g.beta(3, 0.07, n),
    ),
    "correlated": (
        lambda g, n: g.multivariate_normal([0, 0, 0], COVARIANCE, n),
        lambda g, n: g.standard_normal((n, 3), "f") @ np.linalg.cholesky(COVARIANCE).T.astype("f"),
        lambda g, n: g.normal(size=(n, 3)),
    ),
    "singular": (
        lambda g, n: g.multivariate_normal([0, 0], [[1, 3], [3, 9]], n),
        lambda g, n: g.normal(size=(n, 1)) * [1, 3],
        lambda g, n: g.normal(size=(n, 1)) * [1, 3] + 1e-3 * g.normal(size=(n, 2)),
    ),
    "three-way": (
        lambda g, n: g.normal(size=(n, 3)),
        lambda g, n: special.ndtri(g.random((n, 3))),
        third_sign_is_the_product,
    ),
    "simplex": (
        lambda g, n: g.dirichlet([0.05, 1, 2], n),
        lambda g, n: shares(g.gamma([0.05, 1, 2], size=(n, 3))),
        lambda g, n: shares(g.gamma([0.05, 1.2, 2.4], size=(n, 3)) ** 1.3),
    ),
    "shuffle": (orders, lambda g, n: swaps(g, n, False), lambda g, n: swaps(g, n, True)),
    "matrix": (
        stats.ortho_group(2),
        rotations,
        lambda g, n: rotations(g, n, signed=False),
    ),
}


@pytest.mark.parametrize("name", TRIPLES)
def test_a_right_rewrite_is_the_same_and_a_wrong_one_is_not(name):
    reference, right, wrong = TRIPLES[name]
    result = assert_same(right, reference, draws=N, seed=1)
    assert 0 < result.subjects[0].rules_out.cdf_error < 1
    with pytest.raises(AssertionError, match=r"Replay: drawcheck\.validation\.assert_same"):
        assert_same(wrong, reference, draws=N, seed=1)


def test_one_element_of_a_batch_is_named():
    off = RATES * np.where(np.arange(200) == 150, 1.15, 1)
    targets = [lambda g, n, rates=rates: g.poisson(rates, (n, 200)) for rates in (RATES, off)]
    (subject,) = compare(targets, draws=2000, seed=1).subjects
    assert "in element [150]" in subject.summary
    assert "element [150]" in subject.figures[0].title


def test_rows_of_an_array_or_a_file_meet_a_sampler(tmp_path):
    rows = np.random.default_rng(2).dirichlet([1, 2, 3], 2000)
    np.savetxt(tmp_path / "rows.csv", rows, "%.6f", ",", header="a,b,c", comments="")
    for stored in (rows, tmp_path / "rows.csv"):
        assert_same(stored, lambda g, n: g.dirichlet([1, 2, 3], n), seed=1, draws=2000)
        with pytest.raises(AssertionError, match="element"):
            assert_same(stored, lambda g, n: g.dirichlet([2, 1, 3], n), seed=1, draws=2000)


def test_draws_of_two_shapes_are_refused():
    with pytest.raises(DrawcheckError, match=r"shape \(3,\).*\(\)"):
        assert_same(lambda g, n: g.random((n, 3)), lambda g, n: g.random(n))


@settings(max_examples=25)
@given(st.integers(0, 99), st.floats(-200, 200), st.sampled_from([3, 40, 10**9]))
def test_the_last_bit_never_matters(seed, exponent, values):
    rng = np.random.default_rng(seed)
    one, other = rng.integers(-values, values, (2, 2000)) * 10.0**exponent / 3
    assert_same(np.nextafter(one, np.inf), other)


def test_p_values_hold_for_vectors():
    rng = np.random.default_rng(1)
    pairs = ([rng.dirichlet([1, 2], 300), rng.dirichlet([1, 2], 200)] for _ in range(60))
    assert sum(compare(pair, alpha=0.3).verdict == "fail" for pair in pairs) <= 0.3 * 60


def loot(epic):
    return lambda g, n: g.choice(["common", "rare", "epic"], n, p=[0.9, 0.1 - epic, epic])


def test_labels_are_compared_and_named():
    result = compare([loot(0.01), loot(0.01), loot(0.03)], draws=N, seed=1)
    assert [subject.verdict for subject in result.subjects] == ["pass", "fail"]
    assert "'epic'" in result.subjects[1].finding("cells").detail
    assert_same(loot(0.01)(np.random.default_rng(1), 999).tolist(), loot(0.01), draws=999, seed=1)


@pytest.mark.slow
@pytest.mark.parametrize("rows", [8192, 20_000])
def test_wide_targets_of_unequal_length(rows):
    """Directions are fitted to the first 8,192 rows, and must not tell those from later ones."""
    rng = np.random.default_rng(1)
    draws, reference = (rng.standard_normal((n, 512), np.float32) for n in (rows, 40_000))
    assert_same(draws, reference, seed=1)
    draws[:, 1:] = 0.99 * draws[:, 1:] + 0.141 * draws[:, :-1]
    with pytest.raises(AssertionError, match=r"scaled|neighbouring|direction"):
        assert_same(draws, reference, seed=1)
