"""A law of labels with weights. Its axis is the rank of a label, the likeliest first.

Errors that go with the weight, such as a dropped tail or a wrong temperature, add up along it.
"""

import hashlib
import unicodedata
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np

from ..core.arrays import Draws, Floats, Indices, Ints, Mask
from ..core.errors import DrawcheckError
from .law import TableLaw, table_law

NOTE = "Where a check speaks of a tail, or of high draws, it means the rarest labels."
# Up to so many labels each have a cell of their own in a comparison.
FEW_LABELS = 64
# The spellings of so many unlisted labels are kept for messages.
_MOST_UNLISTED = 2**14
# Two of 10,000 labels share a hash in 3 vocabularies of a million, and a float has bits to spare.
_HASH_BITS = 44

_Weights = Mapping[Any, float]


def spelled(label: object) -> str:
    return f"{label.item() if isinstance(label, np.generic) else label!r:.60}"


def as_text(label: object) -> str:
    """Text that is the same for equal labels, in any process."""
    label = label.item() if isinstance(label, np.generic) else label
    if isinstance(label, tuple | frozenset):
        parts = list(map(as_text, label))
        return repr(parts if isinstance(label, tuple) else sorted(parts))
    if isinstance(label, bool) or (isinstance(label, float) and label.is_integer()):
        return str(int(label))
    if isinstance(label, Enum) and isinstance(label, str | int):
        return str(label.value)
    text = str(label)
    return "None" if text in ("nan", "<NA>", "NaT") and not isinstance(label, str) else text


def field_name(record: str, key: Hashable) -> str:
    """As in "age", "home.town" and "element [2]"."""
    if isinstance(key, str):
        return f"{record}.{key}" if record else key
    return f"{record or 'element '}[{spelled(key)}]"


def _spellings(label: Hashable) -> list[str]:
    """Other ways in which a file may hold a label."""
    if isinstance(label, bool | np.bool_):
        return [str(label).upper(), str(label).lower(), str(label)[0], str(int(label))]
    if isinstance(label, Enum):
        return [label.name, str(label.value)]
    if label is None:
        return ["", "null", "NULL", "NA"]
    return [unicodedata.normalize(form, str(label)) for form in ("NFC", "NFD")]


class Codes:
    """Numbers for labels: each one's place in a list, or a negative one if it is not there."""

    def __init__(self, labels: Iterable[Hashable]) -> None:
        self.labels = list(labels)
        self._codes = {label: code for code, label in enumerate(self.labels)}
        # The spellings of some labels that are not in the list, by their codes.
        self.strangers: dict[int, str] = {}

    def __call__(self, labels: Sequence[Hashable] | Draws) -> Draws:
        return self._looked_up(labels, self._codes)

    def of_text(self, cells: Sequence[str]) -> Ints:
        """For labels as a file holds them."""
        return self._looked_up(cells, self._texts)

    @cached_property
    def _texts(self) -> dict[Hashable, int]:
        others = {text: code for x, code in self._codes.items() for text in _spellings(x)}
        return others | {str(label): code for label, code in self._codes.items()} | self._codes

    def _looked_up(self, labels: Sequence[Hashable] | Draws, known: dict[Hashable, int]) -> Ints:
        codes = np.fromiter(map(known.get, labels, repeat(-1)), np.int64, len(labels))
        unknown = [labels[i] for i in np.flatnonzero(codes < 0).tolist()]
        hashes = {label: self._unlisted_code(label) for label in dict.fromkeys(unknown)}
        codes[codes < 0] = [hashes[label] for label in unknown]
        return codes

    def _unlisted_code(self, label: Hashable) -> int:
        """A hash, since every process must give the label the same code."""
        digest = hashlib.blake2b(as_text(label).encode(errors="surrogatepass"), digest_size=8)
        code: int = -1 - int.from_bytes(digest.digest()) % 2**_HASH_BITS
        if len(self.strangers) < _MOST_UNLISTED:
            self.strangers.setdefault(code, spelled(label))
        return code

    def spell(self, code: int) -> str:
        if code >= 0:
            return spelled(self.labels[code])
        return self.strangers.get(code, "a label that is not listed")


class RowCodes(Codes):
    """For draws of this shape, of which the `coded` elements are labels and the others numbers."""

    def __init__(self, labels: Iterable[Hashable], coded: Mask) -> None:
        super().__init__(labels)
        self.coded = coded

    def __call__(self, labels: Sequence[Hashable] | Draws) -> Draws:
        coded = self.coded.ravel()
        try:
            rows = np.array(labels, object).reshape(len(labels), coded.size)
            found = np.empty(rows.shape, np.int64 if coded.all() else float)
            found[:, ~coded] = rows[:, ~coded]
        except ValueError:
            raise TypeError(
                f"a draw needs {coded.size:,} elements, with a number wherever the law has one"
            ) from None
        found[:, coded] = super().__call__(rows[:, coded].ravel().tolist()).reshape(len(rows), -1)
        return found.reshape(-1, *self.coded.shape)


@dataclass(frozen=True, kw_only=True)
class LabelLaw(TableLaw):
    """`values` are the labels that have weight if all are numbers, and else their codes."""

    # The rank of each of `values`, and the label of each rank as it is written.
    ranks: Indices = field(repr=False)
    labels: Draws = field(repr=False)
    codes: Codes | None = field(repr=False)

    def encode(self, draws: Draws) -> tuple[Draws, Mask | None]:
        size = self.values.size
        if draws.dtype.kind == self.values.dtype.kind == "i" and (
            int(self.values[-1]) - int(self.values[0]) == size - 1
        ):
            # No search is needed in a run of whole numbers.
            listed = np.clip(draws, self.values[0], self.values[-1])
            unlisted = listed != draws
            return self.ranks[listed - self.values[0]], unlisted if unlisted.any() else None
        places, outside = super().encode(draws)
        return self.ranks[places], outside

    def decode(self, points: Draws) -> Floats:
        return np.asarray(points, float)

    def show(self, point: float, scale: float) -> str:
        return self.spell(self.labels[int(point)].item())

    def spell(self, draw: int | float) -> str:
        return self.codes.spell(int(draw)) if self.codes else str(draw)

    def stretch(self, first: float, last: float) -> str | None:
        first, last = max(int(first), 0), int(last)
        ends, count = [self.show(end, 1) for end in (first, last)], last - first + 1
        if count <= 2:
            return f"equal to {' or '.join(ends[:count])}"
        if first == 0 or last == self.high:
            kind = "rarest" if first else "likeliest"
            return f"among the {count:,} {kind} labels ({ends[0]} to {ends[1]})"
        return f"among the {count:,} labels that rank from {ends[0]} to {ends[1]}"


def _weights(law: _Weights) -> Floats:
    def weight(label: Hashable, given: float) -> float:
        try:
            if not isinstance(given, str | bytes) and 0 <= float(given) < np.inf:
                return float(given)
        except (TypeError, ValueError, OverflowError, RuntimeError):
            pass
        raise DrawcheckError(
            f"the weight of {spelled(label)} is {spelled(given)}: it must be a number, 0 or more"
        )

    weights = np.fromiter(map(weight, law, law.values()), float, len(law))
    if not weights.any():
        raise DrawcheckError("a law of labels needs a label whose weight is above 0")
    return np.asarray(weights / weights.max())


def _as_numbers(labels: list[Hashable]) -> Draws | None:
    """The labels as an array, if it holds them exactly."""
    kinds = set(map(type, labels))
    if not all(issubclass(k, int | float | np.integer | np.floating) for k in kinds):
        return None
    numbers = np.array(labels)
    # An enum's members and True have names, which a failure should use.
    named = any(issubclass(kind, int) and kind is not int for kind in kinds)
    if named or numbers.dtype.kind not in "if" or not np.isfinite(numbers).all():
        return None
    numbers = numbers.astype(np.int64 if numbers.dtype.kind == "i" else float)
    return numbers if numbers.tolist() == labels else None


def _name(law: _Weights) -> str:
    pairs = (f"{spelled(label)}: {float(weight):g}" for label, weight in law.items())
    if len(law) <= 20 and len(text := f"{{{', '.join(pairs)}}}") <= 200:
        return text
    return f"the weights of {len(law):,} labels"


def label_law(law: _Weights, name: str | None = None, codes: Codes | None = None) -> LabelLaw:
    """`codes` is for the elements of a batch, which share theirs."""
    weights, values = _weights(law), None if codes else _as_numbers(list(law))
    if values is None:
        codes = codes or Codes(law)
        values = Codes.__call__(codes, list(law))
    order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
    by_rank = table_law(name or _name(law), np.arange(order.size), weights[order], law)
    ranks = np.argsort(values[order])
    fields = vars(replace(by_rank, values=values[order][ranks]))
    return LabelLaw(**fields, ranks=ranks, labels=values[order], codes=codes)


def sharing_codes(laws: list[Any]) -> list[Any]:
    """A batch's laws, with one set of codes for all its labels, unless all of those are numbers."""
    table = np.array(laws, object)
    coded = np.array([isinstance(law, LabelLaw) for law in table.flat]).reshape(table.shape)
    labelled = {id(law.origin): law for law in table[coded]}
    if not any(law.codes for law in labelled.values()):
        return laws
    codes = RowCodes(dict.fromkeys(x for law in labelled.values() for x in law.origin), coded)
    shared = {key: label_law(law.origin, law.name, codes) for key, law in labelled.items()}
    table[coded] = [shared[id(law.origin)] for law in table[coded]]
    return list(table.tolist())


def codes_of(law: object) -> Codes | None:
    """The codes that turn the draws of a law, or of a list of laws, into numbers."""
    laws = np.array(law, object).flat if isinstance(law, list) else [law]
    return next((each.codes for each in laws if isinstance(each, LabelLaw) and each.codes), None)
