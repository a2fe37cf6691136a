"""Cutting one law into cells that suit the first draws."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from ..battery.tallies.tally import repeated
from ..core.arrays import Draws
from ..core.options import Options
from ..laws.cells.axis import padded
from ..laws.cells.grid import CELLS, DISCRETE_CELLS, Grid, build_grid
from ..laws.cells.jumps import Jumps, atoms_among
from ..laws.cells.law_errors import NOT_JUDGED
from ..laws.law import Law, TableLaw
from ..laws.precision import Precision, dtype_precision, widened_singles

# Grids by their law, the latest last. Together they hold this many edges at most: some 30 MB.
_RECENT: dict[Hashable, Grid] = {}
_MOST_EDGES = 2**18
# So many of the most repeated values, and as many more, are tested for being atoms of the law.
_PROBES = 128
# So many of the first draws are enough to show how all are written.
_HEAD = 4096
# With more atoms found than this, others are likely that were too small to be drawn twice.
_MANY_ATOMS = 16
# A rounded law needs this many values that are likely enough to be drawn in a default run.
FEWEST_VALUES, LIKELY = 5, 1e-6


def _with_radius(law: TableLaw, first: Draws, found: Precision, said: bool) -> TableLaw:
    """A table whose values may have lost digits, as in 3·0.1 − 0.3 or when 1/3 is printed."""
    values = law.values.astype(float)
    sizes, fractions = np.abs(values), values % 1 != 0
    step = found.step(values)
    if not said:
        # Unless the user says so, a value must keep about four digits to be recognised.
        step = np.minimum(step, 1e-3 * sizes) * fractions
    eps = found.eps if first.dtype.kind == "f" else 0.0
    if widened_singles(values) or widened_singles(first[:_HEAD].astype(float)):
        eps = max(eps, Precision("float32").eps)
    # Cancellation leaves a few ulps of the largest value in the smallest. That is allowed for only
    # while it is under a ten-thousandth of the gap to the next value.
    gaps = padded(np.diff(values), np.inf, np.inf)
    cancelled = np.minimum(4 * eps * sizes.max(), 1e-4 * np.minimum(gaps[1:], gaps[:-1]))
    own = eps * sizes * (fractions | found.bfloat16)
    return replace(law, radius=step / 2 + own + cancelled * fractions.any())


def _with_atoms(grid: Grid, first: Draws) -> Grid:
    """The grid, having asked the law whether the values that repeat are atoms of its own."""
    law, jumps = grid.law, grid.jumps
    if law.smooth or jumps.granular or (law.discrete and (grid.atoms >= grid.masses).all()):
        return grid
    values, copies = repeated(np.sort(law.encode(first)[0]))
    likeliest = np.argsort(-copies, kind="stable")[:_PROBES]
    values = np.union1d(values[likeliest], values[:: max(1, values.size // _PROBES)])
    values = values[np.isfinite(values) & (values >= law.low) & (values <= law.high)]
    values = values[~jumps.near(values - jumps.margin, values + jumps.margin)]
    if law.discrete:
        values = values[grid.widths[np.searchsorted(grid.edges, values)] > 1]
    found = values[atoms_among(law, values, jumps.margin)]
    if not found.size:
        return grid
    return replace(
        grid, jumps=Jumps(np.union1d(jumps.places, found), jumps.margin, found.size > _MANY_ATOMS)
    )


def recent_grid(
    law: Law,
    precision: Precision,
    bits: int | None,
    cells: int,
    tolerance: float,
    most: int = DISCRETE_CELLS,
) -> Grid:
    """The very same grid as before, if an equal law was cut lately."""
    key = (law.key, law.name, precision, bits, cells, tolerance, most)
    grid = _RECENT.pop(key, None)
    if grid is None:
        grid = replace(build_grid(law, precision, bits, cells, most), tolerance=tolerance)
    if law.key is not None:
        _RECENT[key] = grid
        room = _MOST_EDGES
        for older, kept in reversed(list(_RECENT.items())):
            room -= max(kept.edges.size, CELLS)
            if room < 0:
                _RECENT.pop(older, None)
    return grid


def mass_grid(law: Law, bits: int, tolerance: float) -> Grid:
    """A cell for each value of a law whose probabilities are listed, and need no confirming."""
    edges = np.arange(int(law.high))
    cut = edges, *law.evaluate(edges), np.zeros(edges.size), np.zeros(edges.size + 1)
    exact = Precision(holds_floats=False)
    return Grid(law, exact, bits, max(edges.size, 4), *cut, tolerance=tolerance)


def column_grid(
    law: Law,
    first: Draws,
    precision: Precision,
    options: Options,
    more: bool,
    cells: int,
    most: int = DISCRETE_CELLS,
) -> Grid:
    """For numbers that are drawn as they are. `more` says whether others will follow `first`."""
    law = law.informed(first, more)
    said = options.decimals is not None or options.digits is not None
    if isinstance(law, TableLaw) and (law.values.dtype.kind == "f" or said or precision.bfloat16):
        law = _with_radius(law, first, precision, said)
    # Whole numbers need no rounding, and one that was inferred would excuse lost digits.
    precision = dtype_precision(first) if law.discrete else precision
    grid = recent_grid(law, precision, options.bits, cells, options.tolerance or 0.0, most)
    return _with_atoms(grid, first)


def has_too_few_values(grid: Grid, first: Draws) -> bool:
    """Whether rounding has left next to nothing of the law to check."""
    if not grid.precision.rounded or np.count_nonzero(grid.masses > LIKELY) >= FEWEST_VALUES:
        return False
    # Nothing was lost if these very values have nine tenths of the law anyway.
    exact, values = replace(grid, precision=Precision()), np.unique(first[:_HEAD].astype(float))
    return bool(exact.mass_at(values[np.isfinite(values)]).sum() < 0.9)


def not_judged(grid: Grid, draws: int, of: str) -> list[str]:
    """A note on where the law's CDF is unconfirmed, if by over a hundredth of one draw."""
    cells = np.flatnonzero(grid.law_error > max(0.01 / draws, grid.source_step))
    if not cells.size:
        return []
    # Cells with under 5% of the probability between them are told as one place.
    total = padded(grid.below, 0, 1)
    apart = total[cells[1:]] - total[cells[:-1] + 1] > 0.05
    runs = sorted(
        np.split(cells, np.flatnonzero(apart) + 1), key=lambda run: -grid.law_error[run].max()
    )
    places = [
        "everywhere" if run[-1] - run[0] == grid.edges.size else grid.place(run[0], run[-1] + 1)
        for run in sorted(runs[:2], key=min)
    ]
    where = ", or ".join(places + ["in a few other places"] * (len(runs) > 2))
    return [
        f"{NOT_JUDGED} errors of up to {min(1, grid.law_error.max()):.1g} in the CDF{of} {where}. "
        "There the law's own CDF is erratic, or disagrees with its density."
    ]
