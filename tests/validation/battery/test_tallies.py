from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from drawcheck.validation.battery.evidence import Counts, Evidence
from drawcheck.validation.battery.registry import BATTERY
from drawcheck.validation.battery.tallies.binning import Binner
from drawcheck.validation.battery.tallies.sequence import LAGS, SCORES, SerialSums
from drawcheck.validation.core.options import Options
from drawcheck.validation.engine.layout import Layout
from drawcheck.validation.laws.adapt import as_law
from drawcheck.validation.laws.cells.cuts import cuts_of
from drawcheck.validation.laws.cells.grid import build_grid
from drawcheck.validation.laws.joint.batch import single
from drawcheck.validation.laws.precision import Precision


def grid_of(law):
    return build_grid(as_law(law), Precision(), None)


@pytest.mark.parametrize(
    "law", [stats.norm(), stats.cauchy(), stats.gamma(0.001), stats.geom(1e-9), stats.poisson(4)]
)
def test_cells_are_those_that_a_binary_search_finds(law):
    grid = grid_of(law)
    draws = np.concatenate([law.rvs(50_000, random_state=1), grid.edges, grid.edges + 1])
    expected = np.bincount(np.searchsorted(grid.edges, draws), minlength=grid.edges.size + 1)
    assert np.array_equal(Evidence.of(grid, draws).counts, expected)


@settings(max_examples=30)
@given(st.integers(0, 2**32), st.sampled_from([0, 1e-6, 0.01, 3]))
def test_a_value_between_two_ends_is_counted_between_their_counts(seed, radius):
    rng, grid = np.random.default_rng(seed), grid_of(stats.norm())
    truth, binner = rng.normal(size=(2, 500)), Binner.of(cuts_of(grid))
    low, high = truth - radius * rng.random(truth.shape), truth + radius * rng.random(truth.shape)
    low[0, 0] = high[1, 1] = np.nan
    counts = Counts.of(binner.locate(binner.place(low, high)).counts)
    other = np.sort(rng.normal(size=20))
    for view, values in enumerate(np.sort(truth)):
        for found, edges in (
            (counts[view], grid.edges),
            (counts[view].at(grid.edges, other, other), other),
        ):
            exact = np.searchsorted(values, edges, "right")
            assert ((found.fewest[1:-1] <= exact) & (exact <= found.most[1:-1])).all()


@settings(max_examples=30)
@given(st.integers(0, 20_000), st.integers(0, 2**32))
def test_sums_over_neighbours_are_exact(size, seed):
    classes = np.random.default_rng(seed).integers(64, size=size, dtype="u1")
    sequence = SerialSums(classes)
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
    blocks = list(np.random.default_rng(1).normal(size=(12, 2**16)))
    blocks[9][5] = np.nan
    law, seeds = single(as_law(stats.norm())), np.random.SeedSequence(1)
    plan = Layout(
        law, blocks[:1], [Precision()], Options(), 12 * 2**16, True, True, False, seeds
    ).plan
    whole = plan.tally(blocks, 0, 12 * 2**16)
    merged = plan.tally(blocks[:4], 0, 4 * 2**16).merged(
        plan.tally(blocks[4:], 4 * 2**16, 8 * 2**16)
    )
    assert np.array_equal(merged.sums[0, 0].lower, whole.sums[0, 0].lower)
    assert merged.breaches["nan", 0, 0].index == 9 * 2**16 + 5
    assert np.array_equal(merged.sums[(0, 0), "sketch"].rows, whole.sums[(0, 0), "sketch"].rows)
    for name, sums in vars(whole.sums[(0, 0), "sequence"]).items():
        assert np.array_equal(getattr(merged.sums[(0, 0), "sequence"], name), sums)


def judged(evidence):
    outcomes = {check.name: check(evidence) for check in BATTERY}
    return {
        k: found.finding(k, 1e-8) for k, found in outcomes.items() if not isinstance(found, str)
    }


def trillion(truth):
    """Synthetic tallies of 1e12 independent draws from `truth`, to be judged against norm()."""
    rng, n = np.random.default_rng(1), 10**12
    grid = grid_of(stats.norm())
    opening = Evidence.of(grid, rng.normal(size=2**16))
    masses = np.diff(truth.cdf(grid.edges), prepend=0, append=1)
    counts = rng.multinomial(n, masses)
    shares = np.bincount(grid.classes, counts) / n
    coarse = shares.reshape(16, 4).sum(1)
    sequence = opening.sequence
    sequence.triples = rng.multinomial(n, np.einsum("i,j,k", coarse, coarse, coarse).ravel())
    means, variances = SCORES @ shares, SCORES**2 @ shares - (SCORES @ shares) ** 2
    noise = rng.normal(size=(2, LAGS)) * variances[:, None] * n**0.5
    sequence.products = (n * means[:, None] ** 2 + noise).astype(np.int64)
    sequence.pairs[:], sequence.ends[:] = n, 0
    for rows, variance in zip(sequence.runs, variances, strict=True):
        for row, length in zip(rows, (2**8, 2**12, 2**16), strict=True):
            runs = n // length
            row[:] = runs, 0, int(rng.chisquare(runs - 1) * length * variance)
    evidence = replace(opening, table=Counts(*[np.append(0, np.cumsum(counts))] * 2))
    return evidence, judged(evidence)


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
    evidence.sequence.products[0, 6] += int(1.2e-5 * 10**12 * 1365)
    found = judged(evidence)["serial-correlation"]
    assert (found.verdict, "lag 7" in found.detail) == ("fail", True)
    exact = 32 * stats.norm.sf(found.observed * 1e6)
    assert exact <= found.p_value <= 100 * exact
