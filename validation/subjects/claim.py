"""What is claimed of a target: its law and its costs, both loaded."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ...generators.theory import Theory
from ..core.arrays import Draws
from ..core.errors import DrawcheckError
from ..core.options import Options
from ..core.result import InputFile, Subject
from ..core.usercode import Reference
from ..costs.claims import claimed_theory
from ..engine.driver import Run, drive
from ..engine.judge import Question
from ..engine.power import default_draws
from ..engine.verdict import conclude
from ..laws import labels
from ..laws.adapt import as_law
from ..laws.integration import integrated
from ..laws.joint import joint_law
from ..laws.joint.batch import single
from ..laws.joint.items import Items
from ..laws.joint.moments import MomentLaw
from ..laws.joint.views import Joint
from ..laws.law import integer_range
from ..laws.parse import resolve_law
from ..laws.protocols import ClaimedLaw
from ..readers.reading import COUNTS_HINT
from ..running.context import Context
from ..running.feeds import Feed, open_feed, shaped
from ..running.pilots import first_words
from ..running.targets import Live, Stored, Target
from ..samplers.labels import coder_of
from .forms import understood
from .moments import MomentChecks


def law_file(target: Target) -> Reference | None:
    law = target.options.law
    return Reference.parse(law) if isinstance(law, str) else None


def _law(target: Target, producer: Live | Stored) -> ClaimedLaw:
    """The law that was given, or else the one that the target brings."""
    if target.options.law is not None:
        return resolve_law(target.options.law, target.base)
    if isinstance(producer, Live) and producer.law is not None:
        return producer.law
    if target.options.format in ("u32", "u64") or target.name.endswith((".u32", ".u64")):
        return resolve_law("uniform()", target.base)
    raise DrawcheckError(
        f"say which law {target.name} should follow, as in --law 'gamma(2.5)'; in a suite the key "
        "is `law`"
    )


def _theory(producer: Live | Stored, law: ClaimedLaw, options: Options) -> Theory:
    """The target's own claims about its cost, unless the user makes others."""
    own = producer.theory if isinstance(producer, Live) else Theory()
    made = claimed_theory(
        law, bound=options.bound, comparisons=options.comparisons, uniforms=options.uniforms
    )
    return replace(own, **{key: claim for key, claim in vars(made).items() if claim is not None})


@dataclass(frozen=True)
class Claim:
    target: Target
    producer: Live | Stored
    law: ClaimedLaw
    # The law's text, if it was given as text.
    written: str | None
    theory: Theory
    inputs: tuple[InputFile, ...]

    @staticmethod
    def of(target: Target) -> "Claim":
        producer, given, file = target.resolve(), target.options.law, law_file(target)
        law = understood(_law(target, producer), target.base)
        if coder := coder_of(law):
            target = replace(target, coder=coder)
            if isinstance(law, Items) and target.kind == "data":
                words = replace(coder, numeric=None, cells=law.k)
                target = replace(target, coder=words) if first_words(target, words) else target
            producer = target.resolve()
        theory = _theory(producer, law, target.options)
        inputs = file.inputs(target.base) if file else ()
        return Claim(
            target, producer, law, given if isinstance(given, str) else None, theory, inputs
        )

    @property
    def options(self) -> Options:
        return self.target.options

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of the result must know of how the law was taken."""
        if isinstance(self.law, labels.LabelLaw):
            return (labels.NOTE,) if self.law.values.size > 2 else ()
        if isinstance(self.law, integrated.IntegratedLaw):
            return (integrated.NOTE.format("probabilities" if self.law.discrete else "density"),)
        return ()

    @cached_property
    def joint(self) -> Joint:
        """The law as the engine sees it."""
        if joint := joint_law(self.law):
            return joint
        law = as_law(self.law)
        return single(replace(law, name=self.written) if self.written else law)

    def _question(self, feed: Feed, first: Draws) -> Question:
        joint, bits = self.joint, feed.word_bits
        if isinstance(joint, MomentLaw):
            joint = joint.centred(first)
            return Question(joint, self.options, self.theory, MomentChecks(joint))
        # Uniform words stand for uniforms.
        if bits and not joint.shape:
            law = as_law(self.law)
            if law.name.startswith("uniform(") and (law.low, law.high) == (0, 1):
                joint = single(integer_range(f"uniform {bits}-bit words", 0, 2**bits))
        options = replace(self.options, fit_only=True) if self.options.counts else self.options
        return Question(joint, options, self.theory)

    def judged(
        self, context: Context, amend: Callable[[Question, Feed, Draws], Question] | None = None
    ) -> tuple[Subject, Run]:
        """`amend` is for a kind of subject that has more to ask, given the first shard."""
        # Impossible parameters are reported before any program starts or any file is read.
        joint, producer = self.joint, self.producer
        for name in ("cdf_error", "tolerance", "bits") if isinstance(joint, MomentLaw) else ():
            if getattr(self.options, name):
                raise DrawcheckError(f"--{name.replace('_', '-')} needs a whole law, not moments")
        if self.target.kind == "data" and joint.shape:
            producer = replace(self.target, width=joint.dimension).resolve()
        elif isinstance(producer, Live) and joint.shape:
            producer = replace(producer, sampler=shaped(producer.sampler, joint))
        usual = default_draws(joint, self.options, context.alpha)
        feed = open_feed(producer, self.options.draws, usual, context, joint.shape)

        def ask(firsts: Sequence[Draws]) -> Question:
            question = self._question(feed, firsts[0])
            return amend(question, feed, firsts[0]) if amend else question

        try:
            run = drive([feed], ask, context)
        except DrawcheckError as error:
            if COUNTS_HINT in feed.notes and COUNTS_HINT not in str(error):
                raise DrawcheckError(f"{self.target.name}: {COUNTS_HINT}") from None
            raise
        law = run.judgement.layout.law if run.judgement else joint
        name = (self.written if law.shape or not law.continuous else None) or law.name
        blank = Subject(self.target.name, "vector" if law.shape else "fit", name, 0, "pass", "")
        return conclude(run, replace(blank, notes=self.notes, inputs=self.inputs)), run
