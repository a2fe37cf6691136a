from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from drawcheck.validation.battery.evidence import Evidence
from drawcheck.validation.battery.judge import Battery
from drawcheck.validation.battery.tallies.sequence import LAGS, SCORES, Sequence
from drawcheck.validation.battery.tallies.sieve import Sieve
from drawcheck.validation.battery.tallies.sketch import window_length
from drawcheck.validation.battery.tallies.tally import Tallier
from drawcheck.validation.laws.adapt import as_law
from drawcheck.validation.laws.grid import build_grid
from drawcheck.validation.laws.precision import Precision


def tools(law):
    grid = build_grid(as_law(law), Precision(), None)
    return grid, Tallier(Sieve.of(grid), window_length(grid))


@pytest.mark.parametrize(
    "law", [stats.norm(), stats.cauchy(), stats.gamma(0.001), stats.geom(1e-9), stats.poisson(4)]
)
def test_cells_are_those_that_a_binary_search_finds(law):
    grid, tallier = tools(law)
    draws = np.concatenate([law.rvs(50_000, random_state=1), grid.edges, grid.edges + 1])
    expected = np.bincount(np.searchsorted(grid.edges, draws), minlength=grid.edges.size + 1)
    assert np.array_equal(tallier.first(draws)[0].cells.counts, expected)


@settings(max_examples=30)
@given(st.integers(0, 20_000), st.integers(0, 2**32))
def test_sums_over_neighbours_are_exact(size, seed):
    classes, sequence = np.random.default_rng(seed).integers(64, size=size, dtype="u1"), Sequence()
    sequence.add(classes)
    for kind, scores in enumerate(SCORES[:, classes]):
        expected = [scores[:-lag] @ scores[lag:] for lag in range(1, LAGS + 1)]
        assert sequence.products[kind].tolist() == expected
    coarse = classes.astype(int) // 4
    triples = np.bincount(coarse[:-2] * 256 + coarse[1:-1] * 16 + coarse[2:], minlength=4096)
    assert np.array_equal(sequence.triples, triples)
    for kind, scores in enumerate(SCORES[:, classes[: size // 256 * 256]]):
        sums = scores.reshape(-1, 256).sum(1)
        assert sequence.runs[kind, 0].tolist() == [sums.size, sums.sum(), sums @ sums]


def test_merging_two_tallies_is_tallying_both():
    _, tallier = tools(stats.norm())
    blocks = list(np.random.default_rng(1).normal(size=(12, 2**16)))
    blocks[9][5] = np.nan
    whole = tallier.tally(blocks, 0, 12 * 2**16)
    merged = tallier.tally(blocks[:4], 0, 4 * 2**16).merged(
        tallier.tally(blocks[4:], 4 * 2**16, 8 * 2**16)
    )
    assert np.array_equal(merged.cells.counts, whole.cells.counts)
    assert merged.cells.faults["nan"].index == 9 * 2**16 + 5
    assert np.array_equal(merged.sketch.rows(), whole.sketch.rows())
    for name, sums in vars(whole.sequence).items():
        assert np.array_equal(getattr(merged.sequence, name), sums)


def trillion(truth):
    """Synthetic tallies of 1e12 independent draws from `truth`, to be judged against norm()."""
    rng, n = np.random.default_rng(1), 10**12
    grid, tallier = tools(stats.norm())
    tally, stretch = tallier.first(rng.normal(size=2**16))
    masses = np.diff(truth.cdf(grid.edges), prepend=0, append=1)
    counts = tally.cells.counts = rng.multinomial(n, masses)
    shares = np.bincount(grid.classes, counts) / n
    coarse = shares.reshape(16, 4).sum(1)
    sequence = tally.sequence
    sequence.triples = rng.multinomial(n, np.einsum("i,j,k", coarse, coarse, coarse).ravel())
    means, variances = SCORES @ shares, SCORES**2 @ shares - (SCORES @ shares) ** 2
    noise = rng.normal(size=(2, LAGS)) * variances[:, None] * n**0.5
    sequence.products = (n * means[:, None] ** 2 + noise).astype(np.int64)
    sequence.pairs[:], sequence.ends[:] = n, 0
    for rows, variance in zip(sequence.runs, variances, strict=True):
        for row, length in zip(rows, (2**8, 2**12, 2**16), strict=True):
            runs = n // length
            row[:] = runs, 0, int(rng.chisquare(runs - 1) * length * variance)
    evidence = Evidence(grid, replace(tally, draws=n), stretch)
    return evidence, {f.name: f for f in Battery().judge(evidence, 1e-8)}


def test_a_trillion_sound_draws_pass():
    evidence, findings = trillion(stats.norm())
    assert evidence.n == 10**12
    assert min(f.p_value for f in findings.values() if f.p_value is not None) > 1e-4


def test_a_trillion_draws_show_a_shift_of_ten_millionths_with_the_right_p_value():
    _, findings = trillion(stats.norm(1e-5))
    moments = findings["moments"]
    assert moments.verdict == "fail"
    assert moments.observed == pytest.approx(1e-5, abs=4e-6)
    # The p-value is a bound: at or above the normal tail, and not far above it.
    exact = 8 * stats.norm.sf(moments.observed * 1e6)
    assert exact <= moments.p_value <= 100 * exact


def test_one_correlated_lag_shows_at_a_trillion_draws():
    evidence, _ = trillion(stats.norm())
    evidence.tally.sequence.products[0, 6] += int(1.2e-5 * 10**12 * 1365)
    found = next(f for f in Battery().judge(evidence, 1e-8) if f.name == "serial-correlation")
    assert (found.verdict, "lag 7" in found.detail) == ("fail", True)
    exact = 32 * stats.norm.sf(found.observed * 1e6)
    assert exact <= found.p_value <= 100 * exact
