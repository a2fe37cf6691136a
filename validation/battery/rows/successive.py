"""Dependence between one row and the next.

Rows of a sound sampler can be reordered without changing their law, however they were rounded.
Nothing here needs more than that.
"""

from collections.abc import Callable

import numpy as np

from ....generators._jit import kernel
from ...core.arrays import Draws, Floats, Ints
from ...core.findings import Outcome
from ...core.nulls import binomial_surprise, binomial_two_sided
from ..evidence import NotApplicable


def ranked(column: Draws, rng: np.random.Generator) -> Floats:
    """Fresh uniforms in the order of one column, which are independent if the rows are."""
    # Ties must fall at random.
    mixed = rng.permutation(len(column))
    uniforms = np.empty(len(column))
    uniforms[mixed[np.argsort(column[mixed])]] = np.sort(rng.random(len(column)))
    return uniforms


@kernel
def _concordances(rows: Floats) -> Ints:
    half, width = len(rows) // 4 * 2, rows.shape[1]
    counts = np.zeros((2, 3, width), np.int64)
    for i in range(0, half, 2):
        for j in range(width):
            later = np.sign(rows[i + 1, j] - rows[i + half + 1, j])
            for kind in range(3 if j == 0 else 2):
                at = width - 1 if kind == 2 else min(j + kind, width - 1)
                product = later * np.sign(rows[i, at] - rows[i + half, at])
                counts[0, kind, j] += product > 0
                counts[1, kind, j] += product < 0
    return counts


def concordances(rows: Draws) -> Ints:
    """How often two pairs of successive rows are ordered alike, and how often not.

    Each value is set against the one in its place in the row before, and against the next there.
    The first value is also set against the last of the row before.
    """
    return _concordances(np.require(rows, float, ["C", "W"]))


def successive(counts: Ints, name: Callable[[int], str]) -> Outcome:
    """A sign test for each count: swapping two rows turns a concordant pair into the opposite."""
    alike, total = counts[0].ravel(), counts.sum(axis=0).ravel()
    if not total.any():
        raise NotApplicable("the draws do not vary enough")
    i = int(np.argmax(np.nan_to_num(np.abs(binomial_surprise(alike, total, 0.5, 0.5)))))
    width, tau = counts.shape[2], 2 * alike[i] / max(total[i], 1) - 1
    kind, later = divmod(i, width)
    earlier = width - 1 if kind == 2 else min(later + kind, width - 1)
    detail = (
        f"{name(earlier)} of one draw and {name(later)} of the next have a rank correlation of "
        f"{tau:+.2g}, where chance gives about ±{max(total[i], 1) ** -0.5:.1g}"
    )
    p_value = binomial_two_sided(int(alike[i]), int(total[i]), 0.5, 0.5) * (2 * width + 1)
    return Outcome(min(1.0, p_value), detail, tau, 0.0, meaning="each draw depends on the last")
