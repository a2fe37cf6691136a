"""Random vectors. The Rosenblatt transform of right ones is a stream of independent uniforms."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....generators.meter import Meter
from ...core.errors import DrawcheckError
from ...core.findings import Found, series, skipped, tested
from ...core.nulls import Floats, binomial_two_sided, clopper_pearson
from ...core.result import Figure, Finding
from ...core.usercode import blamed_on
from ...laws.protocols import JointLaw
from ...readers.stream import Stream
from ...running.context import Context
from ...running.feeds import open_feed
from ...running.targets import Live, Stored
from ...samplers.callables import Sampler

# The margins and Kendall's τ are judged on this many vectors at most.
_STRETCH = 2**18
_NOTE = (
    "But for margins, conditionals and kendall-tau, the checks read the Rosenblatt transform "
    "of the vectors row by row. There a draw is one uniform, and NaN is outside the support."
)


def _uniforms(law: JointLaw, points: NDArray[Any]) -> NDArray[Any]:
    if points.shape[1:] != (law.dimension,):
        raise DrawcheckError(
            f"the law is of vectors, so the draws need shape (n, {law.dimension}); "
            f"they have {points.shape}"
        )
    with blamed_on("the law's rosenblatt"):
        uniforms = np.asarray(law.rosenblatt(points), float).reshape(points.shape)
    # The transform of single-precision points is no finer than they are.
    return uniforms.astype(np.float32) if points.dtype == np.float32 else uniforms


@dataclass(frozen=True)
class _Flattened:
    sampler: Sampler
    law: JointLaw

    def __call__(self, rng: Any, size: int, meter: Meter | None) -> NDArray[Any]:
        points = self.sampler.draw(rng, -(-size // self.law.dimension), meter)
        return _uniforms(self.law, points).ravel()[:size]


def _in_cdf(name: str, uniforms: Floats, grain: float, threshold: float, what: str) -> Finding:
    """Each column against the uniform law, by the Dvoretzky–Kiefer–Wolfowitz inequality."""
    n, columns = uniforms.shape
    steps = np.sort(uniforms, axis=0) - (np.arange(n)[:, None] + 0.5) / n
    gaps = np.abs(steps).max(axis=0) + 0.5 / n
    worst = int(np.argmax(gaps))
    p_value = 2 * columns * math.exp(-2 * n * max(0, gaps[worst] - grain) ** 2)
    detail = f"in {n:,} vectors the CDF of coordinate {worst + 1}{what} is off by {gaps[worst]:.2g}"
    return tested(name, p_value, threshold, detail, observed=gaps[worst])


@dataclass(frozen=True)
class Vectors:
    """The first vectors of a run, and the checks that need them whole."""

    law: JointLaw
    points: NDArray[Any]
    checks = 3

    @staticmethod
    def split(
        target: Live | Stored, law: JointLaw, draws: int | None, context: Context
    ) -> tuple["Vectors", Live | Stored]:
        """The first vectors, and a target that gives the transform of all of them."""
        if isinstance(target, Live):
            sampler = replace(target.sampler, shape=(law.dimension,))
            feed = open_feed(
                replace(target, sampler=sampler), min(draws or _STRETCH, _STRETCH), 0, context
            )
            first = Vectors(law, np.concatenate(list(feed.first_shard())))
            flat = Sampler(sampler.name, _Flattened(sampler, law), ("rng", "size", "meter"), {})
            return first, replace(target, sampler=flat, named_by=None)
        stream = target.open(draws or _STRETCH, 0)
        points = next(stream.blocks, np.empty((0, law.dimension)))
        stream.blocks.close()
        if points.ndim == 1:
            raise DrawcheckError(f"the law is of vectors: give draws of shape (n, {law.dimension})")
        blocks = (
            _uniforms(law, points[i : i + _STRETCH]).ravel()
            for i in range(0, len(points), _STRETCH)
        )
        stored = Stored(lambda draws, seed: Stream(blocks, typed=True))
        return Vectors(law, points[: min(draws or _STRETCH, _STRETCH)]), stored

    def judge(self, threshold: float) -> Found:
        return Found(tuple(self._findings(threshold)), (_NOTE,), (self._figure(),))

    def _findings(self, threshold: float) -> list[Finding]:
        uniforms = _uniforms(self.law, self.points)
        inside = np.isfinite(uniforms).all(axis=1)
        points, grain = self.points[inside], 2.0**-20
        if len(points) < 2:
            return []
        given = ", given the earlier ones,"
        findings = [_in_cdf("conditionals", uniforms[inside], grain, threshold, given)]
        if margins := getattr(self.law, "margins", None):
            with blamed_on("a margin of the law"):
                ranks = np.column_stack([m.cdf(x) for m, x in zip(margins, points.T, strict=True)])
            findings.insert(0, _in_cdf("margins", ranks, grain, threshold, ""))
        else:
            findings.append(skipped("margins", "the law does not give its margins"))
        return [self._tau(points, grain, threshold), *findings]

    def _tau(self, points: NDArray[Any], grain: float, threshold: float) -> Finding:
        tau = getattr(self.law, "kendall_tau", None)
        if tau is None:
            return skipped("kendall-tau", "the law does not give its τ")
        # Pairs that share no vector agree independently, so their count is exactly binomial.
        n = len(points) // 2
        signs = np.sign(points[:n, :2] - points[n : 2 * n, :2]).prod(axis=1)
        agree, ties, chance = int((signs > 0).sum()), int((signs == 0).sum()), (1 + tau) / 2
        count = min(max(round(n * chance), agree), agree + ties)
        low, high = clopper_pearson(count, n, threshold)
        return tested(
            "kendall-tau",
            binomial_two_sided(count, n, chance - grain, chance + grain),
            threshold,
            f"Kendall's τ of the first two coordinates is {2 * count / n - 1:.4f}, where the law "
            f"has {tau:.4f}",
            observed=2 * count / n - 1,
            expected=tau,
            interval=(2 * low - 1, 2 * high - 1),
        )

    def _figure(self) -> Figure:
        shown = self.points[:500, :2]
        shown = shown[np.isfinite(shown).all(axis=1)]
        dots = series("vectors", "dots", "observed", shown[:, 0], shown[:, 1])
        caption = f"The first {len(shown):,} vectors."
        return Figure("Vectors", caption, "coordinate 1", "coordinate 2", (dots,))
