"""One fault can fail many tests. These rules choose which failure is told, and which comes first.

They never change whether a run fails.
"""

from collections.abc import Mapping
from typing import NamedTuple

from ..battery.registry import CHECKS, precedence
from ..core.result import Finding
from .derived import DEPENDENCE, POOL
from .layout import REPEATED, SUCCESSIVE, Group, Layout
from .tests import Tested

# A p-value this far below the threshold is decisive, and a smaller one says nothing more.
_DECISIVE = 1e-9


class _Key(NamedTuple):
    """Sorts the most telling result first."""

    # 0 for a failure that explains others, 1 for any other failure, 2 for a pass, 3 for a skip.
    tier: int
    p_value: float = 0.0
    # These break ties between decisive failures. A law lists its plainest views first.
    of_order: bool = False
    group: int = 0
    abstract: bool = False
    exact_p_value: float = 0.0


def _group_of(result: Tested, layout: Layout) -> Group | None:
    return None if result.test.group is None else layout.groups[result.test.group]


def _key(result: Tested, layout: Layout, threshold: float) -> _Key:
    if result.p_value > threshold:
        return _Key(2, result.p_value)
    group = _group_of(result, layout)
    tier, p_value = precedence(result.basis, result.p_value, result.observed)
    streamed = layout.law.shape and result.test.finding == "serial-correlation"
    if streamed or (group and group.parent is not None):
        # The order of a pool explains nothing, nor that of the numbers within a draw.
        tier, p_value = 1, result.p_value
    labelled = result.evidence is not None and result.evidence.grid.of_labels
    if tier == 0 or not (layout.law.shape or labelled):
        return _Key(tier, p_value, exact_p_value=result.p_value)
    # A case that comes too often is plainer than any statistic of all the cases.
    cases = labelled or bool(group and (group.views.says or group.views.coded))
    plain = result.test.check == "cells" and cases
    # So is a shift or a spread that the view can put in the draws' own terms.
    plain |= result.test.check == "moments" and bool(group and group.views.words)
    p_value = max(0 if plain else p_value, threshold * _DECISIVE)
    place = len(layout.groups) if result.test.group is None else result.test.group
    return _Key(1, p_value, group=place, abstract=not plain, exact_p_value=result.p_value)


def _why_meaningless(result: Tested, layout: Layout, failed: set[str]) -> str | None:
    """Why a test of dependence, or of a pool, says nothing, once these findings have failed."""
    test = result.test
    if test.finding == POOL and REPEATED in failed:
        return "values that repeat cannot be pooled"
    if test.finding != DEPENDENCE or result.basis == "replay":
        return None
    if any(group.is_paired and group.views.check in failed for group in layout.groups):
        return "wrong laws of the parts would look like it"
    of_order = test.check in CHECKS and CHECKS[test.check].serial
    if of_order and failed & {SUCCESSIVE, REPEATED}:
        return "dependence between draws would look like it"
    return None


def leads_of(results: list[Tested], layout: Layout, threshold: float) -> dict[str, Tested]:
    """For each finding: its most telling result, with the least p-value of them all."""
    failed = {each.test.finding for each in results if each.p_value <= threshold}
    by_finding: dict[str, list[Tested]] = {}
    for result in results:
        reason = _why_meaningless(result, layout, failed)
        told = Tested(result.test, reason) if reason else result
        by_finding.setdefault(result.test.finding, []).append(told)
    leads = {}
    for name, own in by_finding.items():
        lead = min(own, key=lambda each: _key(each, layout, threshold))
        leads[name] = lead.with_p_value(min(each.p_value for each in own))
    pool, dependence = leads.get(POOL), leads.get(DEPENDENCE)
    if pool and dependence and max(pool.p_value, dependence.p_value) <= threshold:
        # Each takes for granted what the other checks, so only the likelier fault is told.
        if dependence.test.check not in CHECKS or dependence.p_value < pool.p_value:
            leads[POOL] = Tested(pool.test, "parts that are dependent cannot be pooled")
        else:
            leads[DEPENDENCE] = Tested(dependence.test, "a wrong pool would look like it")
    return leads


def finding_order(
    leads: Mapping[str, Tested], layout: Layout, threshold: float, finding: Finding
) -> _Key:
    if finding.verdict != "fail":
        return _Key(2 if finding.verdict == "pass" else 3)
    if finding.name not in leads:
        # A cost, or a kind's own check, wins a tie with the battery.
        tier, p_value = precedence(finding.name, finding.p_value, finding.observed)
        return _Key(tier, p_value, exact_p_value=-1)
    lead = leads[finding.name]
    group = _group_of(lead, layout)
    # The stream that vectors are turned into says less plainly what their own views say.
    of_stream = bool(group and not group.own and not group.views.check)
    of_order = of_stream or finding.name in (SUCCESSIVE, REPEATED)
    return _key(lead, layout, threshold)._replace(of_order=of_order)
