"""The tests of whole rows: between the views of a draw, and between one draw and others."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..battery.evidence import NotApplicable
from ..battery.rows.copies import copied_columns
from ..battery.rows.pairs import Pairs
from ..battery.rows.repeats import repeated_rows
from ..battery.rows.successive import successive
from ..battery.tallies.tally import Tally
from ..core.arrays import Bytes, Floats, Ints
from ..laws.cells.grid import CLASSES
from .budget import Budget
from .derived import DEPENDENCE
from .layout import REPEATED, SUCCESSIVE, Layout
from .tests import TOO_FEW, Test, Tested


def row_tests(layout: Layout) -> Iterator[Test]:
    paired = [place for place, group in enumerate(layout.groups) if group.is_paired]
    yield from (Test(DEPENDENCE, "correlation", place) for place in paired)
    if not layout.plan.by_rows:
        return
    yield from (Test(REPEATED, "rows"), Test(SUCCESSIVE, "concordance"))
    if layout.law.dimension > 1:
        yield Test(REPEATED, "copies")
        if any(
            layout.groups[place].views.count == layout.law.dimension
            and layout.groups[place].views.columns is not None
            for place in paired
        ):
            yield Test(DEPENDENCE, "copies")


def _by_class(classes: Bytes, weights: Floats | Ints) -> Floats:
    """The sum of each row's weights in each class."""
    flat = classes + CLASSES * np.arange(len(weights))[:, None]
    sums = np.bincount(flat.ravel(), weights.ravel(), CLASSES * len(weights))
    return np.asarray(sums, float).reshape(-1, CLASSES)


def pairs_of(layout: Layout, place: int, tally: Tally) -> Pairs | None:
    group = layout.groups[place]
    if (products := tally.sums.get((place, "products"))) is None:
        return None
    masses, counts = np.empty((2, group.views.count, CLASSES))
    # Views that are computed from several numbers depend on each other once those are off.
    computed = group.views.columns is None
    undecided = np.full(group.views.count, CLASSES * (layout.options.tolerance or 0.0) * computed)
    for number, table in enumerate(group.tables):
        cells, classes = tally.sums[place, number], table.cuts.classes
        masses[table.members] = _by_class(classes, table.cuts.masses)
        counts[table.members] = _by_class(classes, cells.lower)
        moved = ((cells.upper - cells.lower) * classes).sum(axis=1)
        undecided[table.members] += moved / cells.lower[0].sum()
    n = int(counts[0].sum())
    return Pairs(products, n, masses, counts / n, undecided)


def _result(test: Test, layout: Layout, tally: Tally) -> Tested:
    law, sums = layout.law, tally.sums
    if test.group is not None:
        if (pairs := pairs_of(layout, test.group, tally)) is None:
            return Tested(test, TOO_FEW)
        outcome, pair = pairs.judge(layout.groups[test.group].views.name)
        return Tested(test, outcome, pair=pair)
    if "concordances" not in sums:
        return Tested(test, TOO_FEW)
    if test.check == "concordance":
        return Tested(test, successive(sums["concordances"], law.number))
    if test.check == "copies":
        if "copies" not in sums:
            return Tested(test, "there are too few draws to tell a copy from chance")
        within, later = copied_columns(sums["copies"], tally.draws, law.dimension, law.number)
        return Tested(test, within if test.finding == DEPENDENCE else later)
    hashes = np.concatenate(sums["hashes"])
    found = repeated_rows(hashes, law.likeliest)
    if hashes.size < tally.draws and not tally.breaches:
        found = replace(found, detail=f"{found.detail} (from the first {hashes.size:,} draws)")
    return Tested(test, found)


def row_results(layout: Layout, tally: Tally, budget: Budget) -> Iterator[Tested]:
    for test in row_tests(layout):
        try:
            yield _result(test, layout, tally).corrected(budget.correction(test.finding, 1))
        except NotApplicable as reason:
            yield Tested(test, str(reason))
