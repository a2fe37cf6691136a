"""Draws that are records, lists, strings, sets or counts."""

import datetime as dt
import random
import re
import uuid
from collections import Counter, namedtuple
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from drawcheck.validation import DrawcheckError, assert_same, check, compare, hunt

N = 2000
LOOT, DIE = {"common": 90, "rare": 9, "epic": 1}, "randint(1, 7)"
PERSON = {"age": "norm(40, 5)", "tier": {"free": 9, "paid": 1}}
Point = namedtuple("Point", "x y")
slow = pytest.mark.slow


@dataclass
class Heal:
    points: int


class Hit(Heal):
    pass


def people(age):
    return lambda rng, size: pd.DataFrame(
        {"age": rng.normal(age, 5, size), "tier": rng.choice(["free", "paid"], size, p=[0.9, 0.1])}
    )


def linked(tied):
    def draw(rng, size):
        kind, other = rng.integers(3, size=(2, size))
        size = rng.normal(size=size) + 2 * ((kind if tied else other) == 1)
        return {"kind": np.array(list("abc"))[kind], "size": size}

    return draw


def parity(tied):
    def draw(rng):
        a, b, c = rng.integers(2, size=3)
        return "xy"[a], "xy"[b], "xy"[a ^ b if tied else c]

    return draw


def subject(target, law, draws=N, **options):
    return check(target, law, draws=draws, seed=1, **options).subjects[0]


# Each makes a sampler of a parameter. Then come its right and wrong values, and a failure's words.
PAIRS = [
    (people, 40, 43, "in age"),
    (linked, False, True, "size where kind is"),
    (parity, False, True, r"\('.', '.', '.'\)"),
    (lambda m: lambda rng: {"home": Point(rng.normal(), rng.normal(m))}, 0, 1, r"home\.y"),
    (lambda m: lambda rng: ("a", rng.normal(m)), 0, 1, r"element \[1\]"),
    (lambda p: lambda rng: (Heal if rng.random() < p else Hit)(1), 0.5, 0.7, "'Hit'"),
    (lambda p: lambda rng: {"a": None if rng.random() < p else rng.random()}, 0.1, 0.3, "missing"),
    (lambda k: lambda rng: {"id": 2**62 + int(rng.integers(k)), "x": 0.5}, 10, 9, "in id"),
    (lambda k: lambda rng: {"id": k * rng.integers(3e6 // k), "x": 0.5}, 1, 3, "id modulo 12"),
    (lambda k: lambda rng: dt.date(2020, 1, int(rng.integers(1, k))), 29, 20, "seconds"),
    (lambda m: lambda rng: rng.random(rng.poisson(m)), 3, 4, "length"),
    pytest.param(lambda p: lambda rng: rng.random(rng.poisson(9)) ** p, 1, 1.3, "", marks=slow),
    pytest.param(lambda k: lambda rng: f"u{2 * rng.integers(10**5) + k}", 0, 1, "", marks=slow),
    pytest.param(
        lambda p: lambda rng: {c for c in "abcd" if rng.random() < p}, 0.5, 0.6, "", marks=slow
    ),
    pytest.param(
        lambda p: lambda rng: [Heal(int(rng.random() < p)) for _ in range(rng.poisson(3))],
        *(0.5, 0.7, "points"),
        marks=slow,
    ),
]


@pytest.mark.parametrize(("make", "right", "wrong", "words"), PAIRS)
def test_a_comparison_tells_objects_apart(make, right, wrong, words):
    assert_same(make(right), make(right), draws=N, seed=1)
    with pytest.raises(AssertionError, match=f"(?s)FAIL.*{words}"):
        assert_same(make(wrong), make(right), draws=N, seed=1)


def test_records_of_any_kind_and_precision_meet_by_their_names():
    def frame(rng, size):
        x = rng.choice(np.float32([0.1, 0.7]), size)
        return pd.DataFrame({"y": rng.choice(["a", "b"], size), "x": x})

    def point(rng):
        return Point([0.1, 0.7][rng.integers(2)], "ab"[rng.integers(2)])

    assert compare([frame, point], draws=N, seed=1).verdict == "pass"


def test_labels_of_stored_draws_are_not_favoured():
    def word(rng, size):
        return [f"w{k}" for k in rng.integers(3000, size=size)]

    assert_same(iter(word(np.random.default_rng(1), N)), word, draws=N, seed=1)


@pytest.mark.parametrize(
    "draw", [object, lambda: uuid.UUID(int=random.getrandbits(99)), lambda: random.random() * 1j]
)
def test_what_cannot_be_compared_is_refused_and_not_blamed(draw):
    with pytest.raises(DrawcheckError, match=r"^a draw is of type .* Return what matters"):
        assert_same(lambda: draw(), lambda: draw(), draws=N, seed=1)


@pytest.mark.parametrize("law", [PERSON, "{'age': norm(40, 5), 'tier': {'free': 9, 'paid': 1}}"])
def test_a_law_for_each_field(law):
    assert subject(people(40), law).verdict == "pass"
    assert "age:" in subject(people(43), law).summary


@pytest.mark.parametrize(
    ("law", "words"),
    [
        ({"height": "norm()"}, "field 'height', and the draws have 'age', 'tier'"),
        ({"age": "norm()", "tier": 3}, "'tier' needs a law"),
        ({"tier": "norm()"}, "field tier holds 'free'"),
    ],
)
def test_a_law_that_does_not_fit_the_fields(law, words):
    with pytest.raises(DrawcheckError, match=words):
        subject(people(40), law)


@pytest.mark.parametrize(
    ("draw", "law", "verdict", "words"),
    [
        (lambda rng: set(rng.permutation(6)[:3].tolist()), "subset(6, 3)", "pass", ""),
        (lambda rng: set(rng.integers(6, size=3).tolist()), "subset(6, 3)", "fail", "not of 3"),
        (lambda rng: set(rng.permutation(list("abcde"))[:3]), "subset(6, 3)", "fail", "unseen"),
        (lambda rng: rng.permutation(list("abc")), "permutation(3)", "pass", "'a', 'b', 'c'"),
        (lambda rng: rng.permutation([10, 20, 30]), "permutation(3)", "pass", "10, 20, 30"),
        (lambda rng: rng.permutation(3) - 1, "permutation(3)", "fail", "outside"),
        (lambda rng: np.roll(list("abc"), rng.integers(3)), "permutation(3)", "fail", ""),
        (lambda rng: rng.permutation(list("abb")), "permutation(3)", "inconclusive", "alike"),
    ],
)
def test_sets_and_shuffles_of_labels(draw, law, verdict, words):
    found = subject(draw, law)
    assert found.verdict == verdict
    assert words in found.summary


ROLLS = pd.Series(np.random.default_rng(1).integers(1, 7, 6000), name="face")
TABLES = [Counter(ROLLS), ROLLS.value_counts(), ROLLS.value_counts().reset_index()]


@pytest.mark.parametrize(
    "table", [*TABLES, Counter(ROLLS).most_common(), np.unique(ROLLS, return_counts=True)]
)
def test_counts(table):
    found = subject(table, DIE, None, counts=True)
    assert (found.verdict, found.draws) == ("pass", 6000)
    assert found.finding("serial-correlation").verdict == "skipped"
    assert subject(table, "binom(5, 0.5, loc=1)", None, counts=True).verdict == "fail"


def test_a_trillion_draws_are_counted_exactly():
    counts = np.random.default_rng(1).multinomial(10**12, [0.9, 0.09, 0.01])
    table = dict(zip(LOOT, counts.tolist(), strict=True))
    assert subject(table, LOOT, None, counts=True).verdict == "pass"
    table["epic"] += 10**6
    found = subject(table, LOOT, None, counts=True)
    assert f"'epic' came {table['epic']:,} times" in found.summary


@pytest.mark.parametrize("table", [{1: 0.5, 2: 0.5}, {1: -1}, [1, 2, 3]])
def test_bad_counts(table):
    with pytest.raises(DrawcheckError, match="count"):
        subject(table, DIE, None, counts=True)


@pytest.mark.parametrize("table", TABLES)
def test_counts_without_the_flag_get_a_hint(table):
    with pytest.raises(DrawcheckError, match="--counts"):
        subject(table, DIE, None)


@pytest.mark.parametrize(
    ("head", "row"),
    [("", "{1:7} {0}"), ("", "{} {}"), ("face,rolls\n", "{},{}"), ("n;face\n", "{1};{0}")],
)
def test_files_of_counts(tmp_path, head, row):
    path = tmp_path / "dice.txt"
    path.write_text(head + "\n".join(row.format(*x) for x in sorted(Counter(ROLLS).items())))
    found = subject(path, DIE, None, counts=True)
    assert (found.verdict, found.draws) == ("pass", 6000)
    with pytest.raises(DrawcheckError, match="--counts"):
        subject(path, DIE, None)


def test_a_failure_on_labels_speaks_of_labels_alone():
    def loot(epic):
        return lambda rng, size: rng.choice(list(LOOT), size, p=[0.9, 0.1 - epic, epic])

    against_a_law = subject(loot(0.04), LOOT, 20_000)
    assert re.search(r"'epic' came \d+ times, where 200 were", against_a_law.summary)
    for found in against_a_law, compare([loot(0.01), loot(0.04)], draws=20_000, seed=1).subjects[0]:
        told = [each.detail for each in found.checks if each.verdict == "fail"]
        assert all("'epic' came" in each for each in told)
        assert not re.search("CDF|spread", " ".join(told + [x.caption for x in found.figures]))


@pytest.mark.parametrize(
    ("above", "below"),
    [("sep=,\n", ""), ("Run 7\n\nhit\n", ""), ("```\nhit\n", "```\n"), ("", "")],
)
def test_titles_are_no_labels(tmp_path, above, below):
    hits = np.random.default_rng(1).random(N) < 0.3
    (path := tmp_path / "x.csv").write_text(above + "".join(f"{x}\n".upper() for x in hits) + below)
    found = subject(path, {True: 3, False: 7}, None)
    assert (found.verdict, found.draws) == ("pass", N)


def test_an_unknown_label_at_the_top_is_not_lost(tmp_path):
    (path := tmp_path / "x.csv").write_text("id,item\n7,spoon\n" + "8,common\n" * 99)
    assert "first at draw 1: 'spoon'" in subject(path, LOOT, None).summary


def test_files_of_records(tmp_path):
    rng, paths = np.random.default_rng(1), [tmp_path / "a.parquet", tmp_path / "b.csv"]
    people(40)(rng, N).to_parquet(paths[0])
    people(43)(rng, N).round(2).to_csv(paths[1], sep=";", decimal=",")
    assert [subject(path, PERSON, None).verdict for path in paths] == ["pass", "fail"]
    assert "in age" in compare(paths, column="age,tier", seed=1).subjects[0].summary
    assert_same(paths[1], people(43), draws=N, seed=1)


def annotated(rng: np.random.RandomState):
    return rng.randint(1, 7)


def as_in_scikit_learn(size, random_state):
    if not isinstance(random_state, np.random.RandomState):
        raise ValueError(f"{random_state!r} cannot be used to seed a RandomState instance")
    return random_state.randint(1, 7, size)


@pytest.mark.parametrize("source", [None, "mt19937"])
@pytest.mark.parametrize("draw", [lambda rng: rng.randint(1, 6), annotated, as_in_scikit_learn])
def test_other_kinds_of_generator(draw, source):
    found = subject(draw, DIE, source=source)
    assert found.verdict == "pass"
    assert [note.startswith("The sampler was given a") for note in found.notes] == [True]
    assert subject(draw, "randint(1, 6)", source=source).verdict == "fail"


def test_a_method_that_no_generator_has_is_the_samplers_error():
    with pytest.raises(DrawcheckError, match="Generator' object has no attribute 'gaus'"):
        subject(lambda rng: rng.gaus(), "norm()")


@slow
def test_a_hunt_of_records():
    def person(rng, mean):
        return {"age": rng.gauss(min(mean, 50), 5), "tier": rng.choice("ab")}

    def law(mean):
        return {"age": f"norm({mean}, 5)", "tier": {"a": 1, "b": 1}}

    for most, verdict in (50, "pass"), (90, "fail"):
        found = hunt(person, law, vary={"mean": (20, most)}, only=["parameters"], draws=N, seed=1)
        assert found.verdict == verdict


@slow
def test_workers_code_labels_alike():
    def draw(rng, size):
        return pd.DataFrame({"k": rng.choice(["a", "b"], size), "x": rng.random((size,))})

    assert compare([draw, draw], draws=2**21 + 2**16, jobs=2, seed=1).verdict == "pass"
