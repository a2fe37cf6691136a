"""Real distributions of NumPyro, distrax and TensorFlow Probability on JAX."""

import pytest

from drawcheck.validation import check

jnp = pytest.importorskip("jax.numpy")
numpyro = pytest.importorskip("numpyro.distributions")
distrax = pytest.importorskip("distrax")
tfp = pytest.importorskip("tensorflow_probability.substrates.jax").distributions
pytestmark = pytest.mark.frameworks

P = jnp.array([0.2, 0.3, 0.5])
# Each makes a law at 1, and another of the same support at 1.3.
FAMILIES = {
    "a batch": lambda t: numpyro.Laplace(P, jnp.array([1, t, 1])),
    "a declared bijection": lambda t: numpyro.ZeroSumNormal(t, (4,)),
    "a batch of vectors": lambda t: numpyro.MultivariateNormal(
        jnp.outer(P[:2], t * P), jnp.eye(3) / 100
    ),
    "a hurdle": lambda t: numpyro.HurdleLogNormal(0.3 * t),
    "a hurdle as high as the density": lambda t: numpyro.HurdleProbs(numpyro.Exponential(), t / 2),
    "clipped": lambda t: distrax.ClippedNormal(0.0, t, -1.0, 2.0),
    "a formula that goes on past 1": lambda t: distrax.Bernoulli(probs=0.3 * t),
    "one-hot": lambda t: distrax.OneHotCategorical(probs=P ** (2 * t - 1)),
    "a bijector's ends": lambda t: tfp.Exponential(t),
    "a table that repeats its last entry": lambda t: tfp.Categorical(logits=4 * t * P),
    "listed reals": lambda t: tfp.FiniteDiscrete(P, logits=4 * t * P),
    "a bijector": lambda t: tfp.ExpRelaxedOneHotCategorical(t, probs=P),
    "a bijector that misses some of the support": lambda t: tfp.WishartTriL(3 * t, jnp.eye(2)),
    "parts with a count": lambda t: distrax.Joint(
        {"k": distrax.Bernoulli(probs=0.3 * t), "x": distrax.Normal(0.0, 1.0)}
    ),
    "a joint model": lambda t: tfp.JointDistributionSequential(
        [tfp.Exponential(1.0), lambda scale: tfp.Normal(0.0, t * scale)]
    ),
}


def subject(sampler, law=None):
    return check(sampler, law, draws=2**14, seed=1).subjects[0]


@pytest.mark.parametrize("name", FAMILIES)
def test_an_object_follows_its_own_log_prob_and_no_other(name):
    family = FAMILIES[name]
    sound = subject(family(1.0))
    assert sound.verdict == "pass"
    assert "replayed" not in " ".join(sound.notes)
    assert subject(family(1.3), family(1.0)).verdict == "fail"


def test_a_point_mass_is_known_without_a_draw_on_it():
    assert subject(numpyro.LogNormal(), numpyro.HurdleLogNormal(0.01)).verdict == "fail"
    assert subject(numpyro.Delta(1.5)).verdict == "pass"
    assert subject(numpyro.Delta(1.25), numpyro.Delta(1.5)).verdict == "fail"


def test_a_plane_that_is_not_declared_blames_nobody():
    doubled = distrax.Block(distrax.ScalarAffine(0.0, 2.0), 1)
    found = subject(distrax.Transformed(distrax.Dirichlet(jnp.ones(3)), doubled))
    assert (found.verdict, "does not declare" in found.summary) == ("inconclusive", True)


def test_a_support_that_had_to_be_read_off_the_draws_is_named():
    assert "taken to be of sum 1" in subject(distrax.OneHotCategorical(probs=P)).summary
