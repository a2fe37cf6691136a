import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drawcheck.generators import LCG, NAMED_LCGS
from drawcheck.validation.core.errors import DrawcheckError
from drawcheck.validation.subjects.lcg.analysis import analyse
from drawcheck.validation.subjects.lcg.spectral import dual_basis, reduced, shortest_vector

# From fpylll, for dimensions 2 to 8.
NU_SQUARED = {
    NAMED_LCGS["minstd"]: "282475250 408197 21682 4439 895 274 160",
    NAMED_LCGS["minstd_48271"]: "1990735345 1433881 47418 4404 1402 289 82",
    NAMED_LCGS["mixed_314159269"]: "1432232969 899290 36985 3427 1144 265 114",
    (137, 187, 256): "274 30 14 6 4 4 4",
    NAMED_LCGS["randu"]: "536936458 118 116 116 116 116 116",
    NAMED_LCGS["java"]: "84862060372330 3489362614 4788790 312120 47650 15680 2948",
    NAMED_LCGS["mmix"]: (
        "8810664174654508192 6398304806574 4112636266 45662836 1846368 302470 53256"
    ),
}


def squared(vector):
    return sum(k * k for k in vector)


@pytest.mark.parametrize(("parameters", "expected"), NU_SQUARED.items())
def test_reference_lattices(parameters, expected):
    rows = analyse(LCG(*parameters), 100).facts.spectral
    assert [row.nu_squared for row in rows] == expected.split()


def test_the_merits_of_16807():
    merits = [row.merit for row in analyse(LCG.named("minstd"), 100).facts.spectral]
    expected = [0.3375, 0.4412, 0.5752, 0.7361, 0.6454, 0.5711, 0.6096]
    assert merits == pytest.approx(expected, abs=5e-5)


def test_enumeration_matches_fpylll_where_lll_alone_does_not():
    fpylll = pytest.importorskip("fpylll")
    rng, improved = random.Random(1), 0
    for _ in range(40):
        m = rng.randrange(2, 2 ** rng.choice([16, 32, 64, 128]))
        a = rng.randrange(1, m)
        for dimension in range(2, 9):
            basis = dual_basis(a, m, dimension)
            matrix = fpylll.LLL.reduction(fpylll.IntegerMatrix.from_matrix(basis))
            h = shortest_vector(basis)
            assert sum(k * a**i for i, k in enumerate(h)) % m == 0
            gso = fpylll.GSO.Mat(matrix, update=True)
            best = fpylll.Enumeration(gso).enumerate(0, dimension, 1.01 * gso.get_r(0, 0), 0)[0][1]
            assert squared(h) == squared(matrix.multiply_left(list(map(round, best))))
            improved += squared(h) < squared(reduced(basis)[0])
    assert improved


@pytest.mark.parametrize("name", sorted(set(NAMED_LCGS) - {"randu", "toy_137"}))
def test_generators_with_a_good_name_pass(name):
    assert [f.verdict for f in analyse(LCG.named(name), 2**22).findings] == ["pass", "pass"]


def test_randu_fails_on_fifteen_planes_that_the_picture_shows():
    found = analyse(LCG.named("randu"), 2**22)
    triples = found.facts.spectral[1]
    assert (triples.vector, triples.hyperplanes) == ((9, -6, 1), "15")
    assert triples.distance == pytest.approx(118**-0.5)
    assert found.findings[1].verdict == "fail"
    assert "any 3 successive values" in found.findings[1].detail
    assert found.size_remark is None
    assert set(found.figures[1].series[0].y) == set(range(-5, 10))


def test_the_threshold_can_be_set():
    assert analyse(LCG.named("minstd"), 100, 0.5).findings[1].verdict == "fail"
    lenient = analyse(LCG.named("randu"), 100, 0.01)
    assert (lenient.findings[1].verdict, lenient.size_remark) == ("pass", None)
    for bad in (-0.1, 1.5, math.nan):
        with pytest.raises(DrawcheckError, match="min-merit"):
            analyse(LCG.named("minstd"), 100, bad)


def test_16807_is_fair_but_small_and_its_state_is_untouched():
    generator = LCG.named("minstd")
    assert "31 bits are too few" in analyse(generator, 2**22).size_remark
    assert generator.state == 1


@pytest.mark.parametrize("x0", [1, 7, 12, 32])
def test_a_power_of_two_lattice_has_as_many_points_as_the_cycle(x0):
    for a in (*range(3, 36, 2), 255, 257, 1023):
        states = set(LCG(a, 0, 1024, x0).states(1024).tolist())
        assert analyse(LCG(a, 0, 1024, x0), 1).facts.lattice_modulus == str(len(states))


@settings(derandomize=True, deadline=None, max_examples=120)
@given(st.data(), st.integers(2, 3000) | st.sampled_from([64, 1024, 2048, 1000]), st.booleans())
def test_the_cycle_lies_on_the_hyperplanes_reported(data, m, mixed):
    a, x0 = data.draw(st.integers(1, m - 1)), data.draw(st.integers(0, m - 1))
    c = data.draw(st.integers(0, m - 1)) * mixed
    states = LCG(a, c, m, x0).jump(20).states(m + 8).astype(np.int64)
    found = analyse(LCG(a, c, m, x0), 1)
    copies = 2 if any("two shifted copies" in note for note in found.notes) else 1
    assert bool(found.facts.spectral) == (states[0] != states[1])
    for row in found.facts.spectral:
        levels = np.unique(np.correlate(states, row.vector))
        assert np.unique(levels % m).size <= copies
        assert levels.size <= int(row.hyperplanes) <= copies * sum(map(abs, row.vector))
        assert 0 < row.merit <= 1 + 1e-12


@pytest.mark.parametrize("name", ["minstd", "randu", "mixed_314159269", "java", "pcg_128"])
def test_the_zoomed_pairs_are_true_successors(name):
    a, c, m = NAMED_LCGS[name]
    found = analyse(LCG.named(name), 100)
    dots = found.figures[0].series[0]
    assert 500 < len(dots.x) <= 1500
    if m <= 2**31:
        # Seven digits are enough to name the state.
        for x, y in zip(dots.x, dots.y, strict=True):
            near = range(round(x * m) - 1, round(x * m) + 2)
            assert any(abs((a * state + c) % m - y * m) < 2 for state in near)
    h = np.array([float(k) for k in found.facts.spectral[0].vector])
    levels = np.column_stack([dots.x, dots.y]) @ h
    copies = 2 if name == "randu" else 1
    assert np.allclose(np.sin(np.pi * copies * (levels - levels[0])), 0, atol=1e-3)


@pytest.mark.parametrize("m", [2**31 - 1, 2**64, 2**128, 10**38])
def test_degenerate_multipliers_fail_and_still_have_pictures(m):
    for a in (1, 3, 5, m - 1, m // 2 + 1):
        found = analyse(LCG(a, 1, m, 2), 1000)
        assert "fail" in [finding.verdict for finding in found.findings]
        assert all(1 <= len(figure.series[0].x) <= 1500 for figure in found.figures)
