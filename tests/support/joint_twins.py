"""For each joint law, a sound sampler and defective ones. Most of those have right margins."""

import functools
import math

import numpy as np
from scipy import stats

from drawcheck.validation import check

COV = np.array([[4.0, 1.2, -0.4], [1.2, 1.0, 0.3], [-0.4, 0.3, 2.0]])
ACROSS = np.array([[1.0, 0.6], [0.6, 2.0]])
FLAT = np.array([[1.0, 2.0, 0.5], [0.0, 1.0, -3.0]])
WEIGHTS = np.array([1.0, 2, 3, 5, 8, 13])
RATES = np.geomspace(0.2, 80, 60).reshape(6, 10)


def rvs(law):
    return lambda rng, size: law.rvs(size=size, random_state=rng)


def unit(x):
    return x / np.linalg.norm(x, axis=-1, keepdims=True)


def normals(rng, size, cov=COV):
    return rng.standard_normal((size, len(cov))) @ np.linalg.cholesky(cov).T


def with_sign_of_product(rng, size):
    """Any two coordinates are independent, and the three are not."""
    z = rng.standard_normal((size, 3))
    z[:, 2] = np.abs(z[:, 2]) * np.sign(z[:, 0] * z[:, 1])
    return z


def t_with_own_divisors(rng, size):
    return normals(rng, size) / np.sqrt(rng.chisquare(5, (size, 3)) / 5)


def matrix_t_with_one_divisor(rng, size):
    z = stats.matrix_normal(np.zeros((3, 2)), COV, ACROSS).rvs(size, rng)
    return z / np.sqrt(rng.chisquare(4, (size, 1, 1)))


def apart_from_its_variance(rng, size):
    law = stats.normal_inverse_gamma(1, 2, 3, 4)
    return law.rvs(size, rng)[0], law.rvs(size, rng)[1]


def dirichlet_of_uniforms(rng, size):
    u = rng.random((size, 4))
    return u / u.sum(axis=1, keepdims=True)


def polya(rng, size, alpha=(0.5, 2, 3, 1), n=12):
    return rng.multinomial(n, rng.dirichlet(alpha, size))


def counts_that_pair_up(rng, size):
    """Every count is binomial(2, 1/4), but counts 0 and 1 are never both 1, nor are 2 and 3."""
    first = rng.integers(0, 4, size)
    other = (first // 2 * 2 + 2 + rng.integers(0, 2, size)) % 4
    second = np.where(rng.random(size) < 0.25, first, other)
    return np.eye(4, dtype=int)[first] + np.eye(4, dtype=int)[second]


def tables_drawn_again(rng, size):
    """Half of the tables whose first count is 0 or 1 are drawn again."""
    one, other = stats.random_table([5, 9, 6], [10, 3, 7]).rvs((2, size), random_state=rng)
    again = (one[:, 0, 0] < 2) & (rng.random(size) < 0.5)
    return np.where(again[:, None, None], other, one)


def wishart_with_own_correlation(rng, size):
    """The diagonal is right, and the correlation has nothing to do with it."""
    law = stats.wishart(4, ACROSS)
    w, other = law.rvs(size, rng), law.rvs(size, rng)
    scale = np.sqrt(w[:, 0, 0] * w[:, 1, 1] / other[:, 0, 0] / other[:, 1, 1])
    w[:, 0, 1] = w[:, 1, 0] = other[:, 0, 1] * scale
    return w


def even_octants(rng, size):
    return unit(with_sign_of_product(rng, size))


def one_sided_tangent(rng, size):
    x = stats.vonmises_fisher([0, 0, 1], 8).rvs(size, rng)
    x[:, 1] = np.abs(x[:, 1]) * np.sign(x[:, 0])
    return x


def haar(rng, size, order=4):
    q, r = np.linalg.qr(rng.standard_normal((size, order, order)))
    return q * np.sign(np.einsum("nii->ni", r))[:, None]


def rotations(rng, size, order=4):
    q = haar(rng, size, order)
    q[:, :, 0] *= np.sign(np.linalg.det(q))[:, None]
    return q


def quaternion_products(rng, size):
    """Rotations of four dimensions, each of whose rows and columns is uniform on the sphere."""
    a, b, c, d = unit(rng.standard_normal((size, 4))).T
    return np.array([[a, -b, -c, -d], [b, a, -d, c], [c, d, a, -b], [d, -c, b, a]]).transpose(
        2, 0, 1
    )


def of_determinant_one(rng, size):
    u = stats.unitary_group(3).rvs(size, rng)
    return u / np.linalg.det(u)[:, None, None] ** (1 / 3)


def shuffles(n):
    return lambda rng, size: rng.permuted(np.tile(np.arange(n), (size, 1)), axis=1)


def by_swaps(n, partner, steps=None):
    """Swap each place i with place partner(rng, i, size), in every row at once."""

    def sampler(rng, size):
        items, rows = np.tile(np.arange(n), (size, 1)), np.arange(size)
        for i in range(n - 1) if steps is None else steps:
            j = partner(rng, i, size)
            items[rows, j], items[:, i] = items[:, i].copy(), items[rows, j]
        return items

    return sampler


def by_comparator(rng):
    return sorted(range(6), key=functools.cmp_to_key(lambda a, b: rng.random() - 0.5))


def by_keys(n, values):
    return lambda rng, size: np.argsort(rng.integers(0, values, (size, n)), axis=1, kind="stable")


def affine(n):
    def sampler(rng, size):
        return (rng.integers(1, n, (size, 1)) * np.arange(n) + rng.integers(0, n, (size, 1))) % n

    return sampler


def weighted(keys, k=6):
    return lambda rng, size: np.argsort(keys(rng.random((size, 6))), axis=1)[:, :k]


def reservoir(slot):
    def sampler(rng, size):
        # The fifth place takes the items that are passed over.
        kept, rows = np.tile(np.arange(5), (size, 1)), np.arange(size)
        for item in range(4, 30):
            kept[rows, np.minimum(slot(rng, item, size), 4)] = item
        return kept[:, :4]

    return sampler


def evenly_spaced(rng, size):
    """Every item is drawn equally often."""
    return (rng.integers(0, 30, (size, 1)) + np.array([0, 7, 15, 22])) % 30


def from_blocks(rng, size):
    return rng.integers(0, 10**8, (size, 10)) + 10**8 * np.arange(10)


def few_of_many(rng, size):
    return [rng.choice(10**9, 10, replace=False) for _ in range(size)]


def with_common_factor(rng, size):
    z = 0.2 * rng.standard_normal((size, 1)) + math.sqrt(0.96) * rng.standard_normal((size, 300))
    return z + np.arange(300)


def sharing_along_an_axis(rng, size):
    return stats.poisson.ppf(rng.random((size, 1, 10)), RATES).astype(int)


def _scipy(law, **defective):
    return law, rvs(law), defective


# Each is a law, a sound sampler, and defective ones by name.
TWINS = {
    "normal": _scipy(
        stats.multivariate_normal(np.zeros(3), COV),
        transposed_factor=lambda rng, size: (
            rng.standard_normal((size, 3)) @ np.linalg.cholesky(COV)
        ),
        no_correlation=lambda rng, size: normals(rng, size, np.diag(np.diag(COV))),
    ),
    "standard normal": _scipy(stats.multivariate_normal(np.zeros(3)), triple=with_sign_of_product),
    "singular normal": _scipy(
        stats.multivariate_normal(np.zeros(3), FLAT.T @ FLAT, allow_singular=True),
        jitter=lambda rng, size: normals(rng, size, FLAT.T @ FLAT + 1e-6 * np.eye(3)),
    ),
    "t": _scipy(stats.multivariate_t(np.zeros(3), COV, 5), own_divisors=t_with_own_divisors),
    "matrix normal": _scipy(
        stats.matrix_normal(np.zeros((3, 2)), COV, ACROSS),
        free_columns=rvs(stats.matrix_normal(np.zeros((3, 2)), COV, np.diag([1, 2]))),
    ),
    "normal-inverse-gamma": _scipy(
        stats.normal_inverse_gamma(1, 2, 3, 4), apart=apart_from_its_variance
    ),
    "dirichlet": _scipy(stats.dirichlet([1, 1, 1, 1]), of_uniforms=dirichlet_of_uniforms),
    "sparse dirichlet": _scipy(
        stats.dirichlet([0.002, 0.02, 0.005]), floored=rvs(stats.dirichlet([0.01, 0.02, 0.01]))
    ),
    "multinomial": _scipy(stats.multinomial(2, [0.25] * 4), paired=counts_that_pair_up),
    "dirichlet-multinomial": (
        stats.dirichlet_multinomial([0.5, 2, 3, 1], 12),
        polya,
        {
            "one_dirichlet_a_call": lambda rng, n: rng.multinomial(
                12, rng.dirichlet([0.5, 2, 3, 1]), n
            )
        },
    ),
    "hypergeometric": _scipy(
        stats.multivariate_hypergeom([30, 2, 0, 18], 25),
        one_short=lambda rng, size: rng.multivariate_hypergeometric([27, 2, 0, 16], 25, size),
    ),
    "table": _scipy(
        stats.random_table([5, 9, 6], [10, 3, 7]),
        drawn_again=tables_drawn_again,
    ),
    "wishart": _scipy(stats.wishart(4, ACROSS), own_correlation=wishart_with_own_correlation),
    "inverse wishart": _scipy(
        stats.invwishart(6, COV),
        scale_not_inverted=lambda rng, n: np.linalg.inv(stats.wishart(6, COV).rvs(n, rng)),
    ),
    "sphere": _scipy(stats.uniform_direction(3), even_octants=even_octants),
    "von Mises–Fisher": _scipy(
        stats.vonmises_fisher([0, 0, 1], 8),
        one_sided=one_sided_tangent,
        projected_normal=lambda rng, size: unit(rng.normal([0, 0, 1], 8**-0.5, (size, 3))),
    ),
    "orthogonal": ("ortho_group(4)", haar, {"rotations_only": rotations}),
    "rotations": (
        "special_ortho_group(4)",
        rotations,
        {"reflections_too": haar, "quaternions": quaternion_products},
    ),
    "unitary": _scipy(stats.unitary_group(3), special=of_determinant_one),
    "three items": (
        "permutation(3)",
        shuffles(3),
        {"naive": by_swaps(3, lambda rng, i, size: rng.integers(0, 3, size), range(3))},
    ),
    "six items": ("permutation(6)", shuffles(6), {"comparator": by_comparator}),
    "deck": (
        "permutation(53)",
        by_swaps(53, lambda rng, i, size: rng.integers(i, 53, size)),
        {
            "naive": by_swaps(53, lambda rng, i, size: rng.integers(0, 53, size), range(53)),
            "sattolo": by_swaps(53, lambda rng, i, size: rng.integers(i + 1, 53, size)),
            "last_left_out": by_swaps(53, lambda rng, i, size: rng.integers(i, 52, size)),
            "last_swap_skipped": by_swaps(53, lambda rng, i, n: rng.integers(i, 53, n), range(51)),
            "short_keys": by_keys(53, 64),
            "affine": affine(53),
        },
    ),
    "hand": (
        "permutation(20, 4)",
        lambda rng, size: shuffles(20)(rng, size)[:, :4],
        {"sorted": lambda rng, size: np.sort(shuffles(20)(rng, size)[:, :4])},
    ),
    "weighted": (
        f"permutation(6, 3, weights={WEIGHTS.tolist()})",
        weighted(lambda u: -np.log(u) / WEIGHTS, 3),
        {
            "uniform_over_weight": weighted(lambda u: u / WEIGHTS, 3),
            "uniform_times_weight": weighted(lambda u: -u * WEIGHTS, 3),
        },
    ),
    "subset": (
        "subset(30, 4)",
        reservoir(lambda rng, item, size: rng.integers(0, item + 1, size)),
        {
            "one_short": reservoir(lambda rng, item, size: rng.integers(0, item, size)),
            "evenly_spaced": evenly_spaced,
        },
    ),
    "few of many": ("subset(10**9, 10)", few_of_many, {"one_a_block": from_blocks}),
    "poisson batch": (
        stats.poisson(RATES),
        lambda rng, size: rng.poisson(RATES, (size, 6, 10)),
        {
            "shared_uniforms": sharing_along_an_axis,
            "one_off": lambda rng, n: rng.poisson(RATES + 3 * (RATES[4, 7] == RATES), (n, 6, 10)),
        },
    ),
    "normal batch": (
        stats.Normal(mu=np.arange(300), sigma=1),
        lambda rng, size: rng.normal(np.arange(300), size=(size, 300)),
        {
            "common_factor": with_common_factor,
            "all_a_little_wide": lambda rng, size: rng.normal(np.arange(300), 1.01, (size, 300)),
        },
    ),
}
if hasattr(stats, "matrix_t"):
    TWINS["matrix t"] = _scipy(
        stats.matrix_t(np.zeros((3, 2)), COV, ACROSS, 4), one_divisor=matrix_t_with_one_divisor
    )


def p_values(run, sizes, seed):
    """For one run of a sound sampler, the least alpha at which each check would have failed it."""
    law, sampler, _ = list(TWINS.values())[run % len(TWINS)]
    draws = sizes[run // len(TWINS) % len(sizes)]
    result = check(sampler, law, draws=draws, seed=seed * 2**32 + run)
    return {
        found.name: 0.0 if found.p_value is None else result.alpha * found.p_value / found.threshold
        for found in result.subjects[0].checks
        if found.p_value is not None or found.verdict == "fail"
    }
