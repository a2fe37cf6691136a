"""A distribution class is hunted with no set-up."""

import shlex

import pytest
from scipy import stats

from drawcheck.validation import DrawcheckError, hunt
from drawcheck.validation.core.options import Options
from drawcheck.validation.running.targets import Target
from drawcheck.validation.subjects.hunt.target import HuntTarget


def ranges(thing, **vary):
    space = HuntTarget.of(Target(thing, Options(vary=vary))).space
    return " ".join(f"{span.name}={span}" for span in space.ranges)


@pytest.mark.parametrize(
    ("thing", "vary", "expected"),
    [
        ("scipy.gamma", {}, "a=0.001..1000"),
        (stats.binom, {}, "n=int:1..1000 p=0.001..0.999"),
        ("scipy.binom(10)", {}, "p=0.001..0.999"),
        ("scipy.stats:zipf", {}, "a=1.001..1001"),
        ("scipy.randint", {}, "low=int:-10..1 high=int:2..10"),
        ("scipy.beta", {"b": "1..2"}, "a=0.001..1000 b=1..2"),
        ("scipy.beta({x})", {"x": "1..2"}, "b=0.001..1000 x=1..2"),
        ("scipy.gamma(2)", {}, ""),
    ],
)
def test_scipys_domains_fill_in_what_is_not_given(thing, vary, expected):
    assert ranges(thing, **vary) == expected


@pytest.mark.parametrize(
    ("thing", "vary", "message"),
    [("scipy.poisson_binom", {}, r"to choose p\."), ("scipy.beta", {"aa": "1..2"}, "no parameter")],
)
def test_what_cannot_be_chosen_is_named(thing, vary, message):
    with pytest.raises(DrawcheckError, match=message):
        ranges(thing, **vary)


@pytest.mark.slow
def test_a_scipy_law_passes_and_its_ranges_are_printed():
    result = hunt("scipy.bernoulli", only=["parameters"], draws=2**12, seed=1)
    assert result.verdict == "pass"
    assert "--vary p=0.001..0.999" in str(result)


@pytest.mark.frameworks
def test_constraints_give_ranges_and_defaults_keep_their_meaning():
    torch = pytest.importorskip("torch").distributions
    assert ranges(torch.Binomial) == "total_count=int:1..1000 probs=0.001..0.999"
    assert ranges(torch.Bernoulli, logits="-3..3") == "logits=-3..3"
    assert ranges(torch.Uniform) == "low=-10..1 high=2..10"
    assert ranges(torch.Dirichlet).count("=0.001..1000") == 3
    assert ranges("torch.distributions:LKJCholesky(3)") == ""
    with pytest.raises(DrawcheckError, match="to choose covariance_matrix"):
        ranges(torch.MultivariateNormal)


CLASS = """
import torch

class Waiting(torch.distributions.Exponential):
    def rsample(self, sample_shape=()):
        return super().rsample(sample_shape) * (1 + (self.rate > 300))
"""


@pytest.mark.frameworks
def test_a_users_class_fails_where_it_is_wrong_and_the_fault_replays(tmp_path):
    pytest.importorskip("torch")
    (tmp_path / "waiting.py").write_text(CLASS)
    target, options = f"{tmp_path}/waiting.py:Waiting", {"only": ["parameters"], "draws": 2**11}
    (fault,) = hunt(target, seed=1, **options).subjects[0].checks
    assert fault.detail.startswith("fails from about rate = 30")
    words = shlex.split(fault.replay)
    vary = dict([words[words.index("--vary") + 1].split("=")])
    again = hunt(target, vary=vary, seed=1, **options).subjects[0]
    assert fault.detail.endswith(again.checks[0].detail)
