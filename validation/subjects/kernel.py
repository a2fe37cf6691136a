"""Whether a Markov step leaves a law as it is: Geweke's test, as Gandy and Scott made it exact.

The null is that the starts are independent draws of the law and that the step preserves it. The
moved states are then such draws too, so the ordinary check or comparison judges them.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import stats

from ..core.arrays import Draws, Floats
from ..core.errors import DrawcheckError
from ..core.findings import Found
from ..core.options import DEFAULT_STEPS, KERNEL_DRAWS
from ..core.result import Subject
from ..core.words import percent, plural
from ..engine.verdict import deliver
from ..laws.adapt import as_law, law_name
from ..laws.cells.axis import ordinal, padded
from ..laws.cells.edges import outline
from ..laws.joint import joint_law
from ..laws.joint.batch import Batch
from ..laws.joint.elements import law_of
from ..laws.joint.views import element_name
from ..laws.labels import LabelLaw
from ..laws.law import Law
from ..laws.parse import resolve_law
from ..running.context import Context
from ..running.targets import Live, Stored, Target
from ..samplers.callables import Sampler
from ..samplers.kernels import Kernel, as_states
from ..samplers.protocols import has_log_prob, is_new_style, is_old_style
from .claim import Claim
from .comparison.two_sample import TwoSampleCase
from .forms import understood

# Movement is measured on so many states, from a shard that no run reaches.
_WATCHED, _SHARD = 1024, 2**41
# A kernel hardly moves if every element keeps a rank correlation above this with its start, as
# when under 1% of states are drawn afresh, or all move by under 0.14 standard deviations.
_STUCK = 0.99


def _inverted(law: Law, uniforms: Floats) -> Draws:
    """The least point whose CDF passes each uniform, by bisection on the 64 bits of the axis."""
    known = outline(law)
    ends = padded(known.points, law.low, law.high)
    ends = ends if law.discrete else ordinal(ends)
    cells = known.below.searchsorted(uniforms, "right")
    low, high = ends[cells], ends[cells + 1]

    def point(bits: Draws) -> Draws:
        return bits if law.discrete else ordinal(bits).view(float)

    while (low < high).any():
        # The mean of two integers, without overflow.
        middle = (low & high) + ((low ^ high) >> 1)
        passed = (law.evaluate(point(middle))[0] > uniforms) | (low == high)
        low, high = np.where(passed, low, middle + 1), np.where(passed, middle, high)
    if isinstance(law, LabelLaw):
        return np.asarray(
            np.array(law.codes.labels)[law.labels[low]] if law.codes else law.labels[low]
        )
    values = law.decode(point(low))
    return values.astype(np.int64) if law.discrete and not (values % 1).any() else values


def _by_inversion(
    laws: list[Law], shape: tuple[int, ...], rng: np.random.Generator, size: int
) -> Draws:
    return np.column_stack([_inverted(law, rng.random(size)) for law in laws]).reshape(-1, *shape)


def _start(target: Target) -> Live:
    """The sampler that the user names, or the law's own, or else the inverse of its CDF."""
    options = target.options
    if options.start is None and options.law is None:
        raise DrawcheckError(f"say which law {target.name} should preserve, or give it a start")
    given = resolve_law(options.law, target.base)
    joint = joint_law(law := understood(given))
    shape = joint.shape if joint else ()
    if options.start is not None:
        start = Target(options.start, base=target.base).resolve()
    elif is_old_style(given) or is_new_style(given) or has_log_prob(given):
        start = Live(Sampler.of(given, law_name(given)))
    elif joint is None or (isinstance(joint, Batch) and joint.independent):
        laws = [law_of(joint.laws, j) for j in range(joint.dimension)] if joint else [as_law(law)]
        start = Live(Sampler.of(partial(_by_inversion, laws, shape), "start"))
    else:
        raise DrawcheckError(f"{joint.name} gives no draws to start from: give a sampler as start")
    if isinstance(start, Stored):
        raise DrawcheckError("start must be a sampler, since every run needs fresh states")
    sampler = replace(start.sampler, shape=shape or None, read=as_states, squeezes=False)
    return replace(start, sampler=sampler)


def _as_sampler(kernel: Kernel) -> Live:
    return Live(Sampler(kernel.name, kernel, ("rng", "size"), {}), most_by_default=KERNEL_DRAWS)


@dataclass(frozen=True)
class KernelTarget(Target):
    """Its `thing` is a step."""

    def _resolve(self) -> Live | Stored:
        if self.kind not in ("code", "object"):
            raise DrawcheckError(f"a step is a function, such as file.py:name, and not {self.name}")
        return super()._resolve()

    def _loaded(self, thing: Callable[..., object]) -> Live:
        start = _start(self)
        kernel = Kernel(self.name, thing, start.sampler, self.options.steps or DEFAULT_STEPS)
        return replace(_as_sampler(kernel), inputs=start.inputs)


@dataclass(frozen=True)
class _Unmoved(Target):
    """The starts of a `Kernel`."""

    def _loaded(self, thing: Kernel) -> Live:
        return _as_sampler(replace(thing, name="start", steps=0))


def _movement(kernel: Kernel, context: Context) -> tuple[str, Found]:
    """How often a step moved the state, in words, and what follows from how far."""
    path = kernel.path(np.random.default_rng(context.seeds(_SHARD)), _WATCHED)
    first = last = next(path)
    moves = 0.0
    for states in path:
        # A state that only went through float32 has not moved.
        before = last.astype(states.dtype) if states.dtype.kind == "f" else last
        moves += (states != before).reshape(len(states), -1).any(axis=1).mean() / kernel.steps
        last = states
    both = np.concatenate([first.astype(last.dtype) if last.dtype.kind == "f" else first, last])
    kept = []
    for column in both.reshape(len(both), -1).T:
        # Labels are numbered first.
        ranks = stats.rankdata(np.unique(column, return_inverse=True)[1])
        start, end = ranks.reshape(2, -1)
        kept.append(1 - np.mean((end - start) ** 2) / 2 / (ranks.var() or 1))
    often = f"{percent(moves)} of steps moved the state"
    stuck = [
        element_name(first.shape[1:], j) for j in np.flatnonzero(np.array(kept) > _STUCK).tolist()
    ]
    if len(stuck) == len(kept):
        why = f"The kernel hardly moves: the states end much where they began ({often})."
        return often, Found(inconclusive=f"{why} Take more steps, or tune their size.")
    some = ", ".join(stuck[:4]) + f" and {len(stuck) - 4:,} more" * (len(stuck) > 4)
    note = f"Hardly moved, which is right for data and wrong for a parameter: {some}."
    return often, Found(notes=(note,) * bool(stuck))


def _against_law(target: Target, start: Target, found: Found, context: Context) -> Subject:
    claim = Claim.of(target)
    subject, run = claim.judged(context, lambda question, *_: replace(question, known=found))
    if subject.verdict == "fail" and run.stopped != "interrupted":
        control = Claim.of(start.but(draws=subject.draws))
        if (starts := control.judged(context)[0]).verdict == "fail":
            raise DrawcheckError(
                f"the starts do not follow the law, so the step cannot be judged: {starts.summary}"
            )
    return deliver(subject, run)


def run_kernel(target: Target, context: Context) -> Subject:
    producer = target.resolve()
    assert isinstance(producer, Live)
    kernel = producer.sampler.function
    assert isinstance(kernel, Kernel)
    often, found = _movement(kernel, context)
    start = _Unmoved(kernel, target.options, target.base)
    if target.options.law is None:
        if target.options.bits or target.options.tolerance:
            raise DrawcheckError("--bits and --tolerance need a law to judge the states by")
        case = TwoSampleCase(target, start, "the start", known=found)
        subject = case.run(context)
    else:
        subject = _against_law(target, start, found, context)
    if subject.verdict in ("inconclusive", "error"):
        return subject
    after = f"after {plural(kernel.steps, 'step')} from exact draws"
    if subject.verdict == "fail":
        return replace(subject, summary=f"{subject.summary} That is {after}.")
    summary = f"{after.capitalize()}, {subject.summary} {often}. Mixing was not tested."
    return replace(subject, summary=summary)
