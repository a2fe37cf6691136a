"""Tables of counts for views whose laws are known: how many cells, and where their edges lie."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats, Indices
from ..laws.cells.grid import CELLS, DISCRETE_CELLS, Grid
from ..laws.cells.rounding import ULPS
from ..laws.columns import of_columns
from ..laws.joint.elements import ONE_BY_ONE, distinct_laws, is_discrete, law_of
from ..laws.joint.quantiles import cut_at_once
from ..laws.joint.views import Views
from ..laws.law import Law
from ..laws.precision import Precision, dtype_precision
from .first_shards import FirstShards
from .grids import column_grid, mass_grid, recent_grid
from .tables import CountTable, ManyLaws, OneLaw

# When a CDF error is asked for, cells are made so fine that they hide this share of it at most.
HIDDEN_SHARE = 0.15
# To bound the memory, the views of one group get about this many cells between them, and up to
# this many if they are of listed cases or whole numbers.
_MOST_CELLS, _MOST_CASES = 2**16, 2**20


def _cell_count(run: FirstShards, views: int, values: int, whole: bool) -> int:
    """As many as the values of each view can tell apart, since a CDF can be slow to evaluate."""
    if whole:
        # Four to eight draws of the first shard for each cell.
        cells = min(CELLS, max(256, 2 ** len(run.firsts[0]).bit_length() // 8))
    else:
        # A cell of probability 1/(2√n) hides little beside the 4/√n or so that a pass rules out.
        cells = 2 ** round(math.log2(min(max(16, min(_MOST_CELLS / views, 2 * values**0.5)), 2048)))
    if run.options.cdf_error is None:
        return cells
    beyond = run.options.cdf_error - (run.options.tolerance or 0)
    # A cell may have twice the average probability.
    return max(CELLS if whole else cells, 2 ** math.ceil(math.log2(2 / HIDDEN_SHARE / beyond)))


def _at_once(run: FirstShards, views: Views, cells: int, deepest: float) -> ManyLaws:
    """One table for an array of laws, cut by vectorised calls."""
    columns, discrete = views.columns, is_discrete(views.law)
    if columns is None or discrete:
        options, sizes = replace(run.options, bits=run.bits), np.zeros(1)
        written = Precision() if columns is None else dtype_precision(run.firsts[0])
        precisions = [written] * views.count
    else:
        options, sizes = run.options, run.magnitudes[columns]
        precisions = [run.precision(j) for j in columns.tolist()]
        written = of_columns([replace(each, magnitude=0.0) for each in precisions])

    def radius(points: Floats) -> Floats:
        gaps = written.ulp(np.maximum(np.abs(points), sizes))
        return ULPS * (gaps * (gaps > 1) if discrete else gaps)

    source_steps = [2.0 ** -(options.bits or each.default_bits) for each in precisions]
    allowed = np.array(source_steps) + (options.tolerance or 0)
    with np.errstate(all="ignore"):
        cuts = cut_at_once(views.law, cells, deepest, written, radius, allowed)
    return ManyLaws(np.arange(views.count), cuts, views.law, precisions, options)


def _by_precision(
    run: FirstShards, columns: Indices, members: Indices, law: Law, cells: int, most: int
) -> Iterator[tuple[Indices, Grid]]:
    """A grid for each way in which some columns, which have one law, are written."""
    alike: dict[Precision, list[int]] = {}
    for member in members.tolist():
        alike.setdefault(run.precision(int(columns[member])), []).append(member)
    for precision, some in alike.items():
        first = run.numbers(columns[some]).ravel()
        yield np.array(some), column_grid(law, first, precision, run.options, run.more, cells, most)


def tables_of(
    run: FirstShards, views: Views, whole: bool, values: int, tolerance: float
) -> list[CountTable]:
    """For views that will have so many values each. With `whole`, each gets a table of its own."""
    cells = _cell_count(run, views.count, values, whole)
    # A tail is followed to where one run in a thousand reaches it, or to one step of the source.
    deepest = max(2.0**-30, 1e-3 / values)
    if whole:
        laws = [(law_of(views.law, j), np.array([j])) for j in range(views.count)]
    elif (found := distinct_laws(views.law, views.count)) is None:
        return [_at_once(run, views, cells, deepest)]
    else:
        laws = found
    most = DISCRETE_CELLS if whole else min(DISCRETE_CELLS, _MOST_CASES // views.count)
    bits, listed = run.bits if views.check else run.options.bits, isinstance(views.law, np.ndarray)
    grids = []
    for law, members in laws:
        if listed and not whole and views.count * law.high <= _MOST_CASES:
            grids.append((members, mass_grid(law, run.bits, tolerance)))
        elif views.columns is not None:
            grids += _by_precision(run, views.columns, members, law, cells, most)
        else:
            grids.append((members, recent_grid(law, Precision(), bits, cells, tolerance, most)))
    wide = views.count > ONE_BY_ONE and not listed
    return [OneLaw.of(members, grid, deepest * wide) for members, grid in grids]
