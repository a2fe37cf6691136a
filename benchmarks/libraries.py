"""Every distribution class of PyTorch, NumPyro, distrax and TensorFlow Probability on JAX.

    python benchmarks/libraries.py [LIBRARY or LIBRARY.CLASS …] [--draws 65536] [--seed 0]

Each is built at ordinary parameters, and its draws are held to its own `log_prob`.
"""

import argparse
import inspect
import time
import warnings
from collections import Counter

import distrax
import jax.numpy as jnp
import numpyro.distributions
import torch
from tensorflow_probability.substrates import jax as tfp

from drawcheck.validation import DrawcheckError, check

# The value of a parameter, by its name. A class that needs others is written out below.
USUAL = {
    **dict.fromkeys(["loc", "mean", "predictor", "peak", "v", "shift", "phi_loc", "psi_loc"], 0.6),
    **dict.fromkeys(["probs", "gate", "quantile", "epsilon", "tailweight"], 0.3),
    **dict.fromkeys(["logits", "gate_logits", "log_scale", "low", "minimum"], 0.2),
    **dict.fromkeys(["high", "maximum", "df", "df1", "df2", "n"], 4.0),
    **dict.fromkeys(["dim", "dimension", "num_steps"], 3),
    **dict.fromkeys(["concentration", "concentration1", "alpha", "power"], 2.5),
    "total_count": 7,
}
OTHERWISE = 1.5
# Base classes, and those that have no sampler. IntervalCensoredDistribution draws single values,
# while its log_prob is the likelihood of an interval.
ABSTRACT = {
    "AutoCompositeTensorDistribution",
    "Distribution",
    "ExponentialFamily",
    "ImproperUniform",
    "IntervalCensoredDistribution",
    "JointDistribution",
    "Unit",
}

# In these, D is the library, p three probabilities, v three reals, S a covariance, L its Cholesky
# factor, R a correlation matrix, and X three points on a line.
WRITTEN = {
    "torch": """
        Bernoulli(0.3); Binomial(7, 0.3); Categorical(p); ContinuousBernoulli(0.3); Dirichlet(5 * p)
        GeneralizedPareto(0.6, 1.5, 0.3); Geometric(0.3); Independent(D.Gamma(5 * p, 1.0), 1)
        LogisticNormal(v, p); LowRankMultivariateNormal(v, L[:, :2], p); Multinomial(7, p)
        MixtureSameFamily(D.Categorical(p), D.Normal(4 * v, p)); MultivariateNormal(v, S)
        NegativeBinomial(7, 0.3); OneHotCategorical(p); OneHotCategoricalStraightThrough(p)
        RelaxedBernoulli(p[2], 0.3); RelaxedOneHotCategorical(p[2], p); Wishart(12 * p[2], S)
        TransformedDistribution(D.Dirichlet(5 * p), D.AffineTransform(1.0, 2.0))
    """,
    "numpyro": """
        CAR(v, 0.5, 2.0, 1 - jnp.eye(3)); CategoricalLogits(v); CategoricalProbs(p)
        CirculantNormal(v, jnp.array([2, 0.5, 0.5])); Dirichlet(5 * p); DiscreteUniform(2, 9)
        DirichletMultinomial(5 * p, 7); ExpandedDistribution(D.Gamma(2.5), (2,))
        EulerMaruyama(jnp.arange(3.0), lambda x, t: (-x / 2, 1.0), D.Normal())
        FoldedDistribution(D.Normal(0.6)); GaussianCopula(D.Normal(v, p), R)
        GaussianCopulaBeta(5 * p, 2.0, R); GaussianRandomWalk(1.5, 3)
        GaussianStateSpace(2, R / 2, S)
        HurdleLogits(D.Gamma(2.5), 0.2); HurdleProbs(D.Poisson(2.5), 0.3)
        Independent(D.Gamma(5 * p), 1)
        InverseWishart(6.0, S); InverseWishartCholesky(6.0, S); LeftCensoredDistribution(D.Normal())
        LeftTruncatedDistribution(D.Normal(), 0.2); LeftTruncatedGamma(D.Gamma(2.5), 0.5)
        LowRankMultivariateNormal(v, L[:, :2], p); LowerTruncatedPowerLaw(-2.5, 0.2)
        MaskedDistribution(D.Normal(), True); MatrixNormal(S, L, L); MultinomialLogits(v, 7)
        MixtureGeneral(D.Categorical(p), [D.Normal(), D.Cauchy(), D.Laplace(4.0)])
        MixtureSameFamily(D.Categorical(p), D.Normal(4 * v, p)); MultinomialProbs(p, 7)
        MultivariateNormal(v, S); MultivariateStudentT(4.0, v, L); OrderedLogistic(0.6, p)
        ProjectedNormal(v); RightCensoredDistribution(D.Normal())
        RightTruncatedDistribution(D.Normal(), 0.2); RightTruncatedGamma(D.Gamma(2.5), 3.0)
        SineBivariateVonMises(0.6, -1.0, 2.0, 1.5, 0.5)
        SineSkewed(D.SineBivariateVonMises(0.6, -1.0, 2.0, 1.5, 0.5), p[:2])
        TransformedDistribution(D.Normal(v, p).to_event(1), D.transforms.OrderedTransform())
        TwoSidedTruncatedDistribution(D.Normal(), -1.0, 2.0); Wishart(6.0, S)
        TwoSidedTruncatedGamma(D.Gamma(2.5), 0.5, 3.0); WishartCholesky(6.0, S)
        ZeroInflatedLogits(D.Poisson(2.5), 0.2); ZeroInflatedProbs(D.Poisson(2.5), 0.3)
        ZeroSumNormal(1.5, (4,))
    """,
    "distrax": """
        Bernoulli(probs=0.3); Categorical(probs=p); CategoricalUniform(low=0.2, high=4.0, logits=v)
        Clipped(D.Laplace(0.0, 1.0), -1.0, 2.0); Dirichlet(5 * p); EpsilonGreedy(v, 0.3); Greedy(v)
        Independent(D.Gamma(5 * p, 1.0), 1); Joint([D.Normal(0.0, 1.0), D.Gamma(2.5, 1.0)])
        MixtureOfTwo(0.3, D.Normal(0.0, 1.0), D.Laplace(4.0, 1.0)); Multinomial(7, probs=p)
        MixtureSameFamily(D.Categorical(probs=p), D.Normal(4 * v, p)); MultivariateNormalDiag(v, p)
        MultivariateNormalDiagPlusLowRank(v, p, L[:, :2]); MultivariateNormalFullCovariance(v, S)
        MultivariateNormalFromBijector(v, D.TriangularLinear(L)); MultivariateNormalTri(v, L)
        OneHotCategorical(probs=p); Quantized(D.Normal(0.6, 3.0), -4.0, 5.0); Softmax(v, 0.7)
        Transformed(D.Normal(0.6, 0.5), D.Tanh())
    """,
    "tfp": """
        Autoregressive(lambda x: D.MultivariateNormalDiag(x @ jnp.triu(S, 1), p), v, 3)
        BatchBroadcast(D.Gamma(2.5, 1.0), [2]); BatchConcat([D.Normal(v, p), D.Laplace(v, p)], 0)
        BatchReshape(D.Normal(v, p), [3, 1]); Bernoulli(probs=0.3); Binomial(7.0, probs=0.3)
        Blockwise([D.Normal(0.0, 1.0), D.Dirichlet(5 * p)]); Categorical(probs=p)
        ContinuousBernoulli(probs=0.3); DeterminantalPointProcess(*jnp.linalg.eigh(S))
        Dirichlet(5 * p); DirichletMultinomial(7.0, 5 * p); Empirical(v); ExpGamma(2.5, 1.5)
        ExpInverseGamma(2.5, 1.5); ExpRelaxedOneHotCategorical(0.7, probs=p); FlatDirichlet([3])
        FiniteDiscrete(p, probs=p); Gamma(2.5, 1.5); GaussianProcess(K, X); Geometric(probs=0.3)
        GaussianProcessRegressionModel(K, X, X + 0.4, v, 0.5); GeneralizedPareto(0.6, 1.5, 0.3)
        GeneralizedExtremeValue(0.6, 1.5, 0.3); Independent(D.Gamma(5 * p, 1.0), 1)
        HiddenMarkovModel(D.Categorical(v), D.Categorical(S), D.Normal(4 * v, p), 3)
        Inflated(D.Poisson(2.5), inflated_loc_probs=0.3); InverseGamma(2.5, 1.5)
        JointDistributionCoroutine(model); JointDistributionCoroutineAutoBatched(model)
        JointDistributionNamed({"a": D.Gamma(2.5, 1.0), "b": lambda a: D.Normal(0.0, a)})
        JointDistributionNamedAutoBatched({"a": D.Gamma(2.5, 1.0), "b": lambda a: D.Normal(v, a)})
        JointDistributionSequential([D.Gamma(2.5, 1.0), lambda a: D.Normal(0.0, a)])
        JointDistributionSequentialAutoBatched([D.Gamma(2.5, 1.0), lambda a: D.Normal(v, a)])
        LambertWDistribution(D.Normal(0.0, 1.0), 0.6, 1.5, 0.3); LambertWNormal(0.6, 1.5, 0.3)
        LinearGaussianStateSpaceModel(2, R / 2, N, L, N, N); Masked(D.Normal(0.0, 1.0), True)
        MarkovChain(D.Normal(0.0, 1.0), lambda t, x: D.Normal(x, 1.0), 3)
        MatrixNormalLinearOperator(S, T, T); MatrixTLinearOperator(6.0, S, T, T)
        Mixture(D.Categorical(probs=p), [D.Normal(0.0, 1.0), D.Cauchy(0.0, 1.0), D.Moyal(4.0, 1.0)])
        MixtureSameFamily(D.Categorical(probs=p), D.Normal(4 * v, p)); Multinomial(7.0, probs=p)
        MultivariateNormalDiag(v, p); MultivariateNormalDiagPlusLowRank(v, p, L[:, :2])
        MultivariateNormalDiagPlusLowRankCovariance(v, p, L[:, :2]); MultivariateNormalTriL(v, L)
        MultivariateNormalFullCovariance(v, S); MultivariateNormalLinearOperator(v, T)
        MultivariateStudentTLinearOperator(4.0, v, T); NegativeBinomial(7.0, probs=0.3)
        NormalInverseGaussian(0.6, 1.5, 2.0, 0.5); OneHotCategorical(probs=p)
        OrderedLogistic(p, 0.6); PlackettLuce(p); Poisson(2.5)
        PowerSpherical(p**0.5, 2.5); ProbitBernoulli(0.3)
        QuantizedDistribution(D.Normal(0.6, 3.0), -4.0, 5.0); RelaxedBernoulli(0.7, probs=0.3)
        RelaxedOneHotCategorical(0.7, probs=p); Sample(D.Gamma(2.5, 1.0), 3); Skellam(2.5, 1.5)
        StoppingRatioLogistic(p, 0.6); StudentTProcess(4.0, K, X); VectorDeterministic(v)
        StudentTProcessRegressionModel(4.0, K, X, X + 0.4, v, 0.5); VonMisesFisher(p**0.5, 2.5)
        TransformedDistribution(D.Gamma(2.5, 1.0), B.Scale(-2.0)); WishartLinearOperator(6.0, T)
        VariationalGaussianProcess(K, X, X + 0.4, v, L, observation_noise_variance=0.5)
        WishartTriL(6.0, L); ZeroInflatedNegativeBinomial(None, 0.3, total_count=7.0, probs=0.3)
    """,
}
LIBRARIES = {
    "torch": torch.distributions,
    "numpyro": numpyro.distributions,
    "distrax": distrax,
    "tfp": tfp.distributions,
}


def model():
    root = tfp.distributions.JointDistributionCoroutine.Root
    scale = yield root(tfp.distributions.Gamma(2.5, 1.0))
    yield tfp.distributions.Normal(0.0, scale)


def names(library):
    array = torch.tensor if library == "torch" else jnp.array
    p, v = array([0.2, 0.3, 0.5]), array([0.5, -1.0, 1.5])
    factor = array([[1.0, 0, 0], [0.5, 1.2, 0], [-0.3, 0.4, 0.8]])
    found = {"D": LIBRARIES[library], "p": p, "v": v, "L": factor, "S": factor @ factor.T}
    found |= {"R": array([[1, 0.5, 0.2], [0.5, 1, -0.3], [0.2, -0.3, 1]]), "X": v[:, None]}
    if library == "tfp":
        found["K"], found["B"] = tfp.math.psd_kernels.ExponentiatedQuadratic(), tfp.bijectors
        found["T"] = tfp.tf2jax.linalg.LinearOperatorLowerTriangular(factor, True, None, True)
        found["N"] = tfp.distributions.MultivariateNormalDiag(v, p)
    return found | {"jnp": jnp, "model": model}


def classes(library):
    module = LIBRARIES[library]
    kinds = {name: getattr(module, name) for name in dir(module) if name not in ABSTRACT}
    return [
        k for k, v in kinds.items() if inspect.isclass(v) and issubclass(v, module.Distribution)
    ]


def build(library, name):
    for call in map(str.strip, WRITTEN[library].replace("\n", ";").split(";")):
        if call.startswith(f"{name}("):
            return eval(f"D.{call}", names(library))
    kind = getattr(LIBRARIES[library], name)
    _, *form = inspect.signature(kind.__init__).parameters.values()
    needed = [p.name for p in form if p.default is p.empty and p.kind is p.POSITIONAL_OR_KEYWORD]
    return kind(**{key: USUAL.get(key, OTHERWISE) for key in needed})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", default=list(LIBRARIES))
    parser.add_argument("--draws", type=int, default=2**16)
    parser.add_argument("--seed", type=int, default=0)
    options, verdicts, slowest = parser.parse_args(), Counter(), 0.0
    warnings.simplefilter("ignore")
    for library, _, only in (each.partition(".") for each in options.only):
        for name in [only] if only else classes(library):
            thing, start = build(library, name), time.process_time()
            try:
                found = check(thing, draws=options.draws, seed=options.seed).subjects[0]
                verdict, words = found.verdict, found.summary
            except DrawcheckError as error:
                verdict, words = "error", str(error)
            slowest = max(slowest, seconds := time.process_time() - start)
            verdicts[verdict] += 1
            print(f"{library}.{name}: {verdict} in {seconds:.1f} s. {words}", flush=True)
    print(f"{dict(verdicts)} of {verdicts.total()}; the slowest took {slowest:.0f} s of CPU")


if __name__ == "__main__":
    main()
