"""An LCG: what theory says of it, and the battery on its stream."""

from dataclasses import replace

from ....generators.lcg import LCG
from ...core.result import Subject
from ...engine.power import default_draws
from ...engine.verdict import deliver, failures
from ...running.context import Context
from ..claim import Claim
from .analysis import DEFAULT_MIN_MERIT, analyse


def run_lcg(claim: Claim, generator: LCG, context: Context) -> Subject:
    options = claim.options
    merit = DEFAULT_MIN_MERIT if options.min_merit is None else options.min_merit
    draws = options.draws or default_draws(claim.joint, options, context.alpha)
    theory = analyse(generator, draws, merit)
    subject, run = claim.judged(context, lambda question, *_: replace(question, known=theory))
    cause = theory.size_remark if failures(subject) & {"birthday-spacings", "collisions"} else None
    return deliver(replace(subject, kind="lcg", likely_cause=cause, lcg=theory.facts), run)
