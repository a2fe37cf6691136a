"""The spectral test from output alone: hyperplanes on which successive draws lie.

If h·(u₁, …, u_t) is constant modulo 1, then h is all but orthogonal, modulo 1, to every stretch of
t differences between draws. Such an h makes a short vector in a lattice built from a few
stretches, where LLL finds it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...battery.evidence import NotApplicable
from ...core.words import plural, round_up
from ..lcg.spectral import reduced
from .confirm import confirm, room_to_search
from .naming import generator_of
from .planes import Planes, coefficient, confirmation, equation
from .words import HARMLESS, REPLACE, SMALL_ONLY, Fractions, Meaning, Seen, Words

SEARCHED = 256
_DIMENSIONS = (2, 3, 4, 5, 6, 8, 12, 16, 24, 32)
# The low bits of a draw may come from another step or another generator, so fewer are tried too.
# Each number of bits has its dimension.
_COARSER = ((32, 24), (16, 32), (8, 16))
_FEWEST_BITS = 6
_PROMISING, _SURE = 0.35, 0.7


@dataclass(frozen=True)
class _Search:
    """One reduction, for tuples of `dimension` draws that are each cut to `bits` bits."""

    dimension: int
    bits: int
    basis: list[list[int]]
    found: list[tuple[list[int], Planes]]

    @staticmethod
    def of(searched: Fractions, dimension: int, bits: int) -> "_Search":
        steps = (np.diff(searched >> np.uint64(64 - bits)) & np.uint64(2**bits - 1)).tolist()
        stretches = max(dimension, 16)
        unit = np.eye(dimension + stretches, dtype=int).tolist()
        rows = [unit[j][:dimension] + steps[j : j + stretches] for j in range(dimension)]
        basis = reduced(rows + [[k << bits for k in row] for row in unit[dimension:]])
        normals = [row[:dimension] for row in basis[:dimension] if any(row[:dimension])]
        planes = [Planes.of(dict(enumerate(h[::-1])), searched) for h in normals]
        found = [pair for pair in zip(normals, planes, strict=True) if pair[1].promise > _PROMISING]
        return _Search(dimension, bits, basis, found)

    @property
    def shortest(self) -> float:
        """A length that the normal of any hyperplanes that hold the draws must reach.

        No lattice vector is shorter than the least Gram–Schmidt length of a basis. A normal h gives
        one whose other entries are within 2·Σ|h| of 0, since each difference is off by 2 at most.
        """
        least = np.abs(np.linalg.qr(np.array(self.basis, float).T).R.diagonal()).min()
        stretches = len(self.basis) - self.dimension
        return float(least) / math.sqrt(1 + 4 * self.dimension * stretches)


def _rising(searched: Fractions, last: _Search) -> Iterator[_Search]:
    """Searches in the lower dimensions, up to the one that has found something."""
    for dimension in _DIMENSIONS[: _DIMENSIONS.index(last.dimension)]:
        yield _Search.of(searched, dimension, last.bits)
    yield last


def _families(searched: Fractions, last: _Search) -> tuple[list[Planes], str | None]:
    """The clearest families of planes in each dimension, and the generator that they betray."""
    candidates: list[Planes] = []
    generator = None
    for search in _rising(searched, last):
        candidates += [planes for _, planes in search.found]
        sure = [normal for normal, planes in search.found if planes.promise > _SURE]
        if not generator and len(sure) == search.dimension:
            generator = generator_of(sure)
        if generator and search.dimension >= 8:
            break
    best = max(planes.promise for planes in candidates)
    return [planes for planes in candidates if planes.promise > 0.8 * best], generator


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
            REPLACE,
            f"Planes {gap} apart leave much of the cube empty. That biases most simulations that "
            f"use these {terms} draws together.",
        )
    wider = f" (or {widest.distance:.2g} in {widest.span})" if widest.span > planes.span else ""
    return Meaning(
        SMALL_ONLY if _fineness(planes) < _FINE else HARMLESS,
        f"The lattice matters where a result depends on detail as fine as {gap} in {planes.span} "
        f"draws at once{wider}, as in counts of collisions or near neighbours, and wherever draws "
        "must be hard to predict. Plain averages seldom feel it.",
    )


def _seen(words: Words, last: _Search, check: str) -> Seen:
    families, generator = _families(words.values[:SEARCHED], last)
    planes, widest = min(families, key=_fineness), max(families, key=lambda each: each.distance)
    trial = confirm(planes, words.values, SEARCHED)
    relation = equation(planes.terms)
    if len(planes.terms) > 6:
        normal = ", ".join(str(planes.terms.get(lag, 0)) for lag in range(planes.span))
        relation = f"({normal})·(u[i], …, u[i−{planes.span - 1}])"
    detail = (
        f"any {planes.span} successive draws, taken as a point, lie on "
        f"{plural(planes.count, 'plane')}, {planes.distance:.2g} apart: {relation} is constant "
        f"modulo 1, and {confirmation(trial)}"
    )
    figure = planes.figure(words.values, SEARCHED, check)
    meaning = _meaning(planes, widest)
    return Seen(trial.p_value, detail, coefficient(trial), meaning, generator, figure, planes.span)


def find_planes(words: Words, dimension: int, check: str) -> Seen | None:
    """Hyperplanes in up to this many dimensions, from one search and one confirmation."""
    search = _Search.of(words.values[:SEARCHED], dimension, words.width)
    return _seen(words, search, check) if search.found else None


def _ruled_out(widest: _Search, narrow: _Search) -> str | None:
    """What the bases prove. A lattice of N points has a normal no longer than √γ·N**(1/t)."""
    hermite = math.sqrt(1 + widest.dimension / 4)
    bits = max(int(s.dimension * math.log2(s.shortest / hermite)) for s in (widest, narrow))
    parts = []
    if (gap := 1 / narrow.shortest) < 0.5:
        parts += [f"hyperplanes more than {round_up(gap):g} apart in up to 8 dimensions"]
    if bits > widest.bits:
        parts += [f"the leading bits of any LCG with a modulus up to 2**{bits}"]
    return "; ".join(parts) or None


def lattice(words: Words) -> Seen:
    room_to_search(words.values)
    if words.width < _FEWEST_BITS:
        raise NotApplicable(f"it takes {_FEWEST_BITS} bits a draw to place a point on a plane")
    searched, searches = words.values[:SEARCHED], []
    # Many bits reach far in fewer dimensions, and LLL is slower on them.
    whole = (words.width, 24 if words.width > 34 else 32)
    for bits, dimension in (whole, *(plan for plan in _COARSER if plan[0] < words.width - 2)):
        searches.append(_Search.of(searched, dimension, bits))
        if searches[-1].found:
            return _seen(words, searches[-1], "lattice")
    ruled_out = _ruled_out(searches[0], _Search.of(searched, 8, words.width))
    detail = f"no hyperplanes were found in up to {_DIMENSIONS[-1]} dimensions"
    return Seen(1.0, detail, ruled_out=ruled_out, candidate=False)
