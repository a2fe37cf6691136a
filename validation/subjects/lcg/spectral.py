"""The spectral test: the lattice of an LCG's tuples, and its widest family of hyperplanes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from ....generators.lcg import LCG
from ...core.result import SpectralRow
from .period import after

Vector = tuple[int, ...]
# Hermite's constant γ_t to the power t, by dimension.
_HERMITE = {2: 4 / 3, 3: 2, 4: 4, 5: 8, 6: 64 / 3, 7: 64, 8: 256}
DIMENSIONS = tuple(_HERMITE)


def _inner(u: Sequence[int], v: Sequence[int]) -> int:
    return sum(x * y for x, y in zip(u, v, strict=True))


def reduced(rows: list[list[int]], modulus: int = 0) -> list[list[int]]:
    """A basis of the lattice of these rows that is short and nearly orthogonal (LLL).

    If there are more coordinates than rows, the further ones count only modulo `modulus`.
    """
    from flint import fmpz_mat

    size = len(rows[0])
    wraps = [[modulus * (i == j) for j in range(size)] for i in range(len(rows), size)]
    return [[int(x) for x in row] for row in fmpz_mat(rows + wraps).lll().tolist()]


def _gram_schmidt(basis: list[list[int]]) -> tuple[list[list[Fraction]], list[Fraction]]:
    """The coefficients μ, and the squared lengths of the orthogonalised vectors."""
    mu: list[list[Fraction]] = []
    squares: list[Fraction] = []
    for i, row in enumerate(basis):
        mu.append([])
        for j in range(i + 1):
            known = sum(mu[i][k] * mu[j][k] * squares[k] for k in range(j))
            rest = Fraction(_inner(row, basis[j])) - known
            if j < i:
                mu[i].append(rest / squares[j])
            else:
                squares.append(rest)
    return mu, squares


def shortest_vector(basis: list[list[int]]) -> Vector:
    """A shortest nonzero vector, by Fincke–Pohst enumeration in exact arithmetic.

    Ties go to the least Σ|h|, which has the fewest hyperplanes. It leads with a positive entry.
    """
    basis = reduced(basis)
    mu, squares = _gram_schmidt(basis)
    size = len(basis)
    weights, found = [0] * size, list[Vector]()
    limit = min(_inner(row, row) for row in basis)

    def descend(level: int, used: Fraction) -> None:
        nonlocal limit
        if level < 0:
            if used:
                limit = int(used)
                found.append(tuple(_inner(weights, column) for column in zip(*basis, strict=True)))
            return
        centre = -sum(weights[i] * mu[i][level] for i in range(level + 1, size))
        for weight, step in ((math.floor(centre), -1), (math.floor(centre) + 1, 1)):
            while (length := used + (weight - centre) ** 2 * squares[level]) <= limit:
                weights[level] = weight
                descend(level - 1, length)
                weight += step

    descend(size - 1, Fraction(0))
    # Both signs of each shortest vector are found.
    return max(found, key=lambda h: (-_inner(h, h), -sum(map(abs, h)), h))


def dual_basis(a: int, modulus: int, dimension: int) -> list[list[int]]:
    """A basis of the integer vectors h with h₁ + h₂·a + h₃·a² + … ≡ 0."""
    firsts = [modulus, *(-pow(a, i, modulus) for i in range(1, dimension))]
    return [[first, *(int(i == j) for j in range(1, dimension))] for i, first in enumerate(firsts)]


@dataclass(frozen=True)
class Lattice:
    """The states that a cycle is confined to: any of `shifts`, plus any multiple of `step`."""

    generator: LCG
    shifts: tuple[int, ...]
    step: int

    @classmethod
    def of(cls, generator: LCG, entry: int) -> "Lattice":
        """The smallest shifted lattice that holds the cycle through `entry`.

        Each difference between neighbours is a times the one before, so all share the same
        factor with m.
        """
        a, c, m = generator.a, generator.c, generator.m
        following = after(generator, entry)
        if c == 0 and m.bit_count() == 1 and a % 4 == 3 and following != entry:
            # The cycle fills only part of that lattice: it alternates between two coarser ones.
            step = math.gcd(after(generator, following) - entry, m)
            return cls(generator, (entry, following), step)
        return cls(generator, (entry,), math.gcd(following - entry, m))

    @property
    def modulus(self) -> int:
        """The number of points in the unit cube, in any dimension."""
        return len(self.shifts) * self.generator.m // self.step

    def tuple_from(self, x: int, dimension: int) -> list[int]:
        return [after(self.generator, x, i) for i in range(dimension)]

    def hyperplanes(self, h: Vector) -> int:
        """How many of the hyperplanes normal to h pass between the least and the greatest state."""
        m, step = self.generator.m, self.step
        # Without an increment 0 is a fixed point, and so lies on no longer cycle.
        low = min(x % step or (0 if self.generator.c else step) for x in self.shifts)
        high = max(x % step for x in self.shifts) + m - step
        least = sum(k * (low if k > 0 else high) for k in h)
        most = sum(k * (high if k > 0 else low) for k in h)
        offsets = {_inner(h, self.tuple_from(x, len(h))) % m for x in self.shifts}
        return sum((most - offset) // m - (least - 1 - offset) // m for offset in offsets)

    def row(self, dimension: int) -> SpectralRow:
        h = shortest_vector(dual_basis(self.generator.a, self.modulus, dimension))
        nu_squared = _inner(h, h)
        # The merit is ν over the most that any lattice of this density allows.
        merit = (nu_squared**dimension / self.modulus**2 / _HERMITE[dimension]) ** (0.5 / dimension)
        return SpectralRow(
            dimension,
            str(nu_squared),
            merit,
            # Many readers of JSON would round an integer above 2**53.
            tuple(k if abs(k) <= 2**53 else str(k) for k in h),
            1 / math.sqrt(nu_squared),
            str(self.hyperplanes(h)),
        )
