"""Pictures of an LCG's lattice."""

import math
from collections.abc import Sequence

import numpy as np

from ....generators.lcg import LCG
from ...core.arrays import Floats
from ...core.findings import series
from ...core.result import Figure, SpectralRow
from ...core.words import plural
from .spectral import Lattice, reduced

# Enough to show planes, and few enough to keep a picture small.
_MOST_DOTS = 1500
# A window is sized to hold about this many points, or else this many of the widest gaps.
_AIM, _GAPS = 1000, 12
# So many lattice points near the window are tried, to find those inside it.
_MOST_CANDIDATES = 30_000


def _orbit(lattice: Lattice, dimension: int) -> Floats:
    source = lattice.generator
    u = LCG(source.a, source.c, source.m, lattice.shifts[0]).random(_MOST_DOTS + dimension - 1)
    return np.unique(np.lib.stride_tricks.sliding_window_view(u, dimension), axis=0)


def _corner(lattice: Lattice, dimension: int, side: float) -> Floats:
    """The lattice's points in the cube of this side at the origin, thinned if there are many."""
    from flint import fmpz_mat

    a, m = lattice.generator.a, lattice.generator.m
    rows = reduced([[lattice.step * pow(a, i, m) for i in range(dimension)]], m)
    exact, basis = fmpz_mat(rows), np.array(rows, float) / float(m)
    inverse = exact.inv()
    # A point's weights on the basis are point @ dual, which bounds them over the cube.
    dual = np.array([[int(q.p) * m / int(q.q) for q in row] for row in inverse.tolist()])
    low = np.floor(side * np.minimum(dual, 0).sum(axis=0)) - 1
    spans = np.ceil(side * np.maximum(dual, 0).sum(axis=0)) + 1 - low
    # The seed only thins a picture, which should be the same on every run.
    rng = np.random.default_rng(0)
    if spans.prod() <= _MOST_CANDIDATES:
        weights = low + np.indices(tuple(spans.astype(int))).reshape(dimension, -1).T
    else:
        weights = low + np.floor(spans * rng.random((_MOST_CANDIDATES, dimension)))
    copies = []
    for x in lattice.shifts:
        # The shift is brought near the origin in integers, as floats could not hold its digits.
        shift = fmpz_mat([lattice.tuple_from(x, dimension)])
        shift -= fmpz_mat([[q.floor() for q in (shift * inverse).entries()]]) * exact
        copies.append(np.array([int(k) / m for k in shift.entries()]) + weights @ basis)
    points = np.vstack(copies)
    inside = np.unique(points[((points >= 0) & (points < side)).all(axis=1)], axis=0)
    return rng.permutation(inside)[:_MOST_DOTS]


def _view(lattice: Lattice, row: SpectralRow, period: int | None) -> tuple[Floats, str]:
    """Tuples at a scale where the lattice shows, and words for what they are."""
    side = max((_AIM / lattice.modulus) ** (1 / row.dimension), _GAPS * row.distance)
    if side >= 1 or (period is not None and period <= _MOST_DOTS):
        return _orbit(lattice, row.dimension), "from the start of the cycle"
    where = f"of the generator's lattice with every coordinate below {side:.3g}"
    return _corner(lattice, row.dimension, side), where


def _planes(row: SpectralRow, noun: str) -> str:
    planes = plural(int(row.hyperplanes), noun, f"parallel {noun}s")
    return f"The whole cycle lies on at most {planes}, at a spacing of {row.distance:.3g}."


def pairs_figure(lattice: Lattice, row: SpectralRow, period: int | None) -> Figure:
    points, which = _view(lattice, row, period)
    dots = series("pairs", "dots", "observed", points[:, 0], points[:, 1])
    caption = f"Pairs {which}. {_planes(row, 'line')}"
    return Figure("Successive pairs", caption, "u(i)", "u(i+1)", (dots,))


def triples_figure(lattice: Lattice, row: SpectralRow, period: int | None) -> Figure:
    points, which = _view(lattice, row, period)
    normal = np.array([float(k) for k in row.vector])
    along = np.cross(normal, np.eye(3)[np.argmin(np.abs(normal))])
    along /= math.hypot(*along)
    dots = series("triples", "dots", "observed", points @ along, np.round(points @ normal, 6))
    vector = ", ".join(map(str, row.vector))
    caption = f"Triples {which}, with the planes normal to h = ({vector}) seen edge-on. "
    return Figure(
        "Successive triples, edge-on",
        caption + _planes(row, "plane"),
        "position along the planes",
        "h · (u(i), u(i+1), u(i+2))",
        (dots,),
    )


def merit_figure(rows: Sequence[SpectralRow], min_merit: float) -> Figure:
    dimensions = [row.dimension for row in rows]
    ends = [dimensions[0] - 0.5, dimensions[-1] + 0.5]
    return Figure(
        "Merit by dimension",
        f"A merit of 1 is the best that any lattice can do; below {min_merit:g} fails.",
        "dimension",
        "merit",
        (
            series("merit", "bars", "observed", dimensions, [row.merit for row in rows]),
            series("threshold", "line", "limit", ends, [min_merit] * 2),
        ),
    )
