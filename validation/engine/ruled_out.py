"""What a pass rules out, in words."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..battery.rows.pairs import run_length
from ..core.arrays import Floats
from ..core.nulls import MISS_RATE
from ..core.result import Power
from ..core.words import listed, plural, round_up
from ..laws.joint.batch import Batch
from .derived import DEPENDENCE, POOL, among
from .judge import Judgement
from .pooled import Pooled
from .power import Sensitivity, named_piles, sensitivity, tail_mass
from .rows import pairs_of

# A view in which a pass rules out no smaller CDF error than this has not been judged.
USELESS_ERROR = 0.8
# One this large is not worth stating even beside an inconclusive verdict.
_EMPTY_CLAIM = 0.99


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
        """The groups whose views are numbers of the draw itself."""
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

    @property
    def is_blind(self) -> bool:
        """Whether the law says that its views could see nothing, whatever their errors."""
        return self.words == ""

    def _errors(self, drawn: bool) -> Floats:
        """For each view that is a number of the draw, or for each that is computed."""
        chosen = [self.groups[p].errors for p in self.groups if (p in self._drawn) == drawn]
        return np.concatenate([np.empty(0), *chosen])

    def rounded(self, error: float) -> float:
        """Up to two digits, but not past the error that the user asked to have ruled out."""
        asked = self.judgement.layout.options.cdf_error
        return min(1.0, round_up(error), asked if asked and error <= asked else 1.0)

    def _tail_mass(self, error: float) -> float | None:
        """That of the draws' own numbers, which is no more than their CDF error."""
        if len(self.judgement.tallies) > 1:
            return None
        masses = (tail_mass(self.judgement, p, self.groups[p].noise) for p in self._drawn)
        return min(round_up(max(masses)), error)

    def _of_numbers(self, what: str, error: float, mass: float | None) -> Iterator[str]:
        """What is ruled out in the draws' own numbers."""
        layout, count, labelled = self.judgement.layout, self._errors(True).size, self._labelled
        where = "at any boundary between rounded values" if layout.rounding else "anywhere"
        if layout.law.shape and count > 1:
            some = "the" if count == layout.law.dimension else "some"
            where += (
                f" in {'either' if count == 2 else 'any'} of {some} {count:,} {layout.law.parts}"
            )
        claim = f"{what} of {error:g} {where}"
        if any(labelled):
            # A label's share is the step between two values of the CDF.
            share = f"an error of {min(1, 2 * error):g} in the share of any label"
            claim = share if all(labelled) else f"{claim} (for labels, {share})"
        tolerance = layout.options.tolerance
        yield f"{claim} (the tolerance is {tolerance:g})" if tolerance else claim
        if mass is not None and mass < error:
            tail = "a loss of rare labels of total" if all(labelled) else "a cut-off tail of"
            yield f"{tail} probability {mass:g}"

    def _of_impossible_draws(self) -> str:
        tallies, law = self.judgement.tallies, self.judgement.layout.law
        if len(tallies) > 1:
            what = "NaN"
        elif self._drawn and all(self._labelled):
            what = "unknown labels"
        elif law.shape and not isinstance(law, Batch):
            what = "impossible draws"
        else:
            # A batch guards the ends of each support, and leaves a hole in it to the counts.
            what = "NaN or out-of-range values"
        # At a rate of r, n draws have none with a chance of exp(−nr).
        return f"{what} at a rate of {min(1, round_up(-math.log(MISS_RATE) / tallies[0].draws)):g}"

    def _of_dependence(self, error: float) -> Iterator[str]:
        judgement, layout = self.judgement, self.judgement.layout
        for place, group in enumerate(layout.groups):
            if group.views.check == POOL and group.parent is not None:
                pooled = float(sensitivity(judgement, place).errors[0])
                # It is worth its words only where it says much more than the views do alone.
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
            for cell in np.flatnonzero(named_piles(table.cuts, noise)[0]).tolist():
                yield (
                    f"The draws {grid.place(cell, cell + 1)}, {100 * grid.masses[cell]:.3g}% of "
                    f"the law, were only counted, since {grid.precision.dtype} hardly tells them "
                    "apart."
                )
        if vague := int((self._errors(False) > USELESS_ERROR).sum()):
            some = plural(vague, "computed quantity", "computed quantities")
            yield f"Nothing is promised of {some}."
        yield from filter(None, [layout.law.blind_spot])

    @cached_property
    def power(self) -> Power | None:
        judgement = self.judgement
        if self.weakest and not self.is_blind:
            place, j = self.weakest
            if self.groups[place].errors[j] >= _EMPTY_CLAIM:
                return None
        elif not judgement.judge.question.own:
            return None
        drawn, computed = self._errors(True), self._errors(False)
        what = "a CDF error" if len(judgement.tallies) == 1 else "a gap between the CDFs"
        errors, mass, parts = [], None, list[str]()
        if drawn.size:
            errors.append(self.rounded(float(drawn.max())))
            mass = self._tail_mass(errors[-1])
            parts += self._of_numbers(what, errors[-1], mass)
        if (useful := computed[computed <= USELESS_ERROR]).size:
            errors.append(self.rounded(float(useful.max())))
            which = f"any of {useful.size:,} quantities" if useful.size > 1 else "one quantity"
            parts.append(f"{what} of {errors[-1]:g} in {which} computed from a draw")
        error, parts = max(errors, default=1.0), [self.words] if self.words else parts
        parts += [*self._of_dependence(error), *judgement.found.rules_out]
        if judgement.layout.law.impossible:
            parts.append(self._of_impossible_draws())
        each = "Each" if len(parts) > 1 else "That"
        claim = f"{listed(parts)}. {each} would have failed this run with 99% probability."
        statement = " ".join([claim[0].upper() + claim[1:], *self._limits()])
        return Power(statement, None if self.words or not self.groups else error, mass)
