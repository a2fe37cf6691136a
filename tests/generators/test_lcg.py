import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drawcheck.generators import LCG, NAMED_LCGS


def plain(a, c, m, x, size):
    return [x := (a * x + c) % m for _ in range(size)]


@st.composite
def parameters(draw):
    bits = draw(st.sampled_from([2, 8, 31, 32, 33, 48, 53, 62, 63, 64, 65, 100, 127, 128]))
    near = st.integers(-3, 3).map(lambda gap: min(max(2, 2**bits + gap), 2**128))
    m = draw(near | st.integers(2 ** (bits - 1), 2**bits))

    def residue(least):
        low = st.integers(least, m - 1)
        return draw(low | low.map(lambda value: m - 1 + least - value))

    return residue(1), residue(0), m, residue(0)


@settings(derandomize=True, deadline=None, max_examples=500)
@given(parameters(), st.integers(1, 300))
def test_agrees_with_python_integers(given_parameters, size):
    m = given_parameters[2]
    expected = plain(*given_parameters, size + 3)
    lcg = LCG(*given_parameters)
    assert lcg.states(size).tolist() + lcg.states(3).tolist() == expected
    assert LCG(*given_parameters).jump(size).state == expected[size - 1]
    u = LCG(*given_parameters).random(size + 3)
    assert u.max() < 1
    assert np.allclose(u, [x / m for x in expected], rtol=0 if m <= 2**53 else 1e-15, atol=0)


def test_published_values():
    assert LCG.named("minstd").states(10_000)[-1] == 1043618065
    assert LCG.named("minstd_48271").jump(10_000).state == 399268537
    mixed = LCG.named("mixed_314159269", 87)
    assert mixed.states(3).tolist() == [2015858884, 927692373, 630067570]
    assert set(LCG.named("mixed_314159269", 1728736613).states(5)) == {1728736613}
    assert len(set(LCG.named("toy_137").states(500))) == 32


def test_pcg_128_steps_as_numpy_does():
    bits = np.random.PCG64()
    bits.state = bits.state | {"state": {"state": 1, "inc": NAMED_LCGS["pcg_128"][1]}}
    bits.random_raw(1000)
    assert LCG.named("pcg_128").states(1000)[-1] == bits.state["state"]["state"]


def test_a_jump_of_one_period_returns():
    assert LCG.named("mmix", 5).jump(2**64).state == 5
    assert LCG.named("mmix", 5).jump(2**63).state != 5
    assert LCG.named("randu").jump(2**29).jump(0).state == 1


@pytest.mark.parametrize("m", [2**54, 2**64 - 59, 2**64, 2**128])
def test_the_largest_state_does_not_round_to_one(m):
    assert LCG(1, 0, m, m - 1).random(1)[0] == 1 - 2.0**-53


def test_sizes():
    lcg = LCG.named("minstd")
    assert lcg.random(0).size == 0
    assert lcg.state == 1
    assert lcg.random((2, 3)).shape == (2, 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1, 0, 1), "modulus m must be at least 2"),
        ((3, 0, 2**128 + 1), r"at most 2\*\*128"),
        ((0, 0, 7), "multiplier a must be from 1 to 6"),
        ((7, 0, 7), "multiplier a"),
        ((3, 7, 7), "increment c must be from 0 to 6"),
        ((3, 0, 7, -1), "start x0"),
        ((3.5, 0, 7), "must be an integer"),
        ((3, 0, 1e30), "must be an integer"),
        (("3", 0, 7), "must be an integer"),
    ],
)
def test_bad_parameters(arguments, message):
    with pytest.raises(ValueError, match=message):
        LCG(*arguments)


def test_an_unknown_name_lists_the_known():
    with pytest.raises(ValueError, match="minstd, minstd_48271"):
        LCG.named("minst")
