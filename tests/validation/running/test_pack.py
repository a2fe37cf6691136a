"""What is sent to a worker is the same thing there."""

import ctypes
import os
import pickle

import numpy as np
import pytest
from scipy import stats

from drawcheck.validation.core.usercode import pack


@pytest.mark.parametrize(
    "law",
    [
        stats.Normal(mu=3, sigma=2),
        stats.Normal(),
        stats.exp(stats.Normal(mu=1, sigma=0.5)),
        stats.Uniform(a=1, b=4),
        stats.norm(3, 2),
    ],
    ids=["moved", "standard", "transformed", "uniform", "old style"],
)
def test_a_scipy_law_keeps_its_parameters(law):
    points = np.array([1.5, 2.5, 3.5])
    assert np.array_equal(pickle.loads(pack(law)).cdf(points), law.cdf(points))


@pytest.mark.skipif(os.name != "posix", reason="it opens POSIX's C library")
def test_a_loaded_library_is_not_sent():
    assert pack(ctypes.CDLL(None)) is None
