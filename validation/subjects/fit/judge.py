"""The battery, the costs and a kind's own checks, sharing one subject's alpha."""

from dataclasses import dataclass
from typing import Protocol

from ....generators.theory import Theory
from ...battery.evidence import Evidence
from ...battery.judge import Battery, final_share
from ...battery.power import draws_for
from ...core.errors import DrawcheckError
from ...core.findings import Found
from ...core.options import DEFAULT_DRAWS, FINEST_CDF_ERROR, Options
from ...costs.judge import judge_costs, planned
from .claim import Claim

# The most findings that the costs and a kind's own checks can add to the battery's.
_MOST_EXTRA = 8


class OwnChecks(Protocol):
    """What a kind of subject checks beside the battery."""

    @property
    def checks(self) -> int:
        """How many p-values it spends."""

    def judge(self, threshold: float) -> Found: ...


@dataclass(frozen=True)
class Certain:
    """Findings that spend no alpha."""

    found: Found
    checks = 0

    def judge(self, threshold: float) -> Found:
        return self.found


def default_draws(options: Options, alpha: float) -> int:
    if options.cdf_error is None:
        return DEFAULT_DRAWS
    if (beyond := options.cdf_error - (options.tolerance or 0)) < FINEST_CDF_ERROR * (1 - 1e-6):
        raise DrawcheckError(
            f"a CDF error of {options.cdf_error:g} cannot be ruled out while one of "
            f"{options.tolerance:g} is tolerated: cdf-error must exceed the tolerance by "
            f"{FINEST_CDF_ERROR:g} or more"
        )
    sharing = Battery(bool(options.fit_only)).size + _MOST_EXTRA
    return draws_for(beyond, alpha * final_share(True) / sharing)


@dataclass(frozen=True)
class Judge:
    alpha: float
    battery: Battery
    theory: Theory
    own: OwnChecks

    @staticmethod
    def of(claim: Claim, alpha: float, own: OwnChecks | None = None) -> "Judge":
        battery = Battery(bool(claim.options.fit_only))
        return Judge(alpha, battery, claim.theory, own or Certain(Found()))

    def threshold(self, evidence: Evidence, share: float) -> float:
        sharing = self.battery.size + planned(evidence.tally.meter, self.theory) + self.own.checks
        return self.alpha * share / sharing

    def __call__(self, evidence: Evidence, share: float) -> Found:
        tally, threshold = evidence.tally, self.threshold(evidence, share)
        cost = judge_costs(tally.meter, self.theory, tally.draws, threshold)
        stream, own = self.battery.judge(evidence, threshold), self.own.judge(threshold)
        findings = (*own.findings, *stream, *cost.findings)
        return Found(findings, cost.notes + own.notes, cost.figures + own.figures)
