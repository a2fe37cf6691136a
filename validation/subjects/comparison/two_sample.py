"""Whether two targets have the same law, when no law is given."""

import math
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace

from ...core.arrays import Draws
from ...core.errors import DrawcheckError
from ...core.findings import Found
from ...core.options import DEFAULT_DRAWS
from ...core.result import Subject
from ...engine.driver import ReferenceFault, blaming_the_reference, drive
from ...engine.judge import Question
from ...engine.verdict import conclude, deliver
from ...laws.columns import column_precision
from ...readers.columns import terms
from ...running.context import Context
from ...running.runner import stream_key
from ...running.targets import Target
from ...samplers.objects import Form
from .records import Records
from .sides import coded, open_side, shape_of
from .views import Unknown

_NO_LAW = "Without a law, neither target is shown to be right, nor its draws independent."


class UnreadReference(Subject):
    """A subject that could not run through the fault of its reference."""


@dataclass(frozen=True)
class TwoSampleCase:
    target: Target
    reference: Target
    # The reference's name in the result, which settles its draws.
    reference_name: str
    # The draws of single values, where none are asked for. Wide draws get fewer.
    default: int = DEFAULT_DRAWS
    # As in `Question`.
    known: Found = field(default_factory=Found)

    origin = "object"
    short = False

    @property
    def name(self) -> str:
        return self.target.name

    def run(self, context: Context) -> Subject:
        try:
            (own, theirs), form = coded((self.target, self.reference), context)
            return replace(self, target=own, reference=theirs)._compare(form, context)
        except ReferenceFault as fault:
            return UnreadReference(self.name, "two-sample", None, 0, "error", str(fault))

    def _shapes(self, context: Context) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """Of the target's draws and the reference's. A matrix may meet a row of as many numbers."""
        with blaming_the_reference():
            theirs = shape_of(self.reference, context)
        own = shape_of(self.target, context)
        if own is not None and theirs is not None and math.prod(own) != math.prod(theirs):
            raise DrawcheckError(
                f"a draw of {self.name} has shape {own}, and one of the reference has {theirs}"
            )
        return own or theirs or (), theirs or own or ()

    def _compare(self, form: Form | None, context: Context) -> Subject:
        width = len(form.columns) if form else 0
        shape, their_shape = [(width,) * (width > 1)] * 2 if form else self._shapes(context)
        with ExitStack() as until_driven:
            with blaming_the_reference():
                theirs = replace(context, key=stream_key(self.reference_name))
                other = open_side(self.reference, their_shape, self.default, theirs)
            until_driven.enter_context(closing(other))
            feeds = open_side(self.target, shape, self.default, context), other
            until_driven.pop_all()

        def ask(firsts: Sequence[Draws]) -> Question:
            sides = zip(firsts, feeds, strict=True)
            written = [column_precision(first, feed.precision) for first, feed in sides]
            named = terms(self.target.options.column or self.reference.options.column)
            named *= len(named) == math.prod(shape) > 1 and not any(map(str.isdecimal, named))
            law = Records(form, firsts, written) if form else Unknown(shape, firsts, written, named)
            return Question(law, self.target.options, known=self.known)

        run, law = drive(feeds, ask, context), f"that of {self.reference_name}"
        blank = Subject(self.name, "two-sample", law, 0, "inconclusive", "", notes=(_NO_LAW,))
        return deliver(conclude(run, blank), run)
