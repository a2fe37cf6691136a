"""A uniform source: the battery, and a search for the structure behind its draws."""

import random
from dataclasses import dataclass, replace

import numpy as np

from ...battery.tallies.tally import SHARD
from ...core.arrays import Draws, Words
from ...core.options import DEFAULT_DRAWS
from ...core.result import Subject
from ...engine.judge import Question
from ...engine.verdict import deliver
from ...laws.joint.batch import single
from ...running.context import Context
from ...running.feeds import Feed, StreamFeed
from ...running.targets import Live, Target
from ...samplers.callables import Sampler
from ...samplers.uniforms import BitSource
from ..claim import Claim
from .checks import BitChecks
from .form import WordFormat, read_form


def _raw_words(rng: np.random.Generator, size: int) -> Words:
    return rng.bit_generator.random_raw(size)


def _callable(thing: object) -> object:
    """The method that gives a generator object's draws with the least done to them."""
    if isinstance(thing, np.random.Generator):
        thing = thing.bit_generator
    if isinstance(thing, np.random.BitGenerator):
        return lambda size: thing.random_raw(size)
    return thing.random if isinstance(thing, np.random.RandomState | random.Random) else thing


def _claim(target: Target) -> Claim:
    claim = Claim.of(replace(target, thing=_callable(target.thing)).but(law="uniform()"))
    producer = claim.producer
    if (
        isinstance(producer, Live)
        and producer.bare_source
        and isinstance(producer.source, BitSource)
    ):
        producer = replace(producer, sampler=Sampler.of(_raw_words, target.name))
    return replace(claim, target=target, producer=producer)


@dataclass(frozen=True)
class BitsCase:
    target: Target

    @property
    def name(self) -> str:
        thing = self.target.thing
        return self.target.name if _callable(thing) is thing else type(thing).__name__

    @property
    def origin(self) -> str:
        return self.target.kind

    @property
    def short(self) -> bool:
        return (self.target.options.draws or DEFAULT_DRAWS) <= SHARD

    def run(self, context: Context) -> Subject:
        claim = _claim(self.target)
        # What the first shard shows, if there is one.
        found: list[tuple[WordFormat, BitChecks]] = []

        def amend(question: Question, feed: Feed, first: Draws) -> Question:
            typed = not isinstance(feed, StreamFeed) or feed.stream.typed
            form = read_form(first, typed, question.options.bits)
            if form.inconclusive:
                # A range that was read off these draws need not hold later ones.
                feed.draws = first.size
            found.append((form, checks := BitChecks.of(form.words)))
            options = replace(question.options, bits=form.bits)
            return Question(single(form.law), options, question.theory, checks)

        subject, run = claim.judged(context, amend)
        subject = replace(subject, name=self.name, kind="bits")
        if not found:
            return deliver(subject, run)
        form, checks = found[-1]
        built_in = isinstance(claim.producer, Live) and claim.producer.bare_source
        if claim.options.bits is None and not built_in:
            note = f"From their values, the draws were taken as {form.taken}."
            subject = replace(subject, notes=(f"{note} --bits sets the width.", *subject.notes))
        if subject.verdict == "fail":
            subject = checks.explain_failure(subject)
        elif form.inconclusive:
            subject = replace(subject, verdict="inconclusive", summary=form.inconclusive)
        return deliver(checks.explain_pass(subject), run)
