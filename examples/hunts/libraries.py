"""NumPy's RandomState and Python's `random`, in the form that drawcheck calls."""

import random

import numpy as np


def legacy(seed, size, method, args=()):
    return getattr(np.random.RandomState(seed), method)(*args, size=size)


def python(seed, size, method, args=()):
    draw = getattr(random.Random(seed), method)
    return [draw(*args) for _ in range(size)]
