"""The first draws of each generator, so that a changed stream is noticed.

These values record what the code gives; the other files show that it is right.
"""

import json
from pathlib import Path

import pytest
from generator_examples import EXAMPLES

from drawcheck.generators import LCG

PINNED = json.loads(Path(__file__).with_name("pinned_streams.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("method", EXAMPLES, ids=repr)
def test_the_stream_is_unchanged(method):
    draws = method(LCG.named("mmix", 12345), 4).ravel().tolist()
    assert draws == pytest.approx(PINNED[repr(method)], rel=1e-9)
