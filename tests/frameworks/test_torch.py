"""Real PyTorch samplers and distributions."""

import numpy as np
import pytest

from drawcheck.validation import Density, check
from drawcheck.validation.samplers.callables import Sampler
from drawcheck.validation.samplers.distributions import Distribution

torch = pytest.importorskip("torch")
D = torch.distributions
pytestmark = pytest.mark.frameworks

P = torch.tensor([0.2, 0.3, 0.5])
COVARIANCE = torch.tensor([[2.0, 0.5], [0.5, 1.0]])


def subject(sampler, law=None, **options):
    return check(sampler, law, **{"draws": 2**15, "seed": 1} | options).subjects[0]


def with_generator(size, generator=None):
    return torch.randn(size, generator=generator, requires_grad=True)


def drawing_from(other, distribution):
    distribution.sample = other.sample
    return distribution


@pytest.mark.parametrize(
    "distribution",
    [
        D.Gamma(2.5, 1.0),
        D.Gamma(0.02, 1.0),
        D.Beta(0.05, 0.05),
        D.Poisson(1e6),
        D.Bernoulli(0.3),
        D.Binomial(20, P[1]),
        D.Categorical(P),
        D.VonMises(1.0, 2.0),
        D.Normal(torch.tensor(0.0, requires_grad=True) * 2, 1.0),
        D.Normal(torch.tensor(0.0).bfloat16(), torch.tensor(1.0).bfloat16()),
        D.MixtureSameFamily(D.Categorical(P), D.Normal(100 * P, P)),
        D.TransformedDistribution(D.Gamma(0.5, 1.0), [D.AffineTransform(1.0, -2.0)]),
        D.Uniform(P, 2.0),
        D.Categorical(COVARIANCE),
        D.Dirichlet(5 * P),
        D.Dirichlet(COVARIANCE),
        D.Multinomial(20, P),
        D.OneHotCategorical(P),
        D.MultivariateNormal(P[:2], COVARIANCE),
        D.Wishart(torch.tensor(6.0), COVARIANCE),
        D.LKJCholesky(2, 2.0),
        D.MultivariateNormal(COVARIANCE, COVARIANCE),
        D.TransformedDistribution(D.Dirichlet(5 * P), [D.PowerTransform(torch.tensor(0.3))]),
        D.relaxed_categorical.ExpRelaxedCategorical(torch.tensor(0.7), P),
        D.RelaxedOneHotCategorical(torch.tensor(0.5), P),
        "torch.distributions:Dirichlet([1, 2])",
    ],
    ids=lambda thing: type(thing).__name__,
)
def test_a_distribution_follows_its_own_log_prob(distribution):
    assert subject(distribution).verdict == "pass"


@pytest.mark.parametrize(
    ("drawn", "claimed"),
    [
        (D.Gamma(2.7, 1.0), D.Gamma(2.5, 1.0)),
        (D.Poisson(P * torch.tensor([1, 1.2, 1])), D.Poisson(P)),
        (D.Dirichlet(8 * P), D.Dirichlet(5 * P)),
        (D.Dirichlet(COVARIANCE + torch.eye(2)), D.Dirichlet(COVARIANCE)),
        (D.Dirichlet(torch.ones(2)), D.MultivariateNormal(torch.zeros(2), 100 * COVARIANCE)),
        (
            D.relaxed_categorical.ExpRelaxedCategorical(torch.tensor(0.8), P),
            D.relaxed_categorical.ExpRelaxedCategorical(torch.tensor(0.7), P),
        ),
        (D.Multinomial(19, P), D.Multinomial(20, P)),
        (D.Normal(torch.zeros(2), 1.0), D.MultivariateNormal(torch.zeros(2), COVARIANCE)),
    ],
)
def test_one_that_draws_from_another_law_fails(drawn, claimed):
    assert subject(drawing_from(drawn, claimed)).verdict == "fail"


@pytest.mark.parametrize(
    "sampler",
    [
        torch.randn,
        D.Normal(0.0, 1.0).rsample,
        with_generator,
        lambda size: torch.randn(size),
        lambda rng, size: torch.randn(size),
        lambda rng, size: torch.from_numpy(rng.normal(size=size)),
    ],
)
def test_runs_replay_and_leave_the_global_generator_alone(sampler):
    before = torch.get_rng_state()
    first = subject(sampler, "norm()")
    assert torch.equal(torch.get_rng_state(), before)
    torch.rand(1)
    assert first.verdict == "pass"
    assert subject(sampler, "norm()").checks == first.checks
    assert subject(sampler, "norm()", seed=2).checks != first.checks


@pytest.mark.parametrize("function", [with_generator, torch.randn])
def test_a_chosen_seed_is_manual_seed(function):
    expected = torch.randn(4, generator=torch.Generator().manual_seed(7))
    assert Sampler.of(function, "f").draw(iter([7]), 4, None).tolist() == expected.tolist()


def test_a_tensor_may_be_filled_again_for_each_draw():
    buffer = torch.empty(2)
    assert subject(lambda: torch.randn(2, out=buffer), "norm([0, 0])", draws=4000).verdict == "pass"


def test_a_fresh_state_has_more_than_a_seeds_32_bits():
    seed = int(np.random.default_rng(1).random() * 2**32)
    sampler = Sampler.of(torch.rand, "rand")
    assert sampler.draw(np.random.default_rng(1), 1, None) != sampler.draw(iter([seed]), 1, None)


def test_bfloat16_passes_unless_its_tails_are_cut():
    draws = torch.randn(2**17, generator=torch.Generator().manual_seed(1)).bfloat16()
    assert subject(draws.requires_grad_(), "norm()", draws=None).verdict == "pass"
    assert subject(draws[draws.abs() < 2.5], "norm()", draws=None).verdict == "fail"


@pytest.mark.parametrize("law", [D.Normal(0.0, 1.0), Density(lambda x: -torch.square(x) / 2)])
def test_a_law_in_pytorch_judges_any_sampler(law):
    assert subject("numpy.normal()", law).verdict == "pass"
    assert subject("numpy.normal(0.1)", law).verdict == "fail"


@pytest.mark.parametrize("law", [D.Gamma(2.5, 1.0), D.Binomial(20, P), D.Dirichlet(5 * P)])
def test_a_law_whose_checks_cannot_be_turned_off_still_judges(law, monkeypatch):
    monkeypatch.setattr(D.Distribution, "_validate_args", property(lambda _: True, lambda *_: None))
    assert subject(law).verdict == "pass"
    assert subject(lambda size: -law.sample((size,)), law).verdict == "fail"


def test_a_tensor_of_probabilities_is_a_law():
    assert subject(D.Categorical(P), P).verdict == "pass"
    assert subject(D.Categorical(P), P.flip(0)).verdict == "fail"
    assert subject(D.Categorical(COVARIANCE), COVARIANCE).verdict == "pass"


class WrongCdf(D.Normal):
    def cdf(self, value):
        return super().cdf(1.5 * value)


def test_a_large_batch_goes_by_its_cdf_only_if_that_agrees_with_log_prob():
    means, shift = torch.linspace(-3, 3, 80), torch.eye(80)[61] / 2
    assert Distribution.of(D.Normal(means, 2.0), "it").at_once()
    assert not Distribution.of(WrongCdf(means, 2.0), "it").at_once()
    assert subject(D.Normal(means, 2.0), draws=2**12).verdict == "pass"
    assert (
        "[61]" in subject(D.Normal(means + shift, 2.0), D.Normal(means, 2.0), draws=2**12).summary
    )


def test_more_processes_give_the_same_findings():
    one, two = (subject(D.Exponential(2.0), draws=5e6, jobs=jobs) for jobs in (1, 2))
    assert (one.checks, one.notes) == (two.checks, two.notes)


def test_a_failure_on_a_categorical_names_the_category():
    law, wrong = (D.Categorical(torch.tensor([0.7, 0.3 - p, p])) for p in (0.01, 0.03))
    summary = check(wrong, law, draws=20_000, seed=1).subjects[0].summary
    assert summary.startswith("cells: category 2 came ")
    assert "where 200 were expected" in summary


@pytest.mark.parametrize("temperature", [0.05, 0.1])
def test_shares_that_nearly_all_round_to_an_end_get_no_verdict(temperature):
    sampler, law = (D.RelaxedOneHotCategorical(torch.tensor(t), P) for t in (temperature, 0.05))
    assert subject(sampler, law).verdict == "inconclusive"


def test_a_batch_of_categoricals_names_the_category_that_is_off():
    law, wrong = (torch.tensor([[0.5, 0.3, 0.2], [0.7, 0.3 - p, p]]) for p in (0.01, 0.03))
    assert (
        "element [1]: category 2 came" in subject(D.Categorical(wrong), D.Categorical(law)).summary
    )


@pytest.mark.parametrize(
    "parameters",
    [(2.5, 1.1, 10.0), (-0.01, 0.1, -10.0), ([-0.01, -0.5], [0.1, 2.0], [-10.0, -4.0])],
    ids=["a tail past float32", "an end near 0", "a batch with ends near 0"],
)
def test_a_law_that_makes_float32_constants_or_cancels_its_location(parameters):
    loc, scale, concentration = map(torch.tensor, parameters)
    law = D.GeneralizedPareto(loc, scale, concentration)
    assert subject(law, draws=2**19).verdict == "pass"
    assert subject(D.GeneralizedPareto(loc, scale, 0.9 * concentration), law).verdict == "fail"
    assert torch.get_default_dtype() == torch.float32
