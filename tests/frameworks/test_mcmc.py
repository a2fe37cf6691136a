"""The kernels of BlackJAX and emcee as they are, and with a planted bug."""

import numpy as np
import pytest
from scipy import stats

from drawcheck.validation import check_kernel

pytestmark = pytest.mark.frameworks

COVARIANCE = np.array([[1, 0.8], [0.8, 1]])
LAW, PRECISION = stats.multivariate_normal(cov=COVARIANCE), np.linalg.inv(COVARIANCE)


def log_density(x):
    return -((x @ PRECISION) * x).sum(-1) / 2


def verdict(step, law=LAW, **options):
    return check_kernel(step, law, draws=2**14, seed=1, **options).verdict


def blackjax_step(name, bug):
    blackjax, jax = pytest.importorskip("blackjax"), pytest.importorskip("jax")

    def shrink(key, x):
        return 0.7 * x + 0.5 * jax.random.normal(key, x.shape)

    def shrink_density(old, new):
        return -((new.position - 0.7 * old.position) ** 2).sum() / 2 / 0.5**2

    def euler(logdensity, kinetic_energy):
        """Half of a leapfrog step too many at one end, so that it is not reversible."""
        integrators = blackjax.mcmc.integrators
        return integrators.generate_euclidean_integrator([1.0, 1.0, 0.0])(
            logdensity, kinetic_energy
        )

    tuning = {"step_size": 0.4, "inverse_mass_matrix": np.ones(2)}
    tuning |= {"integrator": euler} if bug else {}
    kernel = {
        "rmh": lambda: blackjax.rmh(log_density, shrink, None if bug else shrink_density),
        "hmc": lambda: blackjax.hmc(log_density, num_integration_steps=3, **tuning),
        "nuts": lambda: blackjax.nuts(log_density, **tuning),
        "mala": lambda: blackjax.mala(log_density, 0.15),
    }[name]()

    def step(key, x):
        state = kernel.init(x)
        if bug and name == "mala":
            state = state._replace(logdensity_grad=0 * x)
        return kernel.step(key, state)[0].position

    return step


@pytest.mark.parametrize("name", ["rmh", "mala", "hmc", "nuts"])
def test_blackjax(name):
    assert verdict(blackjax_step(name, bug=False)) == "pass"
    assert verdict(blackjax_step(name, bug=True)) == "fail"


def test_a_key_may_be_called_rng_and_a_step_need_not_trace():
    jax = pytest.importorskip("jax")

    def step(rng, x):
        return 0.6 * x + 0.8 * jax.random.normal(rng)

    def branching(key, x):
        return step(key, x) if x < 9 else x

    assert verdict(step, "norm()") == "pass"
    assert verdict(step, None, start=lambda key, shape: jax.random.normal(key, shape)) == "pass"
    assert verdict(step, "norm(0, 2)") == "fail"
    assert check_kernel(branching, "norm()", draws=512, steps=1, seed=1).verdict == "pass"


def test_emcee():
    emcee = pytest.importorskip("emcee")

    class NoJacobian(emcee.moves.StretchMove):
        def get_proposal(self, *args):
            proposals, factors = super().get_proposal(*args)
            return proposals, 0 * factors

    def stepping(move):
        # The states are the walkers of one ensemble, whose law is that of independent draws.
        def step(rng, x, size):
            sampler = emcee.EnsembleSampler(size, 2, log_density, moves=move, vectorize=True)
            state = np.random.RandomState(rng.integers(2**32)).get_state()
            return sampler.run_mcmc(emcee.State(x, random_state=state), 1).coords

        return step

    assert verdict(stepping(emcee.moves.StretchMove())) == "pass"
    assert verdict(stepping(NoJacobian())) == "fail"
