"""Cutting a law once, grouping its cells, and naming them."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from drawcheck.validation import check
from drawcheck.validation.engine import grids
from drawcheck.validation.laws.adapt import as_law
from drawcheck.validation.laws.cells.grid import build_grid
from drawcheck.validation.laws.precision import Precision

DRAWS = np.random.default_rng(1).normal(size=1000)
GRIDS = [build_grid(as_law(law), Precision(), None) for law in (stats.norm(), stats.zipf(1.5))]


@pytest.fixture
def built(monkeypatch):
    """The laws that were cut, from an empty cache on."""
    laws = []
    monkeypatch.setattr(grids, "_RECENT", {})
    monkeypatch.setattr(grids, "build_grid", lambda *a: laws.append(a[0]) or build_grid(*a))
    return laws


def test_equal_laws_are_cut_once_and_others_afresh(built):
    assert check(DRAWS, stats.norm(0, 1))
    assert check(DRAWS, stats.norm(0, 1))
    assert len(built) == 1
    assert not check(DRAWS, stats.norm(0, 2))
    assert check(DRAWS.astype("f4"), stats.norm(0, 1))
    assert len(built) == 3


def test_a_law_that_changes_is_cut_again(built):
    law = SimpleNamespace(cdf=stats.norm.cdf)
    assert check(DRAWS, law)
    law.cdf = stats.norm(1).cdf
    assert not check(DRAWS, law)


def test_only_the_latest_grids_are_kept(built, monkeypatch):
    monkeypatch.setattr(grids, "_MOST_EDGES", 2 * grids.CELLS)
    for scale in (1, 2, 3, 1):
        check(DRAWS, stats.norm(0, scale))
    assert (len(built), len(grids._RECENT)) == (4, 2)


@settings(max_examples=40)
@given(st.sampled_from(GRIDS), st.integers(2, 5000), st.floats(0, 0.4))
def test_groups_cover_the_law_and_none_is_too_light(grid, groups, least):
    cuts = grid.cuts(groups, least)
    masses, _ = grid.between(cuts)
    assert (cuts[0], cuts[-1]) == (0, grid.edges.size + 1)
    assert masses.size <= groups
    assert masses.min() > least - 1e-12


def test_the_ends_of_a_place_are_told_apart():
    grid = GRIDS[0]
    for cell in range(1, grid.edges.size, 37):
        _, lower, _, upper = grid.place(cell, cell + 1).split()
        assert float(lower) < float(upper)
    assert grid.place(0, grid.cuts(2)[1]) == "below 0"
