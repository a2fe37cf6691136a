"""Vectors: their own checks, and the battery on their Rosenblatt transform."""

from dataclasses import replace

from scipy import stats

from ...core.errors import DrawcheckError
from ...core.result import Subject
from ...laws.adapt import law_name
from ...laws.protocols import JointLaw
from ...running.context import Context
from ..fit.claim import Claim
from ..fit.conclude import conclude, failures
from ..fit.draw import deliver, draw
from ..fit.judge import Judge
from .vectors import Vectors


def _cause(failed: set[str]) -> str | None:
    if "margins" not in failed and failed & {"conditionals", "kendall-tau"}:
        return "the margins fit, so the dependence between them is wrong"
    return None


def run_joint(claim: Claim, law: JointLaw, context: Context) -> Subject:
    if claim.target.kind == "data":
        raise DrawcheckError(
            "a joint law cannot be checked from a file or a program. Give a Python sampler, "
            "or in Python an array of shape (n, d) at full precision"
        )
    vectors, giver = Vectors.split(claim.giver, law, claim.options.draws, context)
    flat = replace(claim, giver=giver, law=stats.uniform(), written=None, width=law.dimension)
    drawn = draw(flat, Judge.of(flat, context.alpha, vectors), context)
    subject = conclude(flat, drawn, claim.written or law_name(law))
    return deliver(replace(subject, kind="vector", likely_cause=_cause(failures(subject))), drawn)
