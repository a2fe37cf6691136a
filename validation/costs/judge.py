"""Tests the work that a sampler counted against the work that theory claims."""

import math
from collections.abc import Callable
from dataclasses import replace

from ...generators.meter import Meter, Total
from ...generators.theory import CountLaw, Theory
from ..core.errors import DrawcheckError
from ..core.findings import Found, certain, tested
from ..core.nulls import deviance, mean_two_sided
from ..core.result import Figure, Finding
from ..core.words import distinct
from . import rejection
from .claims import ROUNDING, BareMean

_REJECTION_CALLS = "meter.add(trials=...), or meter.add(proposals=..., accepted=...)"


def _misreported(fault: str, call: str) -> DrawcheckError:
    return DrawcheckError(
        f"{fault}. A sampler with a parameter named `meter`, as in f(rng, size, meter), is handed "
        f"a Meter, and reports the work of all its draws with {call}."
    )


def _too_few(deliveries: int, draws: int) -> bool:
    """A delivery is at most a pair."""
    return 2 * deliveries < draws


def _is_constant(law: CountLaw) -> bool:
    return law.values.size == 1


def planned(meter: Meter, theory: Theory) -> int:
    """How many p-values `judge_costs` will compute, for the Bonferroni correction."""
    proposing = 0 if theory.bound is None else 1 + bool(meter.waits.any())
    laws = (theory.comparisons, theory.uniforms)
    return proposing + sum(law is not None and not _is_constant(law) for law in laws)


def bare_mean_two_sided(observed: float, claimed: float, n: int) -> float:
    """The null is that n counts are independent, with this mean and an NBUE law.

    The p-value is twice Chernoff's bound for the geometric law on 0, 1, 2, …. In convex order that
    is above every NBUE (new better than used in expectation) law, so it bounds both their tails.
    """
    mean = min(max(observed, claimed * (1 - ROUNDING)), claimed * (1 + ROUNDING))
    if mean < 1 or observed < 1:
        divergence = float(deviance(observed, mean) - deviance(1 + observed, 1 + mean))
    else:
        # The same quantity, in a form whose terms do not cancel at large means.
        ratio = (observed - mean) / (1 + observed) / mean
        divergence = observed * math.log1p(ratio) - math.log1p((observed - mean) / (1 + mean))
    return min(1.0, 2 * math.exp(-n * max(divergence, 0.0)))


def _interval(observed: float, n: int, passes: Callable[[float], bool]) -> tuple[float, float]:
    """The confidence interval of the means that would pass, by bisection, rounded outward."""
    ends = []
    for side in (-1, 1):
        # Start at four standard errors of a Poisson count. Eight halvings give about two digits.
        near, far = 0.0, 4 * math.sqrt((1 + observed) / n)
        while far < 2**64 and passes(observed + side * far):
            near, far = far, 2 * far
        for _ in range(8):
            middle = (near + far) / 2
            near, far = (middle, far) if passes(observed + side * middle) else (near, middle)
        ends.append(max(0.0, observed + side * far))
    return ends[0], ends[1]


def _judge_count(name: str, work: Total, draws: int, law: CountLaw, threshold: float) -> Finding:
    """The null is that the counts are independent and follow `law`; the bound is Chernoff's."""
    total, n = work.amount, _deliveries(name, work, draws)
    observed, expected, unit = total / n, law.mean, rejection.counted_unit(n, draws)
    # Reports head a cost with "a draw", and show the formula beside it.
    caveat = "" if unit == "draws" else "for a pair of draws"
    if _is_constant(law):
        each = int(law.values[0])
        detail = (
            f"{total:,} {name} were counted for {n:,} {unit}, where exactly {each:,} each "
            f"makes {each * n:,}."
        )
        exact = certain(name, total == each * n, detail, observed=observed, expected=expected)
        return replace(exact, formula=caveat or None)

    def p_value(mean: float) -> float:
        """Against counts that vary as the claimed ones do, about this mean."""
        if isinstance(law, BareMean):
            return bare_mean_two_sided(observed, mean, n) if mean > 0 else 0.0
        # A count that is almost constant must not fail on the rounding of its mean.
        beyond = math.copysign(max(abs(observed - mean) - 1e-13 * expected, 0.0), observed - mean)
        return mean_two_sided(beyond, n, law.values, law.probabilities)

    source = "the claim is" if isinstance(law, BareMean) else f"{law.formula} gives"
    # From four to seven digits: as many as it takes to tell the two means apart.
    scale = min(max(abs(observed - expected), 1e-6 * expected), 1e-3 * expected)
    detail = (
        f"{n:,} {unit} took {distinct(observed, scale)} {name} each on average, where "
        f"{source} {distinct(expected, scale)}"
    )
    if law.approximation is not None:
        detail += (
            f"; the approximation {law.approximation_formula} gives "
            f"{distinct(law.approximation, scale)}, off by {law.approximation / expected - 1:+.2%}"
        )
    finding = tested(
        name,
        p_value(expected),
        threshold,
        f"{detail}.",
        observed=observed,
        expected=expected,
        interval=_interval(observed, n, lambda mean: p_value(mean) > threshold),
    )
    return replace(
        finding,
        formula=", ".join(filter(None, (law.formula, caveat))) or None,
        approximation=law.approximation,
        approximation_formula=law.approximation_formula or None,
    )


def _deliveries(name: str, total: Total, draws: int) -> int:
    """How many deliveries the total covers, given that something is claimed of it."""
    call = f"meter.add({name}=...), giving a total or an array with one count a draw"
    if not total.reported:
        raise _misreported(f"a number of {name} is claimed, but the sampler reported none", call)
    if total.bulk:
        return draws
    if _too_few(total.entries, draws):
        fault = f"the sampler reported {name} for {total.entries:,} of its {draws:,} draws"
        raise _misreported(fault, call)
    return total.entries


def _check_proposals(meter: Meter, claimed: bool, draws: int) -> None:
    if meter.accepted > meter.proposals:
        fault = (
            f"the sampler reported {meter.accepted:,} acceptances of {meter.proposals:,} proposals"
        )
    elif claimed and not meter.proposals:
        fault = "a bound c is claimed, but the sampler reported no proposals"
    elif claimed and _too_few(meter.accepted, draws):
        fault = f"the sampler reported {meter.accepted:,} acceptances for {draws:,} draws"
    else:
        return
    raise _misreported(fault, _REJECTION_CALLS)


def judge_costs(meter: Meter, theory: Theory, draws: int, threshold: float) -> Found:
    """Judge each claim at `threshold`. `meter` holds the work of all `draws` draws."""
    if draws < 1:
        return Found()
    _check_proposals(meter, theory.bound is not None, draws)
    covering, waste = rejection.envelope(meter, theory)
    findings, notes = [covering], [waste]
    figures: list[Figure | None] = []
    if theory.bound is not None:
        rate, rate_figure = rejection.acceptance_rate(meter, theory.bound, threshold)
        trials, trials_figure = rejection.trials(meter, theory.bound, draws, threshold)
        findings += rate, trials
        figures += rate_figure, trials_figure
    elif meter.proposals:
        notes.append(
            f"{meter.accepted:,} of {meter.proposals:,} proposals were accepted, a rate of "
            f"{meter.accepted / meter.proposals:.4g}; claim a c with --bound to have it checked."
        )
    for name, total, law in (
        ("comparisons", meter.comparisons, theory.comparisons),
        ("uniforms", meter.uniforms, theory.uniforms),
    ):
        if law is not None:
            findings.append(_judge_count(name, total, draws, law, threshold))
        elif total.reported:
            mean = total.amount / (draws if total.bulk else total.entries)
            notes.append(
                f"The sampler counted {mean:.5g} {name} on average; make a claim with --{name} to "
                "have it checked."
            )
    return Found(
        tuple(filter(None, findings)), tuple(filter(None, notes)), tuple(filter(None, figures))
    )
