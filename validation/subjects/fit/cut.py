"""Cutting the law into cells that suit the first draws."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...battery.power import cells_for
from ...battery.tallies.tally import SHARD
from ...core.errors import DrawcheckError
from ...core.options import Options
from ...laws.grid import CELLS, Grid, build_grid
from ...laws.law import Law, TableLaw
from ...laws.precision import Precision, dtype_precision
from ...running.feeds import Feed

# Grids by their law, the latest last. Together they hold this many edges at most: some 30 MB.
_RECENT: dict[Hashable, Grid] = {}
_MOST_EDGES = 2**18


def _as_printed(law: TableLaw, found: Precision, said: Precision) -> TableLaw:
    """A table whose values may have lost digits, as when 1/3 is printed."""
    values = law.values.astype(float)
    if said.rounded:
        step = said.step(values)
    else:
        # Unless the user says so, a value must keep about four digits to be recognised.
        step = np.minimum(found.step(values), 1e-3 * np.abs(values)) * (values % 1 != 0)
    return replace(law, leeway=step / 2)


def _grid(law: Law, precision: Precision, bits: int | None, cells: int, tolerance: float) -> Grid:
    """The very same grid as before, if an equal law was cut lately."""
    key = (law.key, law.name, precision, bits, cells, tolerance)
    grid = _RECENT.pop(key, None)
    if grid is None:
        grid = replace(build_grid(law, precision, bits, cells), tolerance=tolerance)
    if law.key is not None:
        _RECENT[key] = grid
        room = _MOST_EDGES
        for older, kept in reversed(list(_RECENT.items())):
            room -= max(kept.edges.size, CELLS)
            if room < 0:
                _RECENT.pop(older, None)
    return grid


def cut(law: Law, feed: Feed, first: NDArray[Any], options: Options) -> Grid:
    law = law.informed(first, more=first.size >= SHARD and feed.draws != first.size)
    said = Precision(decimals=options.decimals, digits=options.digits)
    if isinstance(law, TableLaw) and (law.values.dtype.kind == "f" or said.rounded):
        law = _as_printed(law, feed.precision(first), said)
    elif law.discrete and said.rounded:
        raise DrawcheckError(
            f"--decimals and --digits do not apply to {law.name}: print its values in full"
        )
    if law.discrete:
        # Whole numbers need no rounding, and one that was inferred would excuse lost digits.
        precision = dtype_precision(first)
    else:
        precision = feed.precision(first)
        if said.rounded:
            precision = replace(precision, decimals=said.decimals, digits=said.digits)
    # Few draws cannot tell fine cells apart, and a CDF can be slow to evaluate.
    cells = min(CELLS, max(256, 2 ** first.size.bit_length() // 8))
    tolerance = options.tolerance or 0.0
    cells = cells if options.cdf_error is None else cells_for(options.cdf_error - tolerance)
    return _grid(law, precision, options.bits, cells, tolerance)
