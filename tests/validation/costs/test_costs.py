import math
import runpy
from dataclasses import replace
from pathlib import Path

import mpmath
import numpy as np
import pytest
from scipy import special, stats

from drawcheck import generators as g
from drawcheck.generators import CountLaw, Meter, Theory
from drawcheck.validation.core.errors import DrawcheckError
from drawcheck.validation.costs.claims import claimed_theory
from drawcheck.validation.costs.judge import (
    bare_mean_two_sided,
    judge_costs,
    planned,
)
from drawcheck.validation.costs.sweep import SweepPoint, sweep_figure

EXAMPLE = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "metered_sampler.py"))
TABLE = stats.rv_discrete(values=([1, 2, 3, 4], [0.2, 0.15, 0.25, 0.4]))


def metered(sampler, draws=100_000):
    meter = Meter()
    sampler(np.random.default_rng(1), draws, meter)
    return meter


def counted(**work):
    meter = Meter()
    meter.add(**work)
    return meter


def judged(meter, theory, draws=100_000):
    findings = judge_costs(meter, theory, draws, 1e-9).findings
    assert planned(meter, theory) == sum(f.p_value is not None for f in findings)
    return {finding.name: finding for finding in findings}


def failures(meter, theory, draws=100_000):
    return {name for name, f in judged(meter, theory, draws).items() if f.verdict == "fail"}


@pytest.mark.parametrize(
    "method",
    [
        g.NormalRejection(),
        g.GammaThreeHalves(),
        g.Polar(),
        g.BoxMuller(),
        g.TableRejection([0.5, 0.5]),
        g.TableRejection([0.2, 0.8], c=50),
        g.TableSorted([0.2, 0.15, 0.25, 0.4]),
        g.PoissonSearch(1e-9),
        g.PoissonSearch(700),
        g.PoissonMode(1e6),
        g.PoissonProduct(4),
        g.BinomialSearch(20, 0.9),
    ],
    ids=repr,
)
def test_built_ins_meet_their_theory(method):
    found = judged(metered(method, 20_001), method.theory, 20_001)
    assert {finding.verdict for finding in found.values()} == {"pass"}


def test_the_example_passes_with_its_c_and_fails_with_another():
    meter = metered(EXAMPLE["half_normal"])
    found = judged(meter, Theory(bound=1.315489))
    assert [f.verdict for f in found.values()] == ["pass"] * 3
    exact = stats.binomtest(meter.accepted, meter.proposals).proportion_ci(1 - 1e-9)
    assert found["acceptance-rate"].interval == pytest.approx(tuple(exact))
    assert failures(meter, Theory(bound=1.36)) == {"acceptance-rate", "trials"}


@pytest.mark.parametrize("bound", [1.05, 1.5, 20.0])
@pytest.mark.parametrize("fixed", ["proposals", "accepted"])
def test_the_acceptance_test_keeps_its_size_under_either_design(bound, fixed):
    if fixed == "proposals":
        accepted = np.arange(1, 401)
        proposals, masses = np.full(400, 400), stats.binom.pmf(accepted, 400, 1 / bound)
    else:
        proposals = np.arange(8, 8 + int(45 * bound))
        accepted = np.full(proposals.size, 8)
        masses = stats.nbinom.pmf(proposals - 8, 8, 1 / bound)
    meters = (counted(proposals=n, accepted=k) for n, k in zip(proposals, accepted, strict=True))
    p_values = np.array([judged(m, Theory(bound), 1)["acceptance-rate"].p_value for m in meters])
    for alpha in (0.05, 1e-3, 1e-9):
        assert masses[p_values <= alpha].sum() <= alpha
    assert p_values.min() < 1e-9


def test_a_rounded_c_passes_at_any_number_of_draws():
    meter = counted(proposals=10**13, accepted=round(10**13 / math.sqrt(2 * math.e / math.pi)))
    assert not failures(meter, Theory(1.31549, math.sqrt(2 * math.e / math.pi), 1.0))
    assert not failures(meter, Theory(1.31548, math.sqrt(2 * math.e / math.pi), 1.0))
    assert failures(meter, Theory(1.3154, 1.315489, 1.0)) == {"acceptance-rate", "envelope"}


def test_a_c_of_one_allows_no_rejection():
    assert not failures(counted(trials=[1] * 100), Theory(1.0), 100)
    assert failures(counted(trials=[1] * 99 + [2]), Theory(1.0), 100) == {
        "acceptance-rate",
        "trials",
    }


def test_trials_with_the_right_mean_and_the_wrong_law_fail():
    assert failures(counted(trials=[1, 3] * 50_000), Theory(2.0)) == {"trials"}
    giving_up = np.minimum(np.random.default_rng(1).geometric(0.5, 100_000), 11)
    assert failures(counted(trials=giving_up), Theory(2.0)) == {"trials"}


@pytest.mark.parametrize("bound", [1.01, 3.0, 5000.0])
def test_geometric_trials_keep_the_false_alarm_rate(bound):
    waits = np.random.default_rng(1).geometric(1 / bound, (300, 200))
    p_values = [judged(counted(trials=row), Theory(bound), 200)["trials"].p_value for row in waits]
    assert np.mean(np.array(p_values) <= 0.1) <= 0.1


def test_a_small_c_is_reported_with_its_point():
    meter = counted(trials=[1, 2])
    meter.envelope([0.5, 2.25], [0.3, 1.25])
    found = judged(meter, Theory(1.2), 2)["envelope"]
    assert found.verdict == "fail"
    assert "x = 2.25" in found.detail
    assert "at least 1.5" in found.detail
    assert failures(meter, Theory(), 2) == {"envelope"}


def test_a_wasteful_c_passes_with_the_best_c_in_a_note():
    method = g.TableRejection([0.2, 0.8], c=3)
    for theory in (method.theory, Theory(3.0)):
        (note,) = [n for n in judge_costs(metered(method), theory, 10**5, 1e-9).notes if "c =" in n]
        assert "wasteful" in note
        assert "1.6," in note
    tight = g.NormalRejection()
    assert not judge_costs(metered(tight), tight.theory, 10**5, 1e-9).notes


def test_the_right_law_from_the_wrong_start_fails():
    meter, law = metered(EXAMPLE["poisson"]), stats.poisson(4)
    assert not failures(meter, claimed_theory(law, comparisons="from-start"))
    assert failures(meter, claimed_theory(law, comparisons="from-mode")) == {"comparisons"}
    assert not failures(meter, claimed_theory(law, comparisons="5"))
    assert failures(meter, claimed_theory(law, comparisons=4.8)) == {"comparisons"}


def test_the_approximation_is_shown_and_not_gated_on():
    method = g.PoissonMode(4)
    meter = metered(method, 10**6)
    found = judged(meter, method.theory, 10**6)["comparisons"]
    assert found.verdict == "pass"
    assert "1 + 0.798√λ gives 2.596, off by +1.29%" in found.detail
    rough = replace(meter, comparisons=replace(meter.comparisons, amount=2_596_000))
    assert failures(rough, method.theory, 10**6) == {"comparisons"}


def test_a_constant_count_is_exact():
    theory = Theory(uniforms=CountLaw.constant(2))
    assert not failures(counted(uniforms=2 * 10**12), theory, 10**12)
    assert failures(counted(uniforms=2 * 10**12 + 1), theory, 10**12) == {"uniforms"}


class Die:
    def pmf(self, k):
        return 1 / 6 if 1 <= k <= 6 else 0.0

    def cdf(self, x):
        return np.clip(np.floor(x), 0, 6) / 6

    def support(self):
        return 1, 6


@pytest.mark.parametrize(
    ("law", "search", "mean"),
    [
        (stats.poisson(0.5), "from-start", 1.5),
        (stats.poisson(1e6, loc=3), "from-start", 1e6 + 1),
        (stats.binom(20, 0.3), "from-start", 7),
        (stats.geom(0.01), "from-start", 100),
        (TABLE, "from-start", 2.85),
        (TABLE(loc=5), "by-probability", 2.10),
        (TABLE, "from-mode", 2.15),
        (Die(), "from-start", 3.5),
        (stats.poisson(4), "from-mode", 2.5629),
        (stats.poisson(10), "from-mode", 3.5022),
        (stats.poisson(100), "from-mode", 8.9722),
        (stats.poisson(1000, loc=-7), "from-mode", 26.2292),
        (stats.binom(3, 0.25), "from-mode", 1 + (27 + 9 + 2) / 64),
        (stats.dlaplace(0.5), "from-mode", 1 + 1 / math.sinh(0.5)),
    ],
)
def test_claimed_searches(law, search, mean):
    assert claimed_theory(law, comparisons=search).comparisons.mean == pytest.approx(mean, abs=5e-5)


@pytest.mark.parametrize(
    ("law", "claim", "message"),
    [
        (stats.norm(), {"comparisons": "from-start"}, "needs a discrete law"),
        (stats.dlaplace(1), {"comparisons": "from-start"}, "no least value"),
        (stats.randint(0, 2**40), {"comparisons": "from-mode"}, "cannot be worked out"),
        (TABLE, {"comparisons": "from_mode"}, "Did you mean from-mode"),
        (TABLE, {"comparisons": -1}, "mean count"),
        (TABLE, {"uniforms": math.nan}, "finite"),
        (TABLE, {"bound": 0.76}, "give 1/r"),
    ],
)
def test_bad_claims(law, claim, message):
    with pytest.raises(DrawcheckError, match=message):
        claimed_theory(law, **claim)


def test_a_heavy_tail_is_refused_before_its_cdf_is_summed_far_out():
    """The median is near 2**100, and SciPy sums the CDF of such a law over one array."""
    law = stats.zipf(1.01)

    def cdf(x):
        assert np.max(x) < 2**24
        return 1 - special.zeta(1.01, np.floor(np.maximum(x, 0)) + 1) / special.zeta(1.01)

    law.cdf = cdf
    with pytest.raises(DrawcheckError, match="cannot be worked out"):
        claimed_theory(law, comparisons="from-start")


@pytest.mark.parametrize("mean", [0.01, 1.0, 40.0])
@pytest.mark.parametrize("n", [1, 30, 10**6])
def test_a_bare_mean_bounds_the_exact_tails_of_log_concave_counts(mean, n):
    sums = [
        stats.nbinom(n, 1 / (1 + mean)),
        stats.poisson(n * mean),
        stats.binom(50 * n, mean / 50),
    ]
    for total in sums:
        for tail in (0.01, 1e-6, 1e-12):
            low, high = total.ppf(tail), total.isf(tail)
            assert bare_mean_two_sided(low / n, mean, n) >= min(1, total.cdf(low))
            assert bare_mean_two_sided(high / n, mean, n) >= min(1, total.sf(high - 1))


@pytest.mark.parametrize(("observed", "claimed"), [(0.52, 0.5), (5.1, 5), (1.01e12, 1e12)])
def test_the_bare_mean_bound_is_accurate(observed, claimed):
    with mpmath.workdps(50):
        x, mean = mpmath.mpf(observed), mpmath.mpf(claimed * (1 + 1e-5))
        rate = x * mpmath.log(x / mean) - (1 + x) * mpmath.log((1 + x) / (1 + mean))
        expected = float(2 * mpmath.exp(-(10**5) * rate))
    assert bare_mean_two_sided(observed, claimed, 10**5) == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("work", "theory", "message"),
    [
        ({}, Theory(1.5), "no proposals"),
        ({"proposals": 500}, Theory(1.5), "0 acceptances for 100 draws"),
        ({"proposals": 100, "accepted": 150}, Theory(), "150 acceptances of 100"),
        ({}, Theory(comparisons=CountLaw.constant(1)), "reported none"),
        ({"uniforms": [100]}, Theory(uniforms=CountLaw.constant(1)), "for 1 of its 100 draws"),
    ],
)
def test_missing_or_inconsistent_counts_say_how_to_report(work, theory, message):
    with pytest.raises(DrawcheckError, match=f"{message}.*parameter named `meter`"):
        judge_costs(counted(**work), theory, 100, 1e-9)


def test_counts_without_a_claim_are_notes_and_silence_is_silence():
    assert judge_costs(Meter(), Theory(), 100, 1e-9).notes == ()
    report = judge_costs(counted(trials=[2] * 100, comparisons=350), Theory(), 100, 1e-9)
    assert (report.findings, report.figures) == ((), ())
    assert "0.5" in report.notes[0]
    assert "3.5 comparisons" in report.notes[1]


def test_the_sweep_shows_both_searches_against_their_formulas():
    points = [
        SweepPoint(100, "mode", 8.97, 8.9722, 8.98, approximation_formula="1 + 0.798√λ"),
        SweepPoint(4, "mode", 2.56, 2.5629, 2.596, approximation_formula="1 + 0.798√λ"),
        SweepPoint(4, "zero", 5.01, 5, formula="1 + λ"),
    ]
    figure = sweep_figure("Poisson", "λ", points)
    assert (figure.x_log, figure.y_log, figure.tabulate) == (True, True, True)
    assert {marks.label: marks.y for marks in figure.series} == {
        "mode": (2.56, 8.97),
        "mode: exact": (2.5629, 8.9722),
        "mode: 1 + 0.798√λ": (2.596, 8.98),
        "zero": (5.01,),
        "zero: 1 + λ": (5,),
    }
    assert "λ = 4, by +1.29%" in figure.caption
    assert not sweep_figure("Poisson", "λ", [SweepPoint(0, "zero", 1, 1)]).x_log
