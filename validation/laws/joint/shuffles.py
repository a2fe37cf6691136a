"""Statistics of a whole shuffle, with their exact laws when all orders are equally likely."""

import math

import numpy as np
from scipy import special

from ....generators._jit import kernel
from ...core.arrays import Floats, Ints
from .items import Items
from .views import Rows, Views, view

# More fixed points, successions or cycles than this have a probability below 1e-40.
_LARGEST_COUNT = 100
_FIXED, _CYCLES, _FIRST_CYCLE, _SUCCESSIONS, _ASCENTS, _IN_ORDER = range(6)


@kernel
def _statistics(items: Ints, places: Ints) -> Ints:
    rows, n = items.shape
    found, seen = np.zeros((rows, 6), np.int64), np.full(n, -1, np.int32)
    for i in range(rows):
        for j in range(n):
            found[i, _FIXED] += items[i, j] == j
            if j:
                found[i, _SUCCESSIONS] += items[i, j] == items[i, j - 1] + 1
                found[i, _ASCENTS] += items[i, j] > items[i, j - 1]
                found[i, _IN_ORDER] += places[i, j] > places[i, j - 1]
            found[i, _CYCLES] += seen[j] != i
            at = j
            while seen[at] != i:
                seen[at], at = i, items[i, at]
                found[i, _FIRST_CYCLE] += j == 0
    return found


def _deranged(sizes: Ints) -> Floats:
    """The probability that a shuffle of each size has no fixed point: a partial sum for 1/e."""
    # Past 30 terms, 1/k! is far below rounding.
    terms = np.arange(30)
    return np.cumsum((-1.0) ** terms / special.factorial(terms)).take(sizes, mode="clip")


def fixed_point_masses(n: int) -> Floats:
    count = np.arange(min(n, _LARGEST_COUNT) + 1)
    return np.asarray(_deranged(n - count) / special.factorial(count))


def succession_masses(n: int) -> Floats:
    """Of items directly before their successor. Glued into runs, they leave no succession."""
    count = np.arange(min(n - 1, _LARGEST_COUNT) + 1)
    runs = n - count
    return np.asarray((runs * _deranged(runs) + _deranged(runs - 1)) / n / special.factorial(count))


@kernel
def cycle_masses(n: int) -> Floats:
    """Of the number of cycles. Item i opens a new one with probability 1/i, independently."""
    masses = np.zeros(min(n, _LARGEST_COUNT) + 1)
    masses[0] = 1
    for i in range(1, n + 1):
        for count in range(masses.size - 1, 0, -1):
            masses[count] += (masses[count - 1] - masses[count]) / i
        masses[0] = 0
    return masses


@kernel
def ascent_masses(n: int) -> Floats:
    """The recurrence of the Eulerian numbers, within 12 standard deviations of the mean."""
    masses = np.zeros(n)
    masses[0] = 1
    for i in range(2, n + 1):
        width = 12 * math.sqrt(i / 12) + 2
        first = max(int(i / 2 - width), 0)
        for count in range(min(int(i / 2 + width), i - 1), max(first, 1) - 1, -1):
            masses[count] = ((count + 1) * masses[count] + (i - count) * masses[count - 1]) / i
        masses[max(first - 1, 0)] *= 0 if first else 1 / i
    return masses


def shuffle_views(law: Items) -> list[Views]:
    n = law.n

    def statistics(rows: Rows) -> Ints:
        return _statistics(law.items(rows), law.places(rows))

    def counted(check: str, name: str, masses: Floats, column: int) -> Views:
        def says(j: int, value: int) -> str:
            return f"{name} is {value:,}"

        return view(check, name, masses, lambda rows: rows.once(statistics)[:, column], says=says)

    def items_that(what: str, masses: Floats, column: int) -> Views:
        return counted("neighbours", f"the number of items that {what}", masses, column)

    def odd(rows: Rows) -> Ints:
        return (n - rows.once(statistics)[:, _CYCLES]) % 2

    def parity(j: int, value: int) -> str:
        return f"the order is an {('even', 'odd')[value]} number of swaps away from sorted"

    ascents, lengths = ascent_masses(n), np.append(0, np.ones(n))
    return [
        counted("cycles", "the number of items left in place", fixed_point_masses(n), _FIXED),
        counted("cycles", "the number of cycles", cycle_masses(n), _CYCLES),
        view("cycles", "the parity of the order", np.ones(2), odd, says=parity),
        counted("cycles", f"the length of the cycle of {law.item(0)}", lengths, _FIRST_CYCLE),
        items_that("precede a greater one", ascents, _ASCENTS),
        items_that("come somewhere before their successor", ascents, _IN_ORDER),
        items_that("come just before their successor", succession_masses(n), _SUCCESSIONS),
    ]
