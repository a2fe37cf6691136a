"""Cutting the law into cells that suit the first draws."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...battery.power import cells_for
from ...battery.tallies.tally import SHARD
from ...core.errors import DrawcheckError
from ...core.nulls import Floats
from ...core.options import Options
from ...laws.axis import padded
from ...laws.doubt import NOT_JUDGED
from ...laws.grid import CELLS, Grid, build_grid
from ...laws.jumps import Jumps, atoms_among
from ...laws.law import Law, TableLaw
from ...laws.precision import Precision, dtype_precision
from ...running.feeds import Feed

# Grids by their law, the latest last. Together they hold this many edges at most: some 30 MB.
_RECENT: dict[Hashable, Grid] = {}
_MOST_EDGES = 2**18
_PROBES = 128


def _in_single(values: Floats) -> bool:
    """Whether these were float32 once, as 0.10000000149 was, and 0.5 need not have been."""
    with np.errstate(over="ignore"):
        singles = values[values % 1 != 0][:64].astype(np.float32)
        exact = np.array_equal(values.astype(np.float32), values)
    return exact and any(float(str(single)) != float(single) for single in singles)


def _with_leeway(law: TableLaw, first: NDArray[Any], found: Precision, said: Precision) -> TableLaw:
    """A table whose values may have lost digits, as in 3·0.1 − 0.3 or when 1/3 is printed."""
    values = law.values.astype(float)
    sizes, fractions = np.abs(values), values % 1 != 0
    if said.rounded:
        step = said.step(values)
    else:
        # Unless the user says so, a value must keep about four digits to be recognised.
        step = np.minimum(found.step(values), 1e-3 * sizes) * fractions
    eps = found.eps if first.dtype.kind == "f" else 0.0
    if _in_single(values) or _in_single(first[:4096].astype(float)):
        eps = max(eps, Precision("float32").eps)
    # Cancellation leaves the error of the largest value in the smallest.
    gaps = padded(np.diff(values), np.inf, np.inf)
    cancelled = np.minimum(4 * eps * sizes.max(), 1e-4 * np.minimum(gaps[1:], gaps[:-1]))
    own = eps * sizes * (fractions | found.bfloat16)
    return replace(law, leeway=step / 2 + own + cancelled * fractions.any())


def _with_atoms(grid: Grid, first: NDArray[Any]) -> Grid:
    """The grid, having asked the law whether the values that repeat are atoms of its own."""
    law, jumps = grid.law, grid.jumps
    if law.smooth or jumps.granular or (law.discrete and (grid.atoms >= grid.masses).all()):
        return grid
    ordered = np.sort(law.encode(first)[0])
    values, copies = np.unique(ordered[1:][ordered[1:] == ordered[:-1]], return_counts=True)
    likeliest = np.argsort(-copies, kind="stable")[:_PROBES]
    values = np.union1d(values[likeliest], values[:: max(1, values.size // _PROBES)])
    values = values[np.isfinite(values) & (values >= law.low) & (values <= law.high)]
    values = values[~jumps.near(values - jumps.margin, values + jumps.margin)]
    if law.discrete:
        values = values[grid.widths[np.searchsorted(grid.edges, values)] > 1]
    found = values[atoms_among(law, values, jumps.margin)]
    if not found.size:
        return grid
    # Where many atoms show, more are too small to have been drawn twice.
    return replace(
        grid, jumps=Jumps(np.union1d(jumps.places, found), jumps.margin, found.size > 16)
    )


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
    if isinstance(law, TableLaw) and (
        law.values.dtype.kind == "f" or said.rounded or dtype_precision(first).bfloat16
    ):
        law = _with_leeway(law, first, feed.precision(first), said)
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
    return _with_atoms(_grid(law, precision, options.bits, cells, tolerance), first)


def not_judged(grid: Grid, draws: int) -> list[str]:
    """A note on where the law is in doubt, if so many draws could have shown that much."""
    cells = np.flatnonzero(grid.doubt > max(0.01 / draws, grid.grain))
    if not cells.size:
        return []
    # Doubt in neighbouring cells, or with little probability between them, is one place.
    total = padded(grid.below, 0, 1)
    apart = total[cells[1:]] - total[cells[:-1] + 1] > 0.05
    runs = sorted(
        np.split(cells, np.flatnonzero(apart) + 1), key=lambda run: -grid.doubt[run].max()
    )
    places = [
        "everywhere" if run[-1] - run[0] == grid.edges.size else grid.place(run[0], run[-1] + 1)
        for run in sorted(runs[:2], key=min)
    ]
    where = ", or ".join(places + ["in a few other places"] * (len(runs) > 2))
    return [
        f"{NOT_JUDGED} errors of up to {min(1, grid.doubt.max()):.1g} in the CDF {where}. There "
        "the law's own CDF is erratic, or disagrees with its density."
    ]
