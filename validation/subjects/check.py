"""One target against one law: the kind of subject that this makes is known once both are loaded."""

from dataclasses import dataclass, replace

from ..battery.tallies.tally import SHARD
from ..core.errors import DrawcheckError
from ..core.options import DEFAULT_DRAWS
from ..core.result import Subject
from ..engine.power import usual_rows
from ..engine.verdict import deliver
from ..running.context import Context
from ..running.targets import Live, Target
from .causes import explained
from .claim import Claim, law_file


@dataclass(frozen=True)
class CheckCase:
    target: Target
    # True if the target's draws are only the default of a suite or a test session, which is meant
    # for single values.
    by_default: bool = False

    @property
    def name(self) -> str:
        return self.target.name

    @property
    def origin(self) -> str:
        kind = self.target.kind
        return "code" if kind == "built-in" and law_file(self.target) else kind

    @property
    def short(self) -> bool:
        options = self.target.options
        return options.cdf_error is None and (options.draws or DEFAULT_DRAWS) <= SHARD

    def run(self, context: Context) -> Subject:
        # The rarer kinds load only when they are met, to keep start-up short.
        if self.target.options.of_kernel:
            from .kernel import run_kernel

            return run_kernel(self.target, context)
        claim = Claim.of(self.target)
        if isinstance(claim.producer, Live) and (generator := claim.producer.lcg):
            from .lcg.run import run_lcg

            return run_lcg(claim, generator, context)
        if claim.options.min_merit is not None:
            raise DrawcheckError("min-merit is for a target that is an LCG")
        if self.by_default and (draws := claim.options.draws):
            claim = replace(claim, target=claim.target.but(draws=usual_rows(claim.joint, draws)))
        subject, run = claim.judged(context)
        return deliver(explained(subject, run, claim), run)
