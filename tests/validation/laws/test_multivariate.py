"""SciPy's multivariate laws are read the same whatever its version calls their private parts."""

import numpy as np
import pytest
from scipy import stats

from drawcheck.validation import DrawcheckError, check
from drawcheck.validation.laws.joint import joint_law


@pytest.mark.parametrize(
    ("law", "name"),
    [
        (stats.normal_inverse_gamma(1, 2, 3, 4), "normal_inverse_gamma(1, 2, 3, 4)"),
        (stats.special_ortho_group(3), "special_ortho_group(3)"),
        (stats.invwishart(3, np.eye(2)), "invwishart(3, [[1.0, 0.0], [0.0, 1.0]])"),
    ],
)
def test_a_class_and_its_private_attributes_may_be_renamed(law, name):
    law.__class__ = type("Renamed", (type(law),), {"__module__": "scipy.stats._elsewhere"})
    for key in [key for key in vars(law) if key.startswith("_")]:
        vars(law)[f"{key}_renamed"] = vars(law).pop(key)
    assert joint_law(law).name == name


def test_the_sums_of_a_table_are_exact():
    rows, columns = [1, 0, 3_000_000, 7], [2_999_999, 9]
    law = joint_law(stats.random_table(rows, columns))
    assert (law.across.tolist(), law.down.tolist()) == (rows, columns)


@pytest.mark.parametrize("p", ["[0.5, 0.6]", "[0.5, 0.1]", "[0.333, 0.333, 0.333]"])
def test_probabilities_that_do_not_sum_to_one_are_refused(p):
    with pytest.raises(DrawcheckError, match="sum to 1"):
        check([[2, 3]] * 99, f"multinomial(5, {p})")


@pytest.mark.filterwarnings("ignore:.*do not sum to 1")
def test_a_frozen_multinomial_is_refused_unless_scipy_has_mended_it():
    law = stats.multinomial(5, [0.5, 0.6])
    if law.p.sum() == 1:
        assert joint_law(law).name == "multinomial(5, [0.5, 0.5])"
    else:
        with pytest.raises(DrawcheckError, match="sum to 1"):
            joint_law(law)
