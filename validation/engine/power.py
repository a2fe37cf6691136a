"""What a pass rules out, and how many draws it takes to rule out a given error."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..battery.checks.tails import Tails
from ..battery.evidence import critical_gap
from ..battery.registry import BATTERY
from ..battery.rows.pairs import run_length
from ..core.arrays import Floats
from ..core.errors import DrawcheckError
from ..core.options import DEFAULT_DRAWS, FINEST_CDF_ERROR, Options
from ..core.result import Power
from ..core.words import listed, plural, round_up
from ..laws.cells.cuts import Cuts
from ..laws.cells.grid import Grid
from ..laws.joint.batch import Batch
from ..laws.joint.views import Joint
from .budget import final_share
from .derived import DEPENDENCE, POOL, among
from .judge import Judgement
from .layout import HIDDEN_SHARE
from .rows import pairs_of
from .tables import Pooled

# A view in which a pass rules out no smaller CDF error than this has not been judged.
USELESS_ERROR = 0.8
# Hoeffding: a share falls this many 1/√n short of its chance at most once in 100 runs.
_POWER_MARGIN = math.sqrt(math.log(100) / 2)
# The most findings that the costs and a kind's own checks can add to the battery's.
_MOST_EXTRA = 8
# A joint law has at most so many tests in a finding, for each number that its views handle.
_MOST_TESTS = 64
# However wide the draws, the default is no fewer than this.
_FEWEST_ROWS = 256


def usual_rows(law: Joint, draws: int) -> int:
    """The rows that take about as long as this many single values."""
    rows = 2 ** max(2 * draws // law.cost, 1).bit_length() // 2
    return min(draws, max(rows, _FEWEST_ROWS))


def default_draws(law: Joint, options: Options, alpha: float) -> int:
    if options.cdf_error is None:
        return usual_rows(law, DEFAULT_DRAWS)
    if (beyond := options.cdf_error - (options.tolerance or 0)) < FINEST_CDF_ERROR * (1 - 1e-6):
        raise DrawcheckError(
            f"a CDF error of {options.cdf_error:g} cannot be ruled out while one of "
            f"{options.tolerance:g} is tolerated: cdf-error must exceed the tolerance by "
            f"{FINEST_CDF_ERROR:g} or more"
        )
    tests = sum(not (check.serial and options.fit_only) for check in BATTERY) + _MOST_EXTRA
    tests *= 2 * _MOST_TESTS * law.cost if law.shape else 1
    noise = critical_gap(1, alpha * final_share(True) / tests) + _POWER_MARGIN
    draws = math.ceil((noise / beyond / (1 - HIDDEN_SHARE)) ** 2)
    # Some views of a joint law take two draws for each of their values.
    return 2 * draws + law.pilot if law.shape else draws


@dataclass(frozen=True)
class Sensitivity:
    """For each view of a group: the CDF error that is sure to show, and what goes into it."""

    errors: Floats
    # The part of it that more draws would shrink.
    noise: float
    # The probability of the cells that are only counted, because draws pile up in them.
    piled: Floats


def _named_piles(cuts: Cuts, noise: float) -> NDArray[np.bool_]:
    """The piles that would swell the claim, and are named instead."""
    return cuts.piled & (cuts.hidden > noise / 8)


def sensitivity(judgement: Judgement, place: int) -> Sensitivity:
    group = judgement.layout.groups[place]
    errors, piled, noise = np.ones(group.views.count), np.zeros(group.views.count), 1.0
    # A view of two cases has only `cells`, whose binomial test is corrected for both of them.
    check, cases = ("ks", 1) if "ks" in group.checks else ("cells", 2)
    threshold = judgement.threshold / judgement.correction(place, check) / cases
    for number, cells in judgement.counted(place).items():
        table = group.tables[number]
        counts, cuts = table.counted(cells)
        noise = (
            table.critical_gap(cells, threshold) + _POWER_MARGIN / table.effective_n(cells) ** 0.5
        )
        piles = _named_piles(cuts, noise)
        # An error inside a cell shows at one of its edges, less the cell's probability at most.
        # There it must pass the allowed error, from a CDF that has its own numerical error.
        unsure = (
            cuts.allowed_error
            + cuts.numerical_error
            + (0 if counts.exact else counts.undecided / counts.n)
        )
        lost = cuts.hidden * ~piles + np.maximum(unsure[:, 1:], unsure[:, :-1])
        errors[table.members] = noise + lost.max(axis=1)
        piled[table.members] = (cuts.hidden * piles).sum(axis=1)
        for row, grid in table.grids.items() if len(cuts.edges) > 1 else ():
            errors[table.members[row]] += 2 * grid.law_error.max()
    return Sensitivity(errors, noise, piled)


def _tail_mass(grid: Grid, hidden: Floats, n: int, threshold: float) -> float:
    """A probability whose loss from the end of either tail is sure to fail the run."""
    tails, unsure = Tails.of(grid), grid.allowed_error + grid.numerical_error
    if not grid.edges.size:
        return 1.0
    mass = needed = math.log(2 * max(1, tails.edges.size) / threshold) / n
    for upper, beyond in enumerate((grid.below, grid.above)):
        # Either `ks` or `tails` must fail if no draw lies beyond such an edge.
        least = np.full(beyond.size, critical_gap(n, threshold))
        least[tails.edges[tails.upper == upper]] = min(needed, least[0])
        caught, end = beyond - grid.allowed_error >= least, int(np.flatnonzero(grid.masses)[-upper])
        # Where the law ends in one likely value, any cut takes all of that value.
        if hidden[end] or not caught[np.clip(end - upper, 0, caught.size - 1)]:
            mass = max(mass, float((beyond + unsure - grid.allowed_error)[caught].min(initial=1)))
    return mass


@dataclass(frozen=True)
class RuledOut:
    """What a run in which nothing failed has ruled out.

    Every number of a draw that has a law of its own must have been judged. Views that are computed
    from several are claimed as far as they were.
    """

    judgement: Judgement
    # By the place of each of the law's own groups.
    groups: dict[int, Sensitivity]

    @staticmethod
    def of(judgement: Judgement) -> "RuledOut":
        own = (place for place, group in enumerate(judgement.layout.groups) if group.own)
        return RuledOut(judgement, {place: sensitivity(judgement, place) for place in own})

    @cached_property
    def _drawn(self) -> list[int]:
        groups = self.judgement.layout.groups
        return [place for place in self.groups if groups[place].views.columns is not None]

    @property
    def _labelled(self) -> list[bool]:
        """For each table of the draws' own numbers, whether it counts labels."""
        groups = (self.judgement.layout.groups[place] for place in self._drawn)
        return [
            bool(group.views.labels) or any(grid.of_labels for grid in table.grids.values())
            for group in groups
            for table in group.tables
        ]

    @cached_property
    def weakest(self) -> tuple[int, int] | None:
        """The group and the view that decide whether the run has ruled out anything."""
        pick = np.argmax if self._drawn else np.argmin
        if not (places := self._drawn or list(self.groups)):
            return None
        views = [(place, int(pick(self.groups[place].errors))) for place in places]
        return views[int(pick([self.groups[place].errors[j] for place, j in views]))]

    @cached_property
    def words(self) -> str | None:
        """The law's own account of what is ruled out, if it has one."""
        groups, found = self.judgement.layout.groups, reversed(self.groups.items())
        firsts = {groups[place].views.check: float(each.errors.max()) for place, each in found}
        return self.judgement.layout.law.rules_out(firsts)

    def _errors(self, drawn: bool) -> Floats:
        chosen = [self.groups[p].errors for p in self.groups if (p in self._drawn) == drawn]
        return np.concatenate([np.empty(0), *chosen])

    def rounded(self, error: float) -> float:
        """Up to two digits, but not past the error that the user asked to have ruled out."""
        asked = self.judgement.layout.options.cdf_error
        return min(1.0, round_up(error), asked if asked and error <= asked else 1.0)

    def _tail_mass(self) -> float:
        judgement, masses = self.judgement, []
        for place in self._drawn:
            group, noise = judgement.layout.groups[place], self.groups[place].noise
            if not group.whole or "tails" not in group.checks:
                return 1.0
            threshold = judgement.threshold / judgement.correction(place, "tails")
            for number, (cells,) in judgement.counted(place).items():
                cuts, n = group.tables[number].cuts, int(cells.lower.sum())
                hidden = (cuts.hidden * ~_named_piles(cuts, noise))[0]
                masses.append(_tail_mass(group.tables[number].grids[0], hidden, n, threshold))
        return round_up(max(masses, default=1.0))

    def _of_dependence(self, error: float) -> Iterator[str]:
        judgement, layout = self.judgement, self.judgement.layout
        for place, group in enumerate(layout.groups):
            if group.views.check == POOL and group.parent is not None:
                pooled = float(sensitivity(judgement, place).errors[0])
                if pooled < error / 3:
                    parts = layout.groups[group.parent].views.independent
                    yield f"a CDF error of {round_up(pooled):g} in the pooled {parts}"
            if group.is_paired and (pairs := pairs_of(layout, place, judgement.tallies[0])):
                correction = judgement.judge.budget.correction(DEPENDENCE, 1)
                size, views = pairs.detectable(judgement.threshold / correction), group.views
                which = f"{'any two of ' * (views.count > 2)}{among(views)}"
                if (run := run_length(views.count)) < views.count:
                    which = f"any two in the same run of {run:,} among {among(views)}"
                if size <= USELESS_ERROR:
                    yield f"a rank correlation of {round_up(size):g} between {which}"

    def _limits(self) -> Iterator[str]:
        """What the claim leaves out."""
        layout = self.judgement.layout
        if rounded := layout.rounding:
            yield f"Errors finer than {rounded} cannot be seen."
        tables = (table for place in self._drawn for table in layout.groups[place].tables)
        if near := max((t.edges.joined for t in tables if isinstance(t, Pooled)), default=0):
            yield f"Some values within {round_up(near):g} of each other were put down to rounding."
        piled = max((float(each.piled.max()) for each in self.groups.values()), default=0)
        if piled and layout.law.shape:
            yield (
                "Draws that underflow, overflow or round to an end of the support, up to "
                f"{100 * piled:.3g}% of a law, were only counted."
            )
        elif piled:
            table, noise = layout.groups[0].tables[0], self.groups[0].noise
            grid = table.grids[0]
            for cell in np.flatnonzero(_named_piles(table.cuts, noise)[0]).tolist():
                yield (
                    f"The draws {grid.place(cell, cell + 1)}, {100 * grid.masses[cell]:.3g}% of "
                    f"the law, were only counted, since {grid.precision.dtype} hardly tells them "
                    "apart."
                )
        if vague := int((self._errors(False) > USELESS_ERROR).sum()):
            some = plural(vague, "computed quantity", "computed quantities")
            yield f"Nothing is promised of {some}."
        yield from filter(None, [layout.law.blind_spot])

    def power(self) -> Power:
        judgement, layout = self.judgement, self.judgement.layout
        drawn, computed = self._errors(True), self._errors(False)
        useful = computed[computed <= USELESS_ERROR]
        what = "a CDF error" if len(judgement.tallies) == 1 else "a gap between the CDFs"
        error, mass, parts = 1.0, None, []
        if drawn.size:
            error = self.rounded(float(drawn.max()))
            where = "at any boundary between rounded values" if layout.rounding else "anywhere"
            if layout.law.shape:
                some = "the" if drawn.size == layout.law.dimension else "some"
                which = f"{'either' if drawn.size == 2 else 'any'} of {some} {drawn.size:,}"
                where += f" in {which} {layout.law.parts}" * (drawn.size > 1)
            tolerance = layout.options.tolerance
            parts.append(f"{what} of {error:g} {where}")
            if any(labelled := self._labelled):
                # A label's share is the step between two values of the CDF.
                share = f"an error of {min(1, 2 * error):g} in the share of any label"
                parts[0] = share if all(labelled) else f"{parts[0]} (for labels, {share})"
            parts[0] += f" (the tolerance is {tolerance:g})" if tolerance else ""
            if len(judgement.tallies) == 1 and (mass := min(error, self._tail_mass())) < error:
                tail = "a loss of rare labels of total" if all(labelled) else "a cut-off tail of"
                parts.append(f"{tail} probability {mass:g}")
        if useful.size:
            other = self.rounded(float(useful.max()))
            which = f"any of {useful.size:,} quantities" if useful.size > 1 else "one quantity"
            parts.append(f"{what} of {other:g} in {which} computed from a draw")
            error = max(error, other) if drawn.size else other
        if words := self.words:
            parts = [words]
        parts += [*self._of_dependence(error), *judgement.found.rules_out]
        rate = min(1, round_up(math.log(100) / judgement.tallies[0].draws))
        # A batch guards the ends of each support, and leaves a hole in it to the counts.
        constrained = layout.law.shape and not isinstance(layout.law, Batch)
        impossible = "impossible draws" if constrained else "NaN or out-of-range values"
        impossible = "unknown labels" if drawn.size and all(labelled) else impossible
        if layout.law.impossible:
            parts.append(
                f"{impossible if len(judgement.tallies) == 1 else 'NaN'} at a rate of {rate:g}"
            )
        claim = f"{listed(parts)}. Each would have failed this run with 99% probability."
        statement = " ".join([claim[0].upper() + claim[1:], *self._limits()])
        return Power(statement, None if words or not self.groups else error, mass)
