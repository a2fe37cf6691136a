"""A uniform source: the battery, and a search for the structure behind its draws."""

import random
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...battery.tallies.tally import SHARD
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
from .explain import explained
from .form import WordFormat, read_form


def _raw_words(rng: np.random.Generator, size: int) -> Any:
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


@dataclass
class _Reading:
    """What the first shard shows: the form of the draws, and what the bit checks find there."""

    found: tuple[WordFormat, BitChecks] | None = None

    def amend(self, question: Question, feed: Feed, first: NDArray[Any]) -> Question:
        options = question.options
        typed = not isinstance(feed, StreamFeed) or feed.stream.typed
        form = read_form(first, typed, options.bits)
        if form.doubt:
            # A range that was read off these draws need not hold later ones.
            feed.draws = first.size
        checks = BitChecks.of(form.words)
        self.found = form, checks
        return Question(single(form.law), replace(options, bits=form.bits), question.theory, checks)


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
        subject, run = claim.judged(context, (reading := _Reading()).amend)
        subject = replace(subject, name=self.name, kind="bits")
        if reading.found:
            built_in = isinstance(claim.producer, Live) and claim.producer.bare_source
            guessed = claim.options.bits is None and not built_in
            subject = explained(subject, *reading.found, guessed)
        return deliver(subject, run)
