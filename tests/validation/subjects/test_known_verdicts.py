import calibration
import pytest
from known_samplers import DEFECTIVE, SOUND

from drawcheck.validation import check


@pytest.mark.parametrize("name", DEFECTIVE)
def test_a_defective_sampler_fails_and_the_telling_check_leads(name):
    sampler, law, leads = DEFECTIVE[name]
    (subject,) = check(sampler, law, seed=1).subjects
    assert subject.verdict == "fail"
    assert subject.checks[0].name in leads
    assert subject.rules_out is None


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_sampler_passes_and_says_what_that_rules_out(name):
    (subject,) = check(*SOUND[name], seed=1).subjects
    assert subject.verdict == "pass"
    assert subject.rules_out.cdf_error < 0.004
    uniform = SOUND[name][1].startswith(("uniform", "randint"))
    assert ["drawcheck bits" in note for note in subject.notes] == [True] * uniform


def test_sound_samplers_are_not_failed_more_often_than_alpha():
    sizes = (50, 300, 2000, 10_000, 50_000)
    runs = range(2 * len(sizes) * len(calibration.SAMPLERS))
    table = calibration.false_alarms(calibration.p_values(run, sizes, seed=1) for run in runs)
    assert calibration.excesses(table) == []
    # P-values that were always 1 would meet that, and be useless.
    assert table["ks"][1][0] > 5


def test_the_calibration_notices_an_excess():
    table = calibration.false_alarms(
        [({"ks": 1e-4 if run < 20 else 1.0}, 1) for run in range(1000)]
    )
    assert ("ks", 0.001, 20, 1000) in calibration.excesses(table)


@pytest.mark.parametrize("draws", [2**14 + 1, 300_000, 2**20])
def test_wide_integers_pass_at_any_size(draws):
    assert check(*SOUND["integers_62_bits"], draws=draws, seed=1).verdict == "pass"
