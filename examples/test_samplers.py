"""pytest examples/test_samplers.py --drawcheck-report drawcheck-report"""

from functools import partial

import pytest
from samplers import clipped_normal, gamma


@pytest.mark.parametrize("shape", [0.5, 2.5])
def test_gamma(drawcheck, shape):
    drawcheck.assert_follows(partial(gamma, shape=shape), f"gamma({shape})")


def test_the_check_has_teeth(drawcheck):
    drawcheck.assert_fails(clipped_normal, "norm()", draws=2**22)
