"""Laws of labels and weights."""

import enum
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drawcheck.validation import DrawcheckError, check
from drawcheck.validation.laws.labels import Codes, label_law

LOOT = {"sword": 70, "shield": 25, "crown": 5, "ghost": 0}
Side = enum.Enum("Side", "HEADS TAILS")


def chooser(weights):
    labels, shares = list(weights), np.array(list(weights.values()), float)
    return lambda rng, size: [
        labels[i] for i in rng.choice(len(labels), size, p=shares / sum(shares))
    ]


def subject(target, law, draws=2**14):
    return check(target, law, draws=draws, seed=1).subjects[0]


@pytest.mark.parametrize(
    "labels",
    [("a", "b"), (7, -2), (0.1, 2.5), (True, False), (None, 1), ((0, 1), (1, 0)), tuple(Side)],
    ids=str,
)
def test_any_hashable_is_a_label(labels):
    law = dict(zip(labels, (3, 1), strict=True))
    assert subject(chooser(law), law).verdict == "pass"
    assert subject(chooser(dict(zip(labels, (5, 2), strict=True))), law).verdict == "fail"


def test_a_failure_names_the_label():
    assert "'crown'" in subject(chooser(LOOT | {"crown": 2}), LOOT).summary


@pytest.mark.parametrize("label", ["ghost", "spoon"])
def test_a_label_without_weight_is_outside_the_support(label):
    found = subject(chooser(LOOT | {label: 0.1}), LOOT).checks[0]
    assert (found.name, found.verdict) == ("support", "fail")
    assert repr(label) in found.detail


def test_arrays_series_and_files_of_labels(tmp_path):
    draws = chooser(LOOT)(np.random.default_rng(1), 5000)
    (tmp_path / "loot.csv").write_text("item\n" + "\n".join(draws))
    for target in (np.array(draws), pd.Series(draws), iter(draws), tmp_path / "loot.csv"):
        assert subject(target, pd.Series(LOOT), None).verdict == "pass"
    assert subject(tmp_path / "loot.csv", "{'sword': 1, 'shield': 1}", None).verdict == "fail"


@pytest.mark.parametrize("size", [5000, pytest.param(256_000, marks=pytest.mark.slow)])
def test_dropping_the_rarest_of_a_shuffled_vocabulary_fails(size):
    weights = np.random.default_rng(0).permutation(1 / np.arange(1, size + 1)).astype(np.float32)
    law, kept = dict(enumerate(weights)), weights * (weights > np.quantile(weights, 0.03))
    assert subject(chooser(law), law, 2**16).verdict == "pass"
    assert subject(chooser(dict(enumerate(kept))), law, 2**16).finding("tails").verdict == "fail"


@pytest.mark.parametrize(
    ("law", "words"),
    [({"a": -1}, "weight of 'a'"), ({"a": "1"}, "weight of 'a'"), ({"a": 0}, "above 0"), ({}, "0")],
)
def test_bad_weights(law, words):
    with pytest.raises(DrawcheckError, match=words):
        label_law(law)


def test_every_process_gives_a_stranger_the_same_code():
    codes = Codes("ab")
    assert pickle.loads(pickle.dumps(codes))(["z", "b"]).tolist() == codes(["z", "b"]).tolist()
    assert codes.spell(codes(["z"])[0]) == "'z'"


@settings(max_examples=30)
@given(st.dictionaries(st.integers(-9, 9), st.floats(1e-3, 1e3), min_size=1))
def test_each_label_keeps_its_weight(weights):
    law = label_law(weights)
    ranks, unlisted = law.encode(np.array(list(weights)))
    masses = law.evaluate(ranks)[0] - law.evaluate(ranks - 1)[0]
    assert unlisted is None
    assert masses * sum(weights.values()) == pytest.approx(list(weights.values()))
    assert [law.show(rank, 1) for rank in ranks] == list(map(str, weights))
