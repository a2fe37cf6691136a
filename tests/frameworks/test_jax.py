"""Real JAX samplers and laws."""

from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

from drawcheck.validation import Density, check
from drawcheck.validation.samplers.callables import Sampler

jax = pytest.importorskip("jax")
jnp = jax.numpy
pytestmark = pytest.mark.frameworks


def subject(sampler, law=None, **options):
    return check(sampler, law, **{"draws": 2**17, "seed": 1} | options).subjects[0]


def bfloat16_normal(key, shape):
    return jax.random.normal(key, shape).astype("bfloat16")


@pytest.mark.parametrize(
    ("sampler", "law"),
    [
        (jax.random.normal, "norm()"),
        ("jax.random:gamma(a=2.5)", "gamma(2.5)"),
        ("jax.random:categorical(logits=[0., 1.])", {0: 1, 1: np.e}),
        ("jax.random:permutation(x=5)", "permutation(5)"),
        ("jax.random:normal", "norm([0, 0])"),
        (lambda rng, size: jax.random.normal(rng, (size,)), "norm()"),
        (lambda key: jax.random.normal(key), "norm()"),
        (jax.jit(lambda key, shape: jax.random.normal(key, shape), static_argnums=1), "norm()"),
        (lambda rng, size: jnp.asarray(rng.normal(size=size)), "norm()"),
        (bfloat16_normal, "norm()"),
    ],
)
def test_sound_samplers_pass_and_replay(sampler, law):
    found = subject(sampler, law)
    assert found.verdict == "pass"
    assert "replayed" not in " ".join(found.notes)


@pytest.mark.parametrize(
    ("sampler", "law"),
    [
        (
            lambda key, shape: jax.random.normal(key, shape) + jax.random.normal(key, shape),
            "norm(0, sqrt(2))",
        ),
        (lambda key, shape: jax.random.normal(jax.random.key(0), shape), "norm()"),
        (
            lambda key, shape: jax.random.truncated_normal(key, -2.5, 2.5, shape).astype(
                "bfloat16"
            ),
            "norm()",
        ),
    ],
)
def test_defective_samplers_fail(sampler, law):
    assert subject(sampler, law).verdict == "fail"


def test_a_chosen_seed_is_that_key():
    draws = Sampler.of(partial(jax.random.uniform, maxval=3), "uniform").draw(iter([7]), 4, None)
    assert draws.tolist() == jax.random.uniform(jax.random.key(7), (4,), maxval=3).tolist()


def test_keys_differ_in_their_upper_half_too():
    sampler = Sampler.of(jax.random.uniform, "uniform")
    assert sampler.draw(iter([5]), 1, None) != sampler.draw(iter([5 + 2**32]), 1, None)


@pytest.mark.parametrize("kind", ["cdf", "logpdf"])
def test_a_law_in_float32_is_traced_once_and_raises_no_alarm(kind):
    shapes = []

    @jax.jit
    def function(x):
        shapes.append(x.shape)
        return getattr(jax.scipy.stats.norm, kind)(x.astype("float32"))

    law = SimpleNamespace(**{kind: function})
    assert subject("numpy.normal()", law).verdict == "pass"
    assert subject("numpy.normal(0, 1.03)", law).verdict == "fail"
    assert len(shapes) == 1


def test_a_density_of_one_vector_is_mapped_over_many():
    law = Density(lambda x: -jnp.sum(x**2) / 2, dimension=2)
    assert subject(jax.random.normal, law).verdict == "pass"


def test_more_processes_give_the_same_findings():
    one, two = (subject(jax.random.uniform, "uniform()", draws=5e6, jobs=jobs) for jobs in (1, 2))
    assert (one.checks, one.notes) == (two.checks, two.notes)
