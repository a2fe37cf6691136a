"""Whether two targets have the same law, when no law is given.

Given the pooled draws, every way to deal them to the two targets is equally likely. So the count
that one target has in any set of values is hypergeometric, with ties or without.
"""

import math
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...battery.checks.tuples import even_cuts
from ...battery.judge import by_interest
from ...battery.power import round_up
from ...core.errors import DrawcheckError
from ...core.findings import certain, series, skipped, tested
from ...core.nulls import LEAST_EXPECTED, hypergeometric_two_sided, likelihood_ratio
from ...core.options import DEFAULT_DRAWS
from ...core.result import Figure, Finding, Power, Subject, Verdict
from ...core.words import amount, plural
from ...laws.precision import Precision
from ...running.context import Context
from ...running.feeds import Feed, joined, open_feed
from ...running.runner import stream_key
from ...running.targets import Target
from ..fit.conclude import LEAST_DRAWS

_CELLS = 1024
_CHECKS = 3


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


def _coarser(pooled: NDArray[Any], precisions: list[Precision]) -> Precision | None:
    """The rounding to see both targets through, if they are not written alike.

    Whole numbers, or a rounding that leaves few values, are a different law and no way of writing.
    """
    if pooled.dtype.kind != "f" or not pooled.size or len(set(precisions)) == 1:
        return None
    marks = pooled[(np.linspace(0.01, 0.99, 99) * pooled.size).astype(int)].astype(float)
    steps = {p: float(np.median(p.step(marks))) for p in precisions if p.decimals != 0}
    fine = [p for p, step in steps.items() if step <= (marks[-1] - marks[0]) / 20]
    dtype = min((p.dtype for p in fine), key=lambda t: np.dtype(t).itemsize, default="float64")
    coarser = replace(max(fine, key=steps.__getitem__, default=Precision()), dtype=dtype)
    return coarser if coarser.rounded or dtype != "float64" else None


def _boundaries(edges: NDArray[Any], precision: Precision) -> NDArray[Any]:
    """The points nearby at which rounding passes from one value to the next."""
    edges = edges.astype(float)
    with np.errstate(over="ignore", invalid="ignore"):
        held = edges.astype(precision.dtype)
        halfway = held / np.float64(2) + np.nextafter(held, np.inf) / np.float64(2)
    halfway = np.where(np.isfinite(halfway) & (precision.dtype != "float64"), halfway, edges)
    return np.where(precision.step(edges) > precision.ulp(edges), precision.snap(edges), halfway)


def _edges(pooled: NDArray[Any], coarser: Precision | None) -> NDArray[Any]:
    """Quantiles of the pooled draws, which are in order, halving into each tail."""
    if not pooled.size:
        return np.asarray(pooled)
    tails = 2 ** np.arange(max(1, pooled.size // _CELLS).bit_length())
    ranks = np.concatenate(
        [np.arange(_CELLS) * pooled.size // _CELLS, tails - 1, pooled.size - tails]
    )
    # The value before each is an edge too, so that a heavy value has a cell to itself.
    edges = pooled[ranks]
    heavy = edges[
        np.searchsorted(pooled, edges, "right") - np.searchsorted(pooled, edges)
        > pooled.size / _CELLS
    ]
    edges = np.append(edges, pooled[np.maximum(np.searchsorted(pooled, heavy) - 1, 0)])
    return np.unique(edges if coarser is None else _boundaries(edges, coarser))


def _count(blocks: Iterator[NDArray[Any]], edges: NDArray[Any]) -> tuple[NDArray[np.int64], int]:
    counts, nans = np.zeros(edges.size + 1, np.int64), 0
    for block in blocks:
        ordered = np.sort(block[~np.isnan(block)])
        counts += np.diff(np.searchsorted(ordered, edges, "right"), prepend=0, append=ordered.size)
        nans += block.size - ordered.size
    return counts, nans


@dataclass(frozen=True)
class _Table:
    """The counts of the target and of the reference in the same cells."""

    own: NDArray[np.int64]
    other: NDArray[np.int64]
    edges: NDArray[Any]

    @property
    def sizes(self) -> tuple[int, int]:
        return int(self.own.sum()), int(self.other.sum())

    @property
    def differences(self) -> NDArray[np.float64]:
        n, m = self.sizes
        return np.asarray((np.cumsum(self.own) / n - np.cumsum(self.other) / m)[:-1])

    def _place(self, first: int, stop: int) -> str:
        lower = f"above {self.edges[first - 1].item():.10g}" if first else ""
        upper = f"up to {self.edges[stop - 1].item():.10g}" if stop <= self.edges.size else ""
        return " and ".join(filter(None, (lower, upper)))

    def _worst(self, name: str, starts: Any, stops: Any, threshold: float) -> Finding:
        n, m = self.sizes
        own, other = (np.append(0, np.cumsum(counts)) for counts in (self.own, self.other))
        own, other = own[stops] - own[starts], other[stops] - other[starts]
        p_values = hypergeometric_two_sided(own, own + other, n, m)
        i = int(np.lexsort((-np.abs(own / n - other / m), p_values))[0])
        due = other[i] * n / m
        detail = (
            f"{plural(own[i], 'draw')} {self._place(starts[i], stops[i])}, where the reference has "
            f"{amount(due)} in as many"
        )
        return tested(
            name, p_values[i] * own.size, threshold, detail, observed=own[i], expected=due
        )

    def _chi_square(self, threshold: float) -> Finding:
        (n, m), pooled, found = self.sizes, self.own + self.other, []
        for groups in (4, 16, 64, 256):
            cuts = even_cuts(pooled.tolist(), groups, LEAST_EXPECTED * (n + m) / min(n, m))
            if len(cuts) > 1:
                table = np.add.reduceat(np.array([self.own, self.other], float), cuts, axis=1)
                expected = np.outer([n, m], table.sum(0)) / (n + m)
                statistic, p_value = likelihood_ratio(table, expected, len(cuts) - 1)
                found.append((p_value, statistic, len(cuts)))
        if not found:
            return skipped("chi-square", f"no two cells expect {LEAST_EXPECTED} draws from each")
        p_value, statistic, cells = min(found)
        detail = (
            f"over {cells} cells chi-square is {statistic:,.1f}, "
            f"where chance gives about {cells - 1}"
        )
        return tested(
            "chi-square",
            p_value * len(found),
            threshold,
            detail,
            observed=statistic,
            expected=cells - 1,
        )

    def judge(self, threshold: float) -> list[Finding]:
        cells, cuts = np.arange(self.own.size), np.arange(1, self.own.size)
        # Each edge is told by its nearer tail.
        upper = np.cumsum(self.own + self.other)[:-1] > sum(self.sizes) / 2
        ks = self._worst(
            "ks", np.where(upper, cuts, 0), np.where(upper, cells.size, cuts), threshold
        )
        ks = replace(ks, observed=float(np.abs(self.differences).max()), expected=None)
        return [ks, self._worst("cells", cells, cells + 1, threshold), self._chi_square(threshold)]

    def power(self, threshold: float) -> Power:
        n, m = self.sizes
        reach = math.sqrt(math.log(2 * self.edges.size / threshold)) + math.sqrt(math.log(100))
        # A cell hides at most either target's share of it. A heavy one holds a single value.
        light = self.own + self.other <= 3 * (n + m) / _CELLS
        hidden = float(np.maximum(self.own / n, self.other / m)[light].max(initial=0))
        error = min(1.0, round_up(reach * math.sqrt((1 / n + 1 / m) / 2) + hidden))
        statement = (
            f"With 99% probability this run would have caught CDFs that differ by {error:g}."
        )
        return Power(statement, error)

    def figure(self) -> Figure:
        shown = slice(None, None, max(1, self.edges.size // 128))
        pooled = np.cumsum(self.own + self.other)[:-1] / sum(self.sizes)
        curve = series("difference", "line", "observed", pooled[shown], self.differences[shown])
        zero = series("same law", "line", "expected", [0, 1], [0, 0])
        caption = "The CDF of this target's draws less that of the reference's."
        return Figure(
            "CDF difference", caption, "the pooled CDF at the value", "difference", (zero, curve)
        )


@dataclass(frozen=True)
class TwoSampleCase:
    target: Target
    reference: Target
    # The reference's name in the result, which settles its draws.
    reference_name: str

    origin = "object"
    short = False

    @property
    def name(self) -> str:
        return self.target.name

    def _feed(self, target: Target, context: Context, held: ExitStack) -> Feed:
        feed = open_feed(target.resolve(), target.options.draws, DEFAULT_DRAWS, context)
        return held.enter_context(closing(feed))

    def run(self, context: Context) -> Subject:
        try:
            return self._compare(context)
        except _ReferenceFault as fault:
            return UnreadReference(self.name, "two-sample", None, 0, "error", str(fault))

    def _compare(self, context: Context) -> Subject:
        with ExitStack() as held:
            with _blaming_the_reference():
                theirs = replace(context, key=stream_key(self.reference_name))
                reference = self._feed(self.reference, theirs, held)
                opening = list(reference.first_shard())
            feeds = [self._feed(self.target, context, held), reference]
            shards = [list(feeds[0].first_shard()), opening]
            if not all(shards):
                raise DrawcheckError("there are no draws to compare")
            first = list(map(joined, shards))
            pooled = np.sort(joined(first))
            pooled = pooled[np.isfinite(pooled)]
            coarser = _coarser(pooled, [f.precision(x) for f, x in zip(feeds, first, strict=True)])
            edges = _edges(pooled, coarser)
            own, nans = _count(chain(first[:1], feeds[0].later_blocks()), edges)
            with _blaming_the_reference():
                other, other_nans = _count(chain(first[1:], reference.later_blocks()), edges)
        table, threshold = _Table(own, other, edges), context.alpha / _CHECKS
        detail = f"NaN occurs {nans:,} times here and {other_nans:,} times in the reference"
        findings = [certain("support", not nans + other_nans, detail, observed=nans, expected=0)]
        comparable = min(table.sizes) > 0 and edges.size > 0
        checks = by_interest(findings + (table.judge(threshold) if comparable else []))
        verdict: Verdict = "pass"
        summary = "{:,} draws are consistent with the {:,} of {}.".format(
            *table.sizes, self.reference_name
        )
        if checks[0].verdict == "fail":
            verdict, summary = "fail", f"{checks[0].name}: {checks[0].detail}."
        elif min(table.sizes) < LEAST_DRAWS or not comparable:
            verdict, summary = (
                "inconclusive",
                f"Too few draws to tell: it takes {LEAST_DRAWS} from each.",
            )
        return Subject(
            self.target.name,
            "two-sample",
            f"that of {self.reference_name}",
            table.sizes[0] + nans,
            verdict,
            summary,
            checks=checks,
            rules_out=table.power(threshold) if verdict == "pass" else None,
            notes=(
                *feeds[0].notes,
                *(f"The reference: {note}" for note in feeds[1].notes),
                *(
                    [f"Differences finer than {coarser} are put down to rounding."]
                    if coarser
                    else []
                ),
                "Without a law, neither target is shown to be right, nor its draws independent.",
            ),
            figures=(table.figure(),) if comparable else (),
            inputs=(*feeds[0].inputs, *feeds[1].inputs),
        )
