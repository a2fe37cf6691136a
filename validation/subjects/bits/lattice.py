"""The spectral test from output alone: hyperplanes on which successive draws lie.

If h·(u₁, …, u_t) is constant modulo 1, then h is all but orthogonal, modulo 1, to every stretch of
t differences between draws. Such an h makes a short vector in a lattice built from a few
stretches, where LLL finds it.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...battery.evidence import NotApplicable
from ...core.arrays import Words
from ...core.words import plural, round_up
from ..lcg.spectral import reduced
from .confirm import SHORTEST_SEARCH
from .naming import generator_of
from .planes import Planes, equation
from .words import Advice, BitOutcome, Meaning, WordStream

# Planes that hold in one dimension hold in all higher ones, so the steps may be wide.
_DIMENSIONS = (2, 3, 4, 5, 6, 8, 12, 16, 24, 32)
# Up to here the widest planes are always sought, as in the usual spectral test.
_FEW_DIMENSIONS = 8
# The low bits of a draw may come from another step or another generator, so fewer are tried too.
# Each number of bits has its dimension.
_COARSER = ((32, 24), (16, 32), (8, 16))
# With fewer, rounding to the bits of a draw is as wide as any gap between planes.
_FEWEST_BITS = 6
# Planes of the first strength are candidates, where chance gives about 1/√256. Those of the second
# are used to name the generator.
_CANDIDATE, _SURE = 0.35, 0.7
# The fewest stretches in a lattice. More leave fewer short vectors to chance, and slow LLL down.
_STRETCHES = 16


@dataclass(frozen=True)
class _PlaneSearch:
    """One reduction, for tuples of `dimension` draws that are each cut to `bits` bits."""

    dimension: int
    bits: int
    basis: list[list[int]]
    found: list[tuple[list[int], Planes]]

    @staticmethod
    def of(searched: Words, dimension: int, bits: int) -> "_PlaneSearch":
        steps = (np.diff(searched >> np.uint64(64 - bits)) & np.uint64(2**bits - 1)).tolist()
        stretches = max(dimension, _STRETCHES)
        unit = np.eye(dimension, dtype=int).tolist()
        basis = reduced([unit[j] + steps[j : j + stretches] for j in range(dimension)], 2**bits)
        normals = [row[:dimension] for row in basis[:dimension] if any(row[:dimension])]
        planes = [Planes.of(dict(enumerate(h[::-1])), searched) for h in normals]
        found = [(h, p) for h, p in zip(normals, planes, strict=True) if p.strength > _CANDIDATE]
        return _PlaneSearch(dimension, bits, basis, found)

    @property
    def shortest(self) -> float:
        """A length that the normal of any hyperplanes that hold the draws must reach.

        No lattice vector is shorter than the least Gram–Schmidt length of a basis. A normal h gives
        one whose other entries are within 2·Σ|h| of 0, since each difference is off by 2 at most.
        """
        least = np.abs(np.linalg.qr(np.array(self.basis, float).T).R.diagonal()).min()
        stretches = len(self.basis) - self.dimension
        return float(least) / math.sqrt(1 + 4 * self.dimension * stretches)


def _families(searched: Words, last: _PlaneSearch) -> tuple[list[Planes], str | None]:
    """The clearest families of planes in each dimension, and the generator that they identify."""
    candidates: list[Planes] = []
    generator = None
    for dimension in _DIMENSIONS[: _DIMENSIONS.index(last.dimension) + 1]:
        search = (
            last if dimension == last.dimension else _PlaneSearch.of(searched, dimension, last.bits)
        )
        candidates += [planes for _, planes in search.found]
        sure = [normal for normal, planes in search.found if planes.strength > _SURE]
        if not generator and len(sure) == dimension:
            generator = generator_of(sure)
        if generator and dimension >= _FEW_DIMENSIONS:
            break
    best = max(planes.strength for planes in candidates)
    # A lower share would admit wider planes that hold the draws less clearly.
    return [planes for planes in candidates if planes.strength > 0.8 * best], generator


# In bits of fineness. A million draws can fill a coarse grid. The birthday-spacings test fails a
# lattice of m points at about 16·m**(1/3) draws (L'Ecuyer and Simard), which is under 2**24 draws
# for m below 2**60.
_COARSE, _FINE = 20, 60


def _fineness(planes: Planes) -> float:
    """Planes d apart in t dimensions are as fine as a grid of d**-t points; this is in bits.

    Each dimension costs two bits more, so that the lowest wins unless a higher one is worse.
    """
    return len(planes.terms) * math.log2(4 / planes.distance)


def _meaning(planes: Planes, widest: Planes) -> Meaning:
    terms, gap = len(planes.terms), f"{planes.distance:.2g}"
    if _fineness(planes) < _COARSE:
        return Meaning(
            Advice.REPLACE,
            f"Planes {gap} apart leave much of the cube empty. That biases most simulations that "
            f"use these {terms} draws together.",
        )
    wider = f" (or {widest.distance:.2g} in {widest.span})" if widest.span > planes.span else ""
    return Meaning(
        Advice.SMALL_ONLY if _fineness(planes) < _FINE else Advice.HARMLESS,
        f"The lattice matters where a result depends on detail as fine as {gap} in {planes.span} "
        f"draws at once{wider}, as in counts of collisions or near neighbours, and wherever draws "
        "must be hard to predict. Plain averages seldom feel it.",
    )


def _outcome(words: WordStream, last: _PlaneSearch, check: str) -> BitOutcome:
    families, generator = _families(words.values[:SHORTEST_SEARCH], last)
    planes, widest = min(families, key=_fineness), max(families, key=lambda each: each.distance)
    relation = equation(planes.terms)
    if len(planes.terms) > 6:
        normal = ", ".join(str(planes.terms.get(lag, 0)) for lag in range(planes.span))
        relation = f"({normal})·(u[i], …, u[i−{planes.span - 1}])"
    claim = (
        f"any {planes.span} successive draws, taken as a point, lie on "
        f"{plural(planes.count, 'plane')}, {planes.distance:.2g} apart: {relation} is constant"
    )
    outcome = planes.confirmed(words.values, SHORTEST_SEARCH, check, claim)
    return replace(outcome, meaning=_meaning(planes, widest), cause=generator)


def find_planes(words: WordStream, dimension: int, check: str) -> BitOutcome | None:
    """Hyperplanes in up to this many dimensions, from one search and one confirmation."""
    search = _PlaneSearch.of(words.values[:SHORTEST_SEARCH], dimension, words.width)
    return _outcome(words, search, check) if search.found else None


def _ruled_out(widest: _PlaneSearch, narrow: _PlaneSearch) -> str | None:
    """What the bases prove. A lattice of N points has a normal no longer than √γ·N**(1/t).

    Here t is the dimension, and γ is Hermite's constant, which is at most 1 + t/4.
    """
    hermite = math.sqrt(1 + widest.dimension / 4)
    bits = max(int(s.dimension * math.log2(s.shortest / hermite)) for s in (widest, narrow))
    parts = []
    if (gap := 1 / narrow.shortest) < 0.5:
        apart = f"more than {round_up(gap):g} apart"
        parts += [f"hyperplanes {apart} in up to {narrow.dimension} dimensions"]
    if bits > widest.bits:
        parts += [f"the leading bits of any LCG with a modulus up to 2**{bits}"]
    return "; ".join(parts) or None


def lattice(words: WordStream) -> BitOutcome:
    if words.width < _FEWEST_BITS:
        raise NotApplicable(f"it takes {_FEWEST_BITS} bits a draw to place a point on a plane")
    searched, searches = words.values[:SHORTEST_SEARCH], []
    # Many bits reach far in fewer dimensions, and LLL is slower on them.
    whole = (words.width, 24 if words.width > 34 else 32)
    for bits, dimension in (whole, *(plan for plan in _COARSER if plan[0] < words.width - 2)):
        searches.append(_PlaneSearch.of(searched, dimension, bits))
        if searches[-1].found:
            return _outcome(words, searches[-1], "lattice")
    ruled_out = _ruled_out(searches[0], _PlaneSearch.of(searched, _FEW_DIMENSIONS, words.width))
    detail = f"no hyperplanes were found in up to {_DIMENSIONS[-1]} dimensions"
    return BitOutcome(1.0, detail, ruled_out=ruled_out, candidate=False)
