"""Records, lists and strings as rows of numbers, for a comparison.

Some first draws of both targets choose the columns. Each column is a function of one draw alone,
and a label's code is its hash, which is the same in every shard and favours neither target.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence, Set
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from enum import Enum
from itertools import chain
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Draws, Floats, Indices
from ..core.errors import DrawcheckError
from ..laws.joint.views import spread
from ..laws.labels import FEW_LABELS, Codes, as_text, field_name, spelled
from .records import Column, by_field, fields, is_missing, items, listed

# Integers that span more values than this are also compared by their residues, which are too fine
# for any cell to show. One that went through a float, for example, has lost its low bits.
_WIDE = 2**12
# The first shows steps of 2, 3 or 4 in a few hundred draws, and the second any fault of a byte.
_MODULI = (12, 256)
# A float holds whole numbers up to 2**53, and its last five bits are put down to rounding. Greater
# integers are counted from the least of them.
_LARGEST_EXACT = 2**48
# A dict with more keys than this is a list of pairs.
_MOST_FIELDS = 1024
# The places and the labels of a list that get a column each: in a draw or its fields, in an element
# of a list, and so on. Deeper lists have only their length.
_PLACES, _LABELS = (24, 4, 1), (32, 4, 1)
# Beyond these a draw is refused, which also ends the walk through one that holds itself.
_MOST_COLUMNS, _DEEPEST = 4096, 16

# Some first draws of each target, or one part of those draws.
Sides = Sequence[Column]


@dataclass(frozen=True)
class Form:
    """Columns of numbers, in which NaN stands for a value that a draw does not have."""

    # The name of each, and its codes if it holds labels.
    columns: list[tuple[str, Codes | None]]
    read: Callable[[Any], list[Floats]]


def _joined(forms: Sequence[Form], split: Callable[[Column], Sequence[Column]]) -> Form:
    """`split` gives each of the forms its values."""

    def read(values: Column) -> list[Floats]:
        return [x for form, own in zip(forms, split(values), strict=True) for x in form.read(own)]

    if len(columns := [column for form in forms for column in form.columns]) > _MOST_COLUMNS:
        raise _refusal("a draw", "has too many parts")
    return Form(columns, read)


def _refusal(name: str, why: str) -> DrawcheckError:
    return DrawcheckError(
        f"{name} {why}, so it cannot be compared. Return what matters about it as numbers, labels, "
        "lists or a dict of those, as in {'size': len(x), 'kind': x.kind}"
    )


def _floats(values: Column) -> Floats:
    try:
        return np.asarray(values, float)
    except TypeError:
        return np.array([None if is_missing(x) else x for x in values], float)


def residues(
    spans: ArrayLike, name: Callable[[int], str]
) -> Iterator[tuple[int, Indices, list[str]]]:
    """Each modulus, with the columns of integers that need it and the names of their residues."""
    wide = np.flatnonzero(np.asarray(spans) > _WIDE)[:_MOST_COLUMNS]
    for modulus in _MODULI if wide.size else ():
        yield modulus, wide, [f"{name(j) or 'the draws'} modulo {modulus}" for j in wide.tolist()]


def _numbers(name: str, present: Column) -> Form:
    plain = Form([(name, None)], lambda values: [_floats(values)])
    if not all(isinstance(x, Integral) for x in present):
        return plain
    least, most = int(min(present)), int(max(present))
    origin = least if max(-least, most) > _LARGEST_EXACT else 0
    moduli = {own: modulus for modulus, _, (own,) in residues([most - least], lambda j: name)}

    def read(values: Column) -> list[Floats]:
        exact = [
            int(x) if isinstance(x, Integral) else np.nan if is_missing(x) else x for x in values
        ]
        parts = [[x % modulus for x in exact] for modulus in moduli.values()]
        return list(map(_floats, [[x - origin for x in exact], *parts]))

    names = [f"{name or 'the draws'} less {origin:,}" if origin else name, *moduli]
    return Form([(each, None) for each in names], read) if origin or moduli else plain


def _times(name: str, spans: bool) -> Form:
    def read(values: Column) -> list[Floats]:
        import pandas as pd

        if spans:
            found = pd.to_timedelta(list(values))
        else:
            found = pd.to_datetime(list(values), utc=True) - pd.Timestamp(0, tz="UTC")
        return [np.asarray(found.total_seconds())]

    return Form([(f"{name or 'the time'} in seconds{' from 1970' * (not spans)}", None)], read)


def _labels(name: str) -> Form:
    codes = Codes(())
    return Form([(name, codes)], lambda values: [codes(listed(values)).astype(float)])


def _record(name: str, sides: Sides, keys: list[Hashable], depth: int, level: int) -> Form:
    def split(values: Column) -> list[Column]:
        found = by_field(values, keys)
        return [*found, [type(x).__name__ for x in listed(values)]] if mixed else found

    # Records of several classes may have the same fields.
    mixed = any(len(set(map(type, side))) > 1 for side in sides) or not keys
    own = zip(*(by_field(side, keys) for side in sides), strict=True)
    forms = [
        _form(field_name(name, key), part, depth, level + 1)
        for key, part in zip(keys, own, strict=True)
    ]
    return _joined(forms + [_labels(f"the type of {name or 'a draw'}")] * mixed, split)


def _elements(name: str, lists: list[list[Sequence[object]]], depth: int, level: int) -> Form:
    """What a list holds, wherever in it: three quantiles of numbers, and counts of labels."""
    sides = [list(chain.from_iterable(side)) for side in lists]
    inner = _form("", sides, depth + 1, level + 1)
    pilot = (Counter(x.tolist()) for x in inner.read([*chain.from_iterable(sides)]))
    common = [[code for code, _ in seen.most_common(_LABELS[depth])] for seen in pilot]
    names = []
    for (part, codes), labels in zip(inner.columns, common, strict=True):
        if codes:
            said = (f"{part} {codes.spell(int(code))}".strip() for code in labels)
            names += [f"the count of {each}" for each in said]
        else:
            names += [f"the {k} {part or 'element'}" for k in ("least", "middle", "greatest")]

    def read(values: Column) -> list[Floats]:
        size, found = len(values), list[Draws]()
        owners = np.repeat(np.arange(size), list(map(len, values)))
        flat = inner.read(list(chain.from_iterable(values)))
        for (_, codes), x, labels in zip(inner.columns, flat, common, strict=True):
            if codes:
                found += [np.bincount(owners, x == code, size) for code in labels]
                continue
            owner, x = owners[~np.isnan(x)], x[~np.isnan(x)]
            x, counts = np.append(x[np.lexsort((x, owner))], np.nan), np.bincount(owner, None, size)
            first = np.cumsum(counts) - counts
            found += [x[np.where(counts, first + k, -1)] for k in (0, counts // 2, counts - 1)]
        return found

    return Form([(f"{each} in {name or 'a draw'}", None) for each in names], read)


def _list(name: str, sides: Sides, depth: int, level: int) -> Form:
    def lists(values: Column) -> list[Sequence[object] | None]:
        found = [items(x) for x in listed(values)]
        for x, own in zip(listed(values), found, strict=True):
            if own is None and not is_missing(x):
                raise TypeError(f"{spelled(x)} is unlike the first draws")
        return found

    def at(values: Sequence[Sequence[object] | None], k: int) -> Column:
        return [x[k] if x and k < len(x) else None for x in values]

    def split(values: Column) -> list[Column]:
        own = lists(values)
        lengths = [None if x is None else len(x) for x in own]
        return [lengths, *(at(own, k) for k in places), [x or () for x in own]][: len(forms)]

    pilot = [[x for x in lists(side) if x is not None] for side in sides]
    lengths = sorted(len(x) for side in pilot for x in side)
    forms, places = [_numbers(f"the length of {name or 'a draw'}", [0])], []
    if depth < len(_PLACES) and lengths[-1]:
        # Places that most draws have, and the last one.
        places = spread(max(1, lengths[len(lengths) // 2]), _PLACES[depth]).tolist()
        places += [-1] * (lengths[0] < lengths[-1])
        for k in places:
            parts = [at(side, k) for side in pilot]
            forms.append(_form(field_name(name, k), parts, depth + 1, level + 1))
        # A row of mixed kinds is told by its places alone.
        kinds = {tuple(codes is None for _, codes in form.columns) for form in forms[1:]}
        if lengths[0] < lengths[-1] or len(kinds) == 1:
            forms.append(_elements(name, pilot, depth, level))
    return _joined(forms, split)


def _keys(present: Column) -> list[Hashable] | None:
    """The fields of these values, if they are records. If some have no names, all go by place."""
    records = [own for x in present if (own := fields(x)) is not None]
    if not records:
        return None
    if len(records) == len(present) and not any(type(x) is tuple for x in present):
        keys = list(dict.fromkeys(chain.from_iterable(records)))
        return keys if len(keys) <= _MOST_FIELDS else None
    others = [x for x in present if fields(x) is None]
    if any(isinstance(x, str | Set) or items(x) is None for x in others):
        return None
    sizes = set(map(len, records + others))
    return list(range(min(sizes))) if len(sizes) == 1 and min(sizes) <= FEW_LABELS else None


def _form(name: str, sides: Sides, depth: int, level: int) -> Form:
    """The part with this name lies within `depth` lists, and `level` lists or records."""
    present = [x for side in sides for x in side if not is_missing(x)]
    kinds = set(map(type, present))

    def all_are(*wanted: type) -> bool:
        return all(issubclass(kind, wanted) and not issubclass(kind, Enum) for kind in kinds)

    if level > _DEEPEST:
        raise _refusal(name, "is nested too deeply")
    if all_are(bool, np.bool_):
        return _labels(name)
    if all_are(date, np.datetime64) or all_are(timedelta, np.timedelta64):
        return _times(name, all_are(timedelta, np.timedelta64))
    if all_are(Real, Decimal, np.bool_):
        return _numbers(name, present)
    parts = None
    if (keys := _keys(present)) is not None:
        parts = _record(name, sides, keys, depth, level)
    elif all(not isinstance(x, str | bytes) and items(x) is not None for x in present):
        parts = _list(name, sides, depth, level)
    # A label that is made of floats may differ in its last bits, and others cannot be counted.
    if parts and not (all_are(tuple) and _are_plain(chain.from_iterable(present))):
        return parts
    plain = _are_plain(present) or not any(" at 0x" in repr(x) for x in present[:FEW_LABELS])
    tallies = [Counter(map(as_text, side)) for side in sides]
    # Good–Turing: the fraction of labels that came once is the chance that the next one is new.
    seldom = any(2 * list(each.values()).count(1) > each.total() > 1 for each in tallies)
    many = seldom or max(map(len, tallies)) > FEW_LABELS
    if all_are(str, bytes):
        if many and depth < len(_PLACES) and max(map(len, present)) > 1:
            parts = _list(name, sides, depth, level)
    elif parts and seldom:
        return parts
    elif seldom or not plain:
        found = " or ".join(sorted(kind.__name__ for kind in kinds))
        raise _refusal(name or "a draw", f"is of type {found}, and is no label that repeats")
    return _joined([_labels(name), parts], lambda x: [x, x]) if parts else _labels(name)


def _are_plain(values: Iterable[object]) -> bool:
    return all(isinstance(x, str | bytes | Integral | np.bool_ | Enum) for x in values)


def form_of(sides: Sides) -> Form:
    if any(len(side) and all(map(is_missing, side)) for side in sides):
        raise DrawcheckError("every draw is None or NaN; a sampler must return its draws")

    def bare(values: Column) -> Column:
        """A table of one column is that column."""
        own = listed(values)
        keys = list(fields(own[0]) or ()) if len(own) else []
        return by_field(own, keys)[0] if len(keys) == 1 else own

    if len({fields(side[0]) is None for side in sides if len(side)}) > 1:
        return _joined([_form("", list(map(bare, sides)), 0, 0)], lambda values: [bare(values)])
    form = _form("", sides, 0, 0)
    are_records = all(fields(side[0]) for side in sides if len(side))
    return form if are_records else _joined([form], lambda values: [listed(values)])
