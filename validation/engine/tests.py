"""A test is one check of one group of views, or of whole rows. Several may make one finding."""

import math
from dataclasses import dataclass, replace

from ..battery.evidence import Evidence
from ..core.findings import Outcome

TOO_FEW = "too few draws are values of the law"


@dataclass(frozen=True)
class Test:
    finding: str
    check: str
    # The place of its group of views, if it has one.
    group: int | None = None


@dataclass(frozen=True)
class Tested:
    test: Test
    # Or why the test does not apply.
    outcome: Outcome | str
    # The worst view, with its evidence; or the worst pair.
    view: int = 0
    evidence: Evidence | None = None
    pair: tuple[int, int] | None = None

    @property
    def p_value(self) -> float:
        return math.inf if isinstance(self.outcome, str) else self.outcome.p_value

    @property
    def observed(self) -> float | None:
        return None if isinstance(self.outcome, str) else self.outcome.observed

    @property
    def basis(self) -> str:
        """The battery's name for what it finds. Repeats that no law expects are a replay."""
        if self.test.check in ("rows", "copies") and isinstance(self.outcome, Outcome):
            return self.test.check if self.outcome.expected else "replay"
        return self.test.check

    def with_p_value(self, p_value: float) -> "Tested":
        if isinstance(self.outcome, str) or p_value == self.p_value:
            return self
        return replace(self, outcome=replace(self.outcome, p_value=p_value))

    def corrected(self, tests: int) -> "Tested":
        """By Bonferroni's inequality. It may then be above 1, which still ranks it."""
        return self.with_p_value(self.p_value * tests)
