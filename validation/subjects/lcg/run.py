"""An LCG: what theory says of it, and the battery on its stream."""

from dataclasses import replace

from ....generators.lcg import LCG
from ...core.findings import Found
from ...core.result import Subject
from ...running.context import Context
from ..fit.claim import Claim
from ..fit.conclude import conclude, failures
from ..fit.draw import deliver, draw
from ..fit.judge import Certain, Judge, default_draws
from .analysis import DEFAULT_MIN_MERIT, analyse


def run_lcg(claim: Claim, generator: LCG, context: Context) -> Subject:
    options = claim.options
    merit = DEFAULT_MIN_MERIT if options.min_merit is None else options.min_merit
    theory = analyse(generator, options.draws or default_draws(options, context.alpha), merit)
    own = Certain(Found(theory.findings, theory.notes, theory.figures))
    drawn = draw(claim, Judge.of(claim, context.alpha, own), context)
    subject = conclude(claim, drawn)
    cause = theory.size_remark if failures(subject) & {"birthday-spacings", "collisions"} else None
    return deliver(replace(subject, kind="lcg", likely_cause=cause, lcg=theory.facts), drawn)
