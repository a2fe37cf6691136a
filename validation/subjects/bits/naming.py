"""The recurrence that makes a lattice, and its name if it is well known."""

from ....generators.lcg import NAMED_LCGS

_TITLES = {
    "randu": "RANDU",
    "ansi_c": "the C standard's sample rand()",
    "msvc": "Microsoft C's rand()",
    "numerical_recipes": "the quick generator of Numerical Recipes",
    "java": "java.util.Random or drand48",
    "mmix": "Knuth's MMIX generator",
    "pcg_128": "PCG64's LCG without its output function",
}
# The multiplier and the modulus of each. Combined LCGs are, or are close to, one larger LCG.
_KNOWN = {_TITLES.get(name, name): (a, m) for name, (a, _, m) in NAMED_LCGS.items()} | {
    "Marsaglia's 69069 generator": (69069, 2**32),
    "Borland C's rand()": (22695477, 2**32),
    "Delphi's Random": (134775813, 2**32),
    "Visual Basic's Rnd": (1140671485, 2**24),
    "Cray's RANF": (44485709377909, 2**48),
    "Wichmann–Hill": (16555425264690, 30269 * 30307 * 30323),
    "L'Ecuyer's combined LCG of 1988": (1968402271571654650, 2147483563 * 2147483399),
}
# A combined generator has the lattice of one whose modulus is the product of its parts' moduli.
_KNOWN_MODULI = {4294967087 * 4294944443: "MRG32k3a"}
# One draw may take several steps, as Java's doubles take two.
_STEPS = (1, 2, 3, 4)


def _recurrence(normals: list[list[int]]) -> tuple[list[int], int] | None:
    """The multipliers, from lag 1 up, and the modulus whose relations have this basis.

    In Hermite's form, the relations of a recurrence of order k say that each of the first k states
    is a multiple of 1/m, and how each later one follows from those.
    """
    from flint import fmpz_mat

    rows = [[int(x) for x in row] for row in fmpz_mat([h[::-1] for h in normals]).hnf().tolist()]
    diagonal = [row[i] for i, row in enumerate(rows)]
    m, derived = diagonal[-1], diagonal.count(1)
    if m < 2 or not derived or set(diagonal[derived:]) != {m}:
        return None
    multipliers = [-k % m for k in rows[derived - 1][derived:]]
    states = [0] * (len(multipliers) - 1) + [1]
    while len(states) < len(normals):
        states.append(sum(a * x for a, x in zip(multipliers, states[::-1], strict=False)) % m)
    holds = all(sum(k * x for k, x in zip(h, states, strict=True)) % m == 0 for h in normals)
    # With one derived state alone there is nothing to check the multipliers against.
    return (multipliers, m) if holds and derived > 1 else None


def number(n: int, bracket: bool = False) -> str:
    """An integer as text: as in 2**31 − 1 if it is near a large power of two, else in digits."""
    power = (n + n // 2).bit_length() - 1
    rest = n - 2**power
    if power < 16 or abs(rest) > 1000:
        return str(n)
    text = f"2**{power}" + (f" {'−' if rest < 0 else '+'} {abs(rest)}" if rest else "")
    return f"({text})" if bracket and rest else text


def _lcg(a: int, m: int) -> str:
    for steps in _STEPS:
        for name, (multiplier, modulus) in _KNOWN.items():
            # Low bits that never change, or high ones that are never shown, shrink the modulus.
            if modulus % m == 0 and m >= min(modulus, 2**16) and pow(multiplier, steps, m) == a:
                pace = f", at {steps} steps a draw" if steps > 1 else ""
                return (
                    f"the lattice is that of {name}: an LCG with multiplier {multiplier} and "
                    f"modulus {number(modulus)}{pace}"
                )
    found = f"the lattice is that of an LCG with multiplier {a} and modulus {number(m)}"
    for base in (16, 32, 64):
        if (m + 1) % 2**base == 0 and (a << base) % m == 1 and m + 1 > 2**base:
            return f"{found}, which is a multiply-with-carry generator in base 2**{base}"
    return found


def generator_of(normals: list[list[int]]) -> str | None:
    """Words for the generator, from a basis of all the relations in one dimension."""
    if (recurrence := _recurrence(normals)) is None:
        return None
    multipliers, m = recurrence
    if len(multipliers) == 1:
        return _lcg(multipliers[0], m)
    terms = (f"{a}·x[i−{lag}]" for lag, a in enumerate(multipliers, 1) if a)
    name = _KNOWN_MODULI.get(m, "a multiple recursive generator")
    return f"the lattice is that of {name}: x[i] = {' + '.join(terms)} modulo {number(m)}"
