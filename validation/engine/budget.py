"""Alpha spending. Every split is by Bonferroni's inequality, so it holds under any dependence."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

# All interim tests together get this share, which costs the final one about 0.02 in its z-score.
_INTERIM = 0.1
# A hunt makes about this many confirmations, and the first so many get half of its alpha.
_CONFIRMATIONS = 16


def _term(number: int, offset: int) -> float:
    """Term 0, 1, 2, … of a telescoping series whose sum is 1."""
    return offset / ((number + offset) * (number + offset + 1))


def nth_share(number: int) -> float:
    """For test 1, 2, … of a series whose length is not known beforehand."""
    return _term(number - 1, 1)


def interim_share(number: int) -> float:
    return _INTERIM * nth_share(number)


def final_share(after_interim_tests: bool) -> float:
    return 1 - _INTERIM if after_interim_tests else 1.0


def confirmation_share(number: int) -> float:
    """For confirmation 0, 1, 2, … of a hunt."""
    return _term(number, _CONFIRMATIONS)


@dataclass(frozen=True)
class Budget:
    """One subject's alpha: in equal parts for its findings, and each of those for its tests.

    A test that turns out not to apply keeps its part.
    """

    alpha: float
    # How many tests count towards each finding.
    tests: Counter[str]

    @staticmethod
    def of(alpha: float, findings: Iterable[str]) -> "Budget":
        """`findings` has the name of each test's finding."""
        return Budget(alpha, Counter(findings))

    def threshold(self, share: float, others: int) -> float:
        """For any one finding, if there are so many others beside these."""
        return self.alpha * share / max(1, len(self.tests) + others)

    def correction(self, finding: str, views: int) -> int:
        """What multiplies the p-value of a test that is the worst of so many views."""
        return self.tests[finding] * views
