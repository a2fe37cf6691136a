"""NumPy's and SciPy's samplers at random parameters across many decades, in many forms.

python benchmarks/sweep.py [--seed 0] [--cases 1000] [--draws 131072] [--only CASE ...]

A case that does not pass is either a fault of the library, listed in `sweep_faults.py` with its
evidence, or a false alarm. The exit code is 1 if there is any case that is not so traced.
"""

import argparse
import math
import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import stats
from scipy.stats._distr_params import distcont, distdiscrete
from sweep_faults import traced
from tabulate import tabulate

from drawcheck.validation import DrawcheckError, check
from drawcheck.validation.laws.cells.law_errors import NOT_JUDGED

Rng = np.random.Generator


def decades(low: float, high: float) -> Callable[[Rng], float]:
    return lambda rng: float(f"{10 ** rng.uniform(low, high):.3g}")


def whole(low: float, high: float) -> Callable[[Rng], int]:
    return lambda rng: round(10 ** rng.uniform(low, high))


def chance(rng: Rng) -> float:
    p = decades(-12, 0)(rng) / 2
    return p if rng.random() < 0.7 else 1 - p


SHAPE, MILD = decades(-3, 12), decades(-2, 6)
# Each of NumPy's methods, with its parameters and the SciPy law of the same.
NUMPY: dict[str, tuple[tuple[Any, ...], Callable[..., tuple[Any, ...]]]] = {
    "beta": ((SHAPE, SHAPE), lambda a, b: ("beta", a, b)),
    "binomial": ((whole(0, 18), chance), lambda n, p: ("binom", n, p)),
    "chisquare": ((SHAPE,), lambda df: ("chi2", df)),
    "f": ((MILD, MILD), lambda m, n: ("f", m, n)),
    "geometric": ((chance,), lambda p: ("geom", p)),
    "gumbel": ((), lambda: ("gumbel_r",)),
    "hypergeometric": (
        (whole(4, 8.9), whole(4, 8.9), whole(0, 4.3)),
        lambda good, bad, n: ("hypergeom", good + bad, good, n),
    ),
    "integers": ((whole(0.3, 18.5),), lambda n: ("randint", 0, n)),
    "laplace": ((), lambda: ("laplace",)),
    "logistic": ((), lambda: ("logistic",)),
    "lognormal": ((lambda _: 0, decades(-6, 2.5)), lambda _, s: ("lognorm", s)),
    "logseries": ((chance,), lambda p: ("logser", p)),
    "negative_binomial": ((MILD, decades(-9, -0.01)), lambda n, p: ("nbinom", n, p)),
    "noncentral_chisquare": ((MILD, MILD), lambda df, nc: ("ncx2", df, nc)),
    "noncentral_f": ((MILD, MILD, decades(-2, 4)), lambda m, n, nc: ("ncf", m, n, nc)),
    "pareto": ((MILD,), lambda a: ("lomax", a)),
    "poisson": ((decades(-6, 18),), lambda mu: ("poisson", mu)),
    "power": ((MILD,), lambda a: ("powerlaw", a)),
    "random": ((), lambda: ("uniform",)),
    "rayleigh": ((), lambda: ("rayleigh",)),
    "standard_cauchy": ((), lambda: ("cauchy",)),
    "standard_exponential": ((), lambda: ("expon",)),
    "standard_gamma": ((SHAPE,), lambda a: ("gamma", a)),
    "standard_normal": ((), lambda: ("norm",)),
    "standard_t": ((decades(-1.5, 9),), lambda df: ("t", df)),
    "triangular": ((lambda _: 0, chance, lambda _: 1), lambda _, c, __: ("triang", c)),
    "vonmises": ((lambda _: 0, decades(-6, 9)), lambda _, kappa: ("vonmises_line", kappa)),
    "wald": ((decades(-6, 9), lambda _: 1), lambda mu, _: ("invgauss", mu)),
    "weibull": ((MILD,), lambda c: ("weibull_min", c)),
    "zipf": ((lambda rng: 1 + decades(-1, 1.5)(rng),), lambda a: ("zipf", a)),
}
# These take milliseconds for each draw or each value of the CDF; scipy_catalogue.py has them.
SLOW = {
    "gausshyper", "genhyperbolic", "geninvgauss", "ksone", "kstwo", "levy_stable",
    "nchypergeom_wallenius", "norminvgauss", "studentized_range", "poisson_binom", "irwinhall",
}  # fmt: skip


def has_a_sampler(name: Any) -> bool:
    """SciPy's fallback solves an equation for each draw."""
    kind = type(getattr(stats, str(name), None))
    return name not in SLOW and any(method in vars(kind) for method in ("_rvs", "_ppf"))


SCIPY = [(name, shapes) for name, shapes in distcont + distdiscrete if has_a_sampler(name)]


@dataclass(frozen=True)
class Case:
    library: str
    method: str
    arguments: tuple[Any, ...]
    law: Any
    form: str
    sampler: Callable[[Rng, int], Any]


def _numpy(rng: Rng) -> tuple[str, tuple[Any, ...], Any, Any]:
    method = str(rng.choice(list(NUMPY)))
    makers, law = NUMPY[method]
    arguments = tuple(make(rng) for make in makers)
    name, *shapes = law(*arguments)
    draw = lambda rng, size: getattr(rng, method)(*arguments, size=size)  # noqa: E731
    return method, arguments, getattr(stats, name)(*shapes), draw


def _rvs(law: Any, rng: Rng, size: int) -> Any:
    return law.rvs(size, random_state=rng)


def _scipy(rng: Rng) -> tuple[str, tuple[Any, ...], Any, Any]:
    """SciPy's example parameters, each moved by up to two decades."""
    name, example = SCIPY[rng.integers(len(SCIPY))]
    distribution = getattr(stats, name)
    while True:
        moved = (float(f"{shape * 10 ** rng.uniform(-2, 2):.3g}") for shape in example)
        kinds = distribution._shape_info()
        shapes = tuple(round(x) if k.integrality else x for x, k in zip(moved, kinds, strict=True))
        law = distribution(*shapes)
        # Parameters that SciPy will not draw from are no case.
        with suppress(ValueError):
            law.rvs(1000, random_state=rng)
            return name, shapes, law, partial(_rvs, law)


def _spread(draws: Any) -> float:
    return float(np.diff(np.quantile(draws, [0.25, 0.75], method="lower"))[0])


def make_case(rng: Rng) -> Case:
    library = "numpy" if rng.random() < 0.5 else "scipy"
    method, arguments, law, draw = (_numpy if library == "numpy" else _scipy)(rng)
    form = str(rng.choice(["plain", "plain", "moved", "float32", "moved float32", "rounded"]))
    loc, scale, sign = 0.0, 1.0, int(rng.choice([-1, 1]))
    if isinstance(law.dist, stats.rv_discrete):
        form = "moved" if "moved" in form else "plain"
        shift = sign * (whole(0, 15)(rng) if rng.random() < 0.5 else decades(-2, 4)(rng))
        # A fraction cannot be added to a huge count.
        shift = 0 if form == "plain" else shift if draw(rng, 1000).max() < 1e9 else round(shift)
        moved = law.dist(*law.args, loc=shift)
        return Case(library, method, arguments, moved, form, lambda r, n: draw(r, n) + shift)
    if "moved" in form and law.dist.name not in ("vonmises", "wrapcauchy"):
        scale = decades(-12, 12)(rng)
        loc = float(f"{sign * scale * decades(-2, 3)(rng):.3g}") if rng.random() < 0.7 else 0.0
    spread = _spread(draw(rng, 1000))
    form = "plain" if form == "rounded" and not 1e-9 < spread < 1e9 else form
    decimals = math.ceil(rng.uniform(1, 5) - math.log10(spread)) if form == "rounded" else None

    def sampler(rng: Rng, size: int) -> Any:
        x = loc + scale * draw(rng, size)
        return (
            x.astype(np.float32) if "32" in form else x if decimals is None else x.round(decimals)
        )

    moved = law.dist(*law.args, loc=loc, scale=scale) if (loc, scale) != (0, 1) else law
    return Case(library, method, arguments, moved, form, sampler)


def outcome(case: Case, rng: Rng, draws: int) -> tuple[str, str]:
    """Rounded draws are given as an array, so that the rounding has to be read off them."""
    try:
        source = case.sampler(rng, draws) if case.form == "rounded" else case.sampler
        (subject,) = check(source, case.law, draws=draws, seed=int(rng.integers(2**31))).subjects
    except DrawcheckError as error:
        return "refused", str(error)
    doubts = " ".join(note for note in subject.notes if note.startswith(NOT_JUDGED))
    if subject.verdict == "pass":
        return ("pass, with a place not judged" if doubts else "pass"), doubts
    return subject.verdict, f"{subject.summary} {doubts}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--draws", type=int, default=2**17)
    parser.add_argument("--only", type=int, nargs="+", help="case numbers, as they are printed")
    parser.add_argument("-v", action="store_true", help="print traced faults and doubts too")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    counts: Counter[tuple[str, str]] = Counter()
    for number in args.only or range(args.cases):
        rng, start = np.random.default_rng([args.seed, number]), time.process_time()
        case = make_case(rng)
        verdict, why = outcome(case, rng, args.draws)
        if verdict in ("fail", "refused"):
            fault = traced(case.library, case.method, case.arguments)
            verdict, why = f"{verdict}, {'traced' if fault else 'NOT TRACED'}", fault or why
        counts[verdict, case.library] += 1
        seconds = time.process_time() - start
        if "NOT" in verdict or seconds > 5 or (args.v and verdict != "pass"):
            name = f"{case.library}.{case.method}{case.arguments} {case.form} {case.law.kwds or ''}"
            print(f"{number}: {name} {seconds:.1f} s: {verdict}. {why}", flush=True)
    verdicts = sorted({verdict for verdict, _ in counts})
    rows = [(verdict, counts[verdict, "numpy"], counts[verdict, "scipy"]) for verdict in verdicts]
    print(tabulate(rows, ("Outcome", "NumPy", "SciPy"), "github"))
    sys.exit(any("NOT" in verdict for verdict in verdicts))


if __name__ == "__main__":
    main()
