"""A law for each element, and no claim on their dependence."""

import numpy as np
import pytest
from scipy import stats

from drawcheck.validation import DrawcheckError, Margins, check

TIMES = np.arange(1, 61)


def judged(sampler, law):
    return check(sampler, law, draws=2**13, seed=1).subjects[0]


def process(rate):
    return lambda rng, size: rng.poisson(rate, (size, 4)).cumsum(1)


def brownian(times, late=1.0):
    return lambda rng, size: rng.normal(0, [1] * (times - 1) + [late], (size, times)).cumsum(1)


@pytest.mark.parametrize(
    ("law", "sound", "defective"),
    [
        ("margins(poisson([2, 4, 6, 8]))", process(2), process(2.15)),
        ("margins([norm(), norm(0, sqrt(2))])", brownian(2), brownian(2, 1.3)),
        (Margins(stats.norm(0, TIMES**0.5)), brownian(60), brownian(60, 5)),
        (
            Margins([stats.uniform(), stats.uniform()]),
            lambda rng, size: rng.random((size, 1)).repeat(2, 1),
            lambda rng, size: rng.random((size, 1)) ** [1, 1.2],
        ),
    ],
)
def test_only_the_margins_are_judged(law, sound, defective):
    subject = judged(sound, law)
    assert subject.verdict == "pass"
    assert "Nothing is claimed of how they depend" in subject.rules_out.statement
    assert judged(defective, law).summary.startswith("margins: ")


def test_a_cdf_error_of_the_stated_size_fails():
    law = Margins(stats.norm(0, TIMES[:3] ** 0.5))
    shift = 2 * stats.norm.ppf(0.5 + judged(brownian(3), law).rules_out.cdf_error / 2)
    assert (
        "[0]"
        in judged(lambda rng, size: brownian(3)(rng, size) + np.eye(3)[0] * shift, law).summary
    )


def test_a_batch_that_fails_on_dependence_alone_points_to_margins():
    assert "margins(…)" in judged(process(2), "poisson([2, 4, 6, 8])").summary
    assert "margins(…)" not in judged(process(3), "poisson([2, 4, 6, 8])").summary


@pytest.mark.parametrize("law", ["margins(norm())", "margins(3)", "margins(dirichlet([1, 2]))"])
def test_it_takes_a_law_for_each_element(law):
    with pytest.raises(DrawcheckError, match="a law for each element"):
        check(process(2), law)
