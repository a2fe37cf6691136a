"""What a run says of itself while it is under way."""

import pytest

from drawcheck.validation import audit, check, check_coverage, hunt
from drawcheck.validation.running import runner, worker
from drawcheck.validation.running.supervision import Supervisor


@pytest.fixture
def told(monkeypatch):
    news = []
    monkeypatch.setattr(runner, "relay", lambda *each: news.append(each))
    return news


def test_a_check_names_its_subject_and_counts(told):
    check("polar", draws=1000, seed=1)
    assert told == [("polar: 500 of 1,000", 0.5), ("polar: 1,000 of 1,000", 1)]


def test_a_stream_of_unknown_length_has_no_share(told):
    check(iter([0.1, 0.2, 0.3]), "uniform()", seed=1)
    assert told == [("draws: 3 so far", None)]


def test_intervals_and_trials_are_not_called_draws(told):
    check_coverage("t_interval(norm(), 5)", repeats=3000, seed=1)
    assert told[-1][0].startswith("t_interval(norm(), 5): ")
    hunt("polar", only=["parameters"], draws=1024, seed=1)
    assert told[-1][0].startswith("polar: ")
    assert "trial" in told[-1][0]
    assert not any("draws" in what for what, _ in told)


@pytest.mark.usefixtures("each_start")
def test_progress_passes_through_every_level_of_supervision(tmp_path):
    (suite := tmp_path / "suite.toml").write_text(
        'timeout = 60\ndraws = 1000\nsubject = [{ target = "polar" }, { target = "box_muller" }]'
    )

    def work():
        worker._RELAY_SECONDS = 0
        audit(suite, seed=1)

    news = []
    with Supervisor(work) as supervisor:
        supervisor.progress = lambda *each: news.append(each)
        supervisor()
    assert {("polar", 0), ("polar: 500 of 1,000", 0.25), ("box_muller", 0.5)} <= set(news)
