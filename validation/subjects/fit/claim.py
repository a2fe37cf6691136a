"""What is claimed of a target: its law and its costs, both loaded."""

from dataclasses import dataclass, replace

from ....generators.theory import Theory
from ...core.errors import DrawcheckError
from ...core.options import Options
from ...core.result import InputFile
from ...core.usercode import Reference
from ...costs.claims import claimed_theory
from ...laws import integrated, labels
from ...laws.adapt import as_law, law_name
from ...laws.law import Law, integer_range
from ...laws.parse import resolve_law
from ...laws.protocols import ClaimedLaw
from ...running.targets import Live, Stored, Target
from .forms import understood


def law_file(target: Target) -> Reference | None:
    law = target.options.law
    return Reference.parse(law) if isinstance(law, str) else None


def _law(target: Target, giver: Live | Stored) -> ClaimedLaw:
    """The law that was given, or else the one that the target brings."""
    if target.options.law is not None:
        return resolve_law(target.options.law, target.base)
    if isinstance(giver, Live) and giver.law is not None:
        return giver.law
    if target.options.format in ("u32", "u64") or target.name.endswith((".u32", ".u64")):
        return resolve_law("uniform()", target.base)
    raise DrawcheckError(
        f"say which law {target.name} should follow, as in --law 'gamma(2.5)'; in a suite the key "
        "is `law`"
    )


def _theory(giver: Live | Stored, law: ClaimedLaw, options: Options) -> Theory:
    """The target's own claims about its cost, unless the user makes others."""
    own = giver.theory if isinstance(giver, Live) else Theory()
    made = claimed_theory(
        law, bound=options.bound, comparisons=options.comparisons, uniforms=options.uniforms
    )
    return replace(own, **{key: claim for key, claim in vars(made).items() if claim is not None})


@dataclass(frozen=True)
class Claim:
    target: Target
    giver: Live | Stored
    law: ClaimedLaw
    # The law's text, if it was given as text.
    written: str | None
    theory: Theory
    inputs: tuple[InputFile, ...]

    @staticmethod
    def of(target: Target) -> "Claim":
        giver, given, file = target.resolve(), target.options.law, law_file(target)
        law, written = understood(_law(target, giver)), given if isinstance(given, str) else None
        if isinstance(law, labels.LabelLaw) and law.codes:
            target = replace(target, codes=law.codes)
            giver = target.resolve()
        theory = _theory(giver, law, target.options)
        return Claim(target, giver, law, written, theory, file.inputs(target.base) if file else ())

    @property
    def options(self) -> Options:
        return self.target.options

    @property
    def law_name(self) -> str:
        return self.written or (self.law.name if isinstance(self.law, Law) else law_name(self.law))

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of the result must know of how the law was taken."""
        if isinstance(self.law, labels.LabelLaw):
            return (labels.NOTE,) if self.law.values.size > 2 else ()
        if isinstance(self.law, integrated.IntegratedLaw):
            return (integrated.NOTE.format("probabilities" if self.law.discrete else "density"),)
        return ()

    def adapted(self, word_bits: int | None) -> Law:
        """The law as the battery sees it. Uniform words stand for uniforms."""
        law = as_law(self.law)
        if word_bits and law.name.startswith("uniform(") and (law.low, law.high) == (0, 1):
            return integer_range(f"uniform {word_bits}-bit words", 0, 2**word_bits)
        return replace(law, name=self.written) if self.written else law
