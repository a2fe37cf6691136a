"""A program written against a release works in every later one.

Each release adds a fixture, printed by `python tests/support/surface.py`. None is ever edited.
"""

import inspect
import json
from pathlib import Path

import pytest
from surface import surface

from drawcheck import validation
from drawcheck.validation.core.options import options_of

RELEASES = sorted(Path(__file__).with_name("fixtures").glob("surface-*.json"))
FUNCTIONS = {
    "check": "check",
    "compare": "compare",
    "audit": "audit",
    "assert_same": "same",
    "hunt": "hunt",
    "check_kernel": "kernel",
    "check_bits": "bits",
    "check_lcg": "lcg",
    "check_coverage": "coverage",
}


def breaks(before, now):
    """The old parameters that a call could no longer give as it did, and new ones it must give."""
    by_position = [p for p in before if not p.startswith("*")]
    moved = [old for old, new in zip(by_position, now, strict=False) if old != new]
    required = [p for p in now if p not in before and "=" not in p and not p.startswith("**")]
    return [p for p in before if p not in now] + moved + required


def test_a_break_is_noticed():
    before = ["a", "b=1", "*c=2"]
    assert not breaks(before, ["a", "b=1", "d=None", "*c=2", "*e=0"])
    for now in (["a", "b=1"], ["a", "d=0", "b=1", "*c=2"], ["a", "b=2", "*c=2"], [*before, "*e"]):
        assert breaks(before, now)


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_all_that_was_released_is_still_there(release):
    before, now = json.loads(release.read_text()), surface()
    assert before["python"].keys() <= now["python"].keys()
    broken = {name: breaks(old, now["python"][name]) for name, old in before["python"].items()}
    assert not {name: found for name, found in broken.items() if found}
    for command, flags in before["flags"].items():
        assert set(flags) <= set(now["flags"][command])


@pytest.mark.parametrize(("function", "command"), FUNCTIONS.items())
def test_a_function_has_just_the_options_declared_for_its_command(function, command):
    names = list(inspect.signature(getattr(validation, function)).parameters)
    targets = {"lcg": 0, "same": 2}.get(command, 1)
    assert set(names[targets:]) == options_of(command).keys()
