"""A table of counts has a row for each of some views, and a null: here, their laws."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..battery.evidence import Counts, Evidence
from ..battery.tallies.binning import Cells
from ..core.arrays import Draws, Floats, Indices
from ..core.nulls import dkw_gap
from ..core.options import Options
from ..laws.cells.cuts import Cuts, cuts_of
from ..laws.cells.grid import Grid, build_grid
from ..laws.joint.elements import law_of
from ..laws.joint.quantiles import array_cdf
from ..laws.precision import Precision


@dataclass(frozen=True)
class CountTable:
    """Each method takes the table's tallies: one for each sample."""

    # Which views of their group these are.
    members: Indices
    # The cells that they are counted in.
    cuts: Cuts

    @property
    def grids(self) -> dict[int, Grid]:
        """The laws that have been confirmed so far, each by its first row."""
        return {}

    @property
    def written(self) -> Sequence[Precision]:
        """How its rows are taken to be written."""
        return [grid.precision for grid in self.grids.values()]

    def counted(self, tallies: Sequence[Cells]) -> tuple[Counts, Cuts]:
        """The counts of all rows, and what the null says of their cells."""
        return Counts.of(tallies[0]), self.cuts

    def evidence(self, row: int, tallies: Sequence[Cells]) -> Evidence:
        """One row, for the exact checks."""
        raise NotImplementedError

    def cdf(self, points: Draws) -> Floats:
        """Roughly, at points of the axis with a column for each row."""
        return np.full(points.shape, 0.5)

    def effective_n(self, tallies: Sequence[Cells]) -> float:
        """As in `Evidence`."""
        return 1 / sum(1 / int(cells.lower[0].sum()) for cells in tallies)

    def critical_gap(self, tallies: Sequence[Cells], threshold: float) -> float:
        return dkw_gap(self.effective_n(tallies), threshold)

    def _against(self, grid: Grid, edges: Draws, row: int, cells: Cells) -> Evidence:
        own = slice(row, row + 1)
        lower = cells.lower[own]
        upper = lower if cells.upper is cells.lower else cells.upper[own]
        counts = Counts.of(replace(cells, lower=lower, upper=upper))[0]
        if edges.size != grid.edges.size or not np.array_equal(edges, grid.edges):
            counts = counts.at(edges, grid.edges, grid.edges)
        return Evidence(grid, counts, np.array([cells.least[row], cells.greatest[row]]))


@dataclass(frozen=True)
class OneLaw(CountTable):
    grid: Grid

    @staticmethod
    def of(members: Indices, grid: Grid, deepest: float = 0.0) -> "OneLaw":
        """With `deepest`, tails of less probability are counted whole, to save room."""
        cuts = cuts_of(grid)
        return OneLaw(members, cuts.without_far_tails(deepest) if deepest else cuts, grid)

    @property
    def grids(self) -> dict[int, Grid]:
        return {0: self.grid}

    def evidence(self, row: int, tallies: Sequence[Cells]) -> Evidence:
        return self._against(self.grid, self.cuts.edges[0], row, tallies[0])

    def cdf(self, points: Draws) -> Floats:
        below = self.grid.at_cuts[0]
        cells = np.searchsorted(self.grid.edges, points)
        return np.where(below[cells] < 0.5, below[cells + 1], below[cells])


@dataclass(frozen=True)
class ManyLaws(CountTable):
    """An array of laws that was cut at once. A suspect's law is confirmed when it is judged."""

    law: Any
    precisions: Sequence[Precision]
    options: Options
    _confirmed: dict[int, Grid] = field(default_factory=dict)

    @property
    def grids(self) -> dict[int, Grid]:
        return self._confirmed

    @property
    def written(self) -> Sequence[Precision]:
        return self.precisions

    def evidence(self, row: int, tallies: Sequence[Cells]) -> Evidence:
        law, cells = law_of(self.law, row), tallies[0]
        edges, *extremes = (
            law.encode(points)[0] for points in (self.cuts.edges[row], cells.least, cells.greatest)
        )
        if row not in self._confirmed:
            grid = build_grid(law, self.precisions[row], self.options.bits, 16, edges=edges)
            # A cell of the search is as light as those that the grid's own survey would cut.
            fineness = max(16, round(1 / max(np.median(self.cuts.masses[row]), 1 / edges.size)))
            tolerance = self.options.tolerance or 0.0
            self._confirmed[row] = replace(grid, fineness=fineness, tolerance=tolerance)
        cells = replace(cells, least=extremes[0], greatest=extremes[1])
        return self._against(self._confirmed[row], edges, row, cells)

    def cdf(self, points: Draws) -> Floats:
        return array_cdf(self.law)(points.astype(float))
