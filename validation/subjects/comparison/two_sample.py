"""Whether two targets have the same law, when no law is given."""

import math
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...battery.evidence import NotApplicable, Outcome
from ...battery.judge import by_interest
from ...battery.power import round_up
from ...core.errors import DrawcheckError
from ...core.findings import Found, certain, skipped, tested
from ...core.options import DEFAULT_DRAWS
from ...core.result import Power, Subject, Verdict
from ...laws.labels import Codes, spelled
from ...laws.precision import Precision
from ...readers.reading import joined
from ...running.context import Context
from ...running.runner import stream_key
from ...running.targets import Target
from ..fit.conclude import LEAST_DRAWS
from .cells import CELLS, Cells, coarser
from .sides import Side, labels_of, shape_of
from .table import Table
from .views import MOST_MARGINS, Rows, View, views_of

_CHECKS = {"ks": Table.ks, "cells": Table.single_cells, "chi-square": Table.chi_square}


class UnreadReference(Subject):
    """A subject that could not run through the fault of its reference."""


class _ReferenceFault(DrawcheckError):
    pass


@contextmanager
def _blaming_the_reference() -> Iterator[None]:
    try:
        yield
    except DrawcheckError as error:
        raise _ReferenceFault(f"the reference could not be read: {error}") from None


@dataclass(frozen=True)
class _Lens:
    """The views that both targets are seen through, each with its cells."""

    scale: Rows
    precision: Precision
    views: list[tuple[View, Cells]]

    @staticmethod
    def of(first: list[NDArray[Any]], written: list[Precision], shape: tuple[int, ...]) -> "_Lens":
        pooled = Rows.pooled(joined(first))

        def in_order(values: NDArray[Any]) -> NDArray[Any]:
            return np.sort(values[np.isfinite(values)])

        precision = coarser(
            in_order(pooled.values[:: max(1, pooled.values.size // 2**16)]), written
        )
        fineness = min(CELLS, max(16, len(pooled.values) // 64)) if shape else CELLS
        views = []
        # The random directions need only be unrelated to the draws.
        for view in views_of(pooled, shape, precision, np.random.default_rng(0)):
            own = precision if view.error is None else Precision()
            cells = Cells.of(in_order(view.of(pooled)), own, view.error or 0, fineness)
            views += [(view, cells)] if cells.edges.size else []
        return _Lens(pooled.like(pooled.values[:0]), precision, views)

    def count(self, batches: Iterable[NDArray[Any]]) -> list[NDArray[np.int64]]:
        totals = [np.zeros((3, cells.edges.size + 2), np.int64) for _, cells in self.views]
        for rows in map(self.scale.like, batches):
            for total, (view, cells) in zip(totals, self.views, strict=True):
                total += cells.count(view.of(rows))
        return totals


def _comparable(view: View, own: tuple[Any, Any], other: tuple[Any, Any]) -> tuple[Any, Any]:
    """From each target's counts of its first batch and of the rest, those to set side by side.

    Standard scores and principal directions are fitted to the first batches, which therefore look
    tidier in them than later draws do. So both targets must have the same share of such draws.
    """
    (n, more), (m, others) = ([int(counts[1, -1]) for counts in side] for side in (own, other))
    if not view.error or n * others == m * more:
        return sum(own), sum(other)
    later = more * others * (n + m) > n * m * (more + others)
    return own[later], other[later]


def _judge(tables: list[tuple[View, Table]], threshold: float) -> Found:
    """Each check's worst view, paid for by the number of views."""
    findings, worst = [], []
    for name, check in _CHECKS.items():
        outcomes: list[tuple[Outcome, View, Table]] = []
        for view, table in tables:
            try:
                outcomes.append((check(table), view, table))
            except NotApplicable as reason:
                why = str(reason)
        if not outcomes:
            findings.append(skipped(name, why))
            continue
        # Of the views that fail, the first is the plainest.
        least = threshold / len(tables)
        outcome, view, table = min(outcomes, key=lambda each: max(each[0].p_value, least))
        detail = f"{view.name and f'in {view.name}, '}{outcome.detail}"
        p_value, size = outcome.p_value * len(tables), outcome.observed
        findings.append(
            tested(name, p_value, threshold, detail, observed=size, expected=outcome.expected)
        )
        worst.append((findings[-1], view, table))
    _, view, table = min(worst, key=lambda each: max(each[0].p_value or 0, threshold))
    shows = tuple(f.name for f, seen, _ in worst if seen is view and f.verdict == "fail")
    figure = table.figure(view.name, shows)
    return Found(tuple(findings), figures=(figure,))


def _power(tables: list[tuple[View, Table]], width: int, threshold: float) -> Power:
    margins = [table for view, table in tables if view.error is None]
    error = min(1.0, round_up(max(table.caught(threshold / len(tables)) for table in margins)))
    where = "" if width == 1 else " in any one element"
    if width > MOST_MARGINS:
        where = f" in any of {MOST_MARGINS:,} of the {width:,} elements"
    statement = f"CDFs that differ by {error:g}{where}, with 99% probability."
    if combined := len(tables) - len(margins):
        statement += f" Dependence between elements is seen only through {combined} combinations."
    return Power(statement, error)


@dataclass(frozen=True)
class TwoSampleCase:
    target: Target
    reference: Target
    # The reference's name in the result, which settles its draws.
    reference_name: str
    # The draws of single values, where none are asked for. Wide draws get fewer.
    default: int = DEFAULT_DRAWS

    origin = "object"
    short = False

    @property
    def name(self) -> str:
        return self.target.name

    def run(self, context: Context) -> Subject:
        try:
            with ExitStack() as held:
                return self._coded(context)._compare(context, held)
        except _ReferenceFault as fault:
            return UnreadReference(self.name, "two-sample", None, 0, "error", str(fault))

    def _coded(self, context: Context) -> "TwoSampleCase":
        """The same, with labels read as their places in an order that favours neither target."""
        with _blaming_the_reference():
            labels = labels_of(self.reference, context)
        if not (labels := labels + labels_of(self.target, context)):
            return self
        codes = Codes(sorted(set(labels), key=spelled))
        own, theirs = (replace(each, codes=codes) for each in (self.target, self.reference))
        return replace(self, target=own, reference=theirs)

    def _shapes(self, context: Context) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """Of the target's draws and the reference's. A matrix may meet a row of as many numbers."""
        with _blaming_the_reference():
            theirs = shape_of(self.reference, context)
        own = shape_of(self.target, context)
        if own is not None and theirs is not None and math.prod(own) != math.prod(theirs):
            raise DrawcheckError(
                f"a draw of {self.name} has shape {own}, and one of the reference has {theirs}"
            )
        return own or theirs or (), theirs or own or ()

    def _compare(self, context: Context, held: ExitStack) -> Subject:
        shape, their_shape = self._shapes(context)
        with _blaming_the_reference():
            theirs = replace(context, key=stream_key(self.reference_name))
            other = Side.of(self.reference, their_shape, self.default, theirs)
            held.enter_context(closing(other.feed))
            other_first = next(other_rest := other.batches(), None)
        own = Side.of(self.target, shape, self.default, context)
        held.enter_context(closing(own.feed))
        own_first = next(own_rest := own.batches(), None)
        if own_first is None or other_first is None:
            raise DrawcheckError("there are no draws to compare")
        tables, rounding = [], []
        if len(own_first) and len(other_first):
            written = [own.feed.precision(own_first), other.feed.precision(other_first)]
            lens = _Lens.of([own_first, other_first], written, shape)
            here = zip(lens.count([own_first]), lens.count(own_rest), strict=True)
            with _blaming_the_reference():
                there = zip(lens.count([other_first]), lens.count(other_rest), strict=True)
            counted = zip(lens.views, here, there, strict=True)
            codes = self.target.codes
            tables = [
                (view, Table(replace(cells, codes=codes), *_comparable(view, a, b)))
                for (view, cells), a, b in counted
            ]
            if len(set(written)) > 1 and lens.precision != Precision():
                rounding = [f"Differences finer than {lens.precision} are put down to rounding."]
        held.close()
        return self._conclude(tables, own, other, rounding, context.alpha / len(_CHECKS))

    def _conclude(
        self,
        tables: list[tuple[View, Table]],
        own: Side,
        other: Side,
        rounding: list[str],
        threshold: float,
    ) -> Subject:
        sizes = tables[0][1].sizes if tables else (0, 0)
        found = _judge(tables, threshold) if tables else Found()
        detail = f"NaN occurs in {own.nans:,} draws here and {other.nans:,} of the reference"
        support = certain(
            "support", not own.nans + other.nans, detail, observed=own.nans, expected=0
        )
        checks = by_interest([support, *found.findings])
        verdict: Verdict = "pass"
        summary = "{:,} draws are consistent with the {:,} of {}.".format(
            *sizes, self.reference_name
        )
        if checks[0].verdict == "fail":
            verdict, summary = "fail", f"{checks[0].name}: {checks[0].detail}."
        elif min(sizes) < LEAST_DRAWS:
            verdict = "inconclusive"
            summary = f"Too few draws to tell: it takes {LEAST_DRAWS} from each."
        return Subject(
            self.name,
            "two-sample",
            f"that of {self.reference_name}",
            sizes[0] + own.nans,
            verdict,
            summary,
            checks=checks,
            rules_out=_power(tables, own.width, threshold) if verdict == "pass" else None,
            notes=(
                *own.feed.notes,
                *(f"The reference: {note}" for note in other.feed.notes),
                *rounding,
                "Without a law, neither target is shown to be right, nor its draws independent.",
            ),
            figures=found.figures,
            inputs=(*own.feed.inputs, *other.feed.inputs),
        )
