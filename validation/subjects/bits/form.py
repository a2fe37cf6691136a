"""What kind of uniform draws these are, and the bits that each of them holds."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from ...core.arrays import Draws, Floats, Words
from ...core.errors import DrawcheckError
from ...laws.adapt import as_law
from ...laws.law import Law, integer_range
from ...laws.precision import Precision, infer_precision
from .naming import number
from .scale import Scale, binary_digits, find_scale, fitted
from .words import WordStream

# The form is read off this many draws.
_SAMPLE = 4096
# Fewer distinct values than this say nothing of how they are spaced.
_FEWEST_DISTINCT = 8
# Integers are held to a power of two unless such a source stops so far short less often than this.
_SHORT = 1e-8


@dataclass(frozen=True)
class WordFormat:
    words: WordStream
    law: Law
    # What the draws were taken to be, as in "31-bit integers".
    taken: str
    # The random bits that the battery may demand of a float.
    bits: int | None = None
    # Why draws of this form cannot pass, though they may fail.
    inconclusive: str | None = None


def _fractions(units: Floats, width: int) -> Words:
    """Whole numbers below 2**width, in the top bits. Impossible draws are the battery's to fail."""
    inside = np.clip(np.nan_to_num(units, copy=False), 0, 2.0**width - 1, out=units)
    return inside.astype(np.uint64) << np.uint64(64 - width)


def _span(draws: Draws, bits: int | None) -> tuple[int, int]:
    """The least integer of the range, and its width. One wild draw in 1,000 does not widen it."""
    ordered = np.sort(draws[:: max(1, draws.size // _SAMPLE)])
    least, most = (int(ordered[i]) for i in (ordered.size // 1000, -1 - ordered.size // 1000))
    if least < 0:
        width = bits or min(64, max(~least, most).bit_length() + 1)
        return -(2 ** (width - 1)), width
    if draws.min() == 1 and (top := int(draws.max())).bit_count() == 1 and most > top // 2 > 0:
        return 1, bits or top.bit_length() - 1
    return 0, bits or min(64, max(1, most.bit_length()))


def _other_range(draws: Draws, least: int, most: int) -> WordFormat:
    """Integers that stop short of a power of two, by design or by a fault."""
    margin = (most - least) // draws.size
    low, stop = least - margin, most + margin + 1
    width = min(53, (stop - low - 1).bit_length())
    words = WordStream(_fractions((draws - float(low)) * (2**width / (stop - low)), width), width)
    why = (
        f"Nothing else is wrong, but the integers run from {least:,} to {most:,}, which is not "
        "the range of a number of bits. If that is meant, divide them by their modulus; if it is "
        "not, say how many bits they should have with --bits."
    )
    taken = f"integers from {least:,} to {most:,}"
    return WordFormat(words, integer_range(f"uniform {taken}", low, stop), taken, inconclusive=why)


def _integers(draws: Draws, low: int, width: int, said: bool) -> WordFormat:
    least, most = int(draws.min()), int(draws.max())
    reached = min(1, (most - low + 1) / 2**width, (low + 2**width - least) / 2**width)
    if not said and least < most and reached**draws.size < _SHORT:
        return _other_range(draws, least, most)
    # Two's complement keeps a signed word's own bits.
    values = (draws.astype(np.uint64) - np.uint64(max(low, 0))) << np.uint64(64 - width)
    kind = "words" if width in (32, 64) else "integers"
    taken = f"{'signed ' if low < 0 else ''}{width}-bit {kind}{' from 1' if low == 1 else ''}"
    law = integer_range(f"uniform {taken}", low, low + 2**width)
    return WordFormat(WordStream(values, width, exact=True, whole=True), law, taken)


def _on_scale(units: Floats, scale: Scale) -> WordStream:
    # Dividing by 2**k − 1 or 2**k + 1 leaves the words as they were. Below 8 bits, a modulus such
    # as 6 or 10 is near a power of two by accident.
    width = round(math.log2(scale.modulus))
    if abs(scale.modulus - 2**width) <= (2 if width >= 8 else 0):
        whole = np.rint(units * scale.modulus - scale.phase)
        return WordStream(_fractions(whole, width), width, exact=True)
    width = scale.modulus.bit_length()
    return WordStream(_fractions(np.ldexp(units, width), width), width)


def _spacing(units: Floats) -> float:
    """The least gap between values, if some of them repeat."""
    gaps = np.diff(np.sort(units))
    return float(gaps[gaps > 0].min()) if (gaps == 0).any() and (gaps > 0).any() else 0.0


def _coarse_scale(sample: Floats, error: float) -> Scale | None:
    """The steps of a few values spread evenly from 0 to 1, as a die's faces over six are."""
    values = np.unique(sample)
    # The 1e-6 allows for a few roundings in float32.
    if values.size < 2 or np.abs(np.diff(values) - 1 / values.size).max() > 2 * error + 1e-6:
        return None
    return Scale(values.size, float(values[0] * values.size))


def _floats(units: Floats, precision: Precision, step: float, law: Law) -> WordFormat:
    """`step` is the gap between printed values near 1."""
    sample = units[:_SAMPLE]
    sample = sample[(sample >= 0) & (sample <= 1)]
    few = np.unique(sample).size < _FEWEST_DISTINCT
    # Floats below one half have finer digits, which rounding may have filled.
    digits = 53 if few else binary_digits(sample[sample >= 0.5])
    # Half a unit in the last decimal and binary places, the latter no less than a few roundings.
    error = step / 2 + 2.0 ** -min(digits + 1, 50)
    scale = (
        _coarse_scale(sample, error)
        if few
        else fitted(sample, 2**digits, 0) or find_scale(sample, error)
    )
    if scale:
        words, bits = _on_scale(units, scale), scale.modulus.bit_length() - 1
        taken = f"floats in steps of 1/{number(scale.modulus, bracket=True)}"
        if scale.modulus.bit_count() == 1:
            taken = f"floats of {bits} bits"
    else:
        width = max(1, min(digits, int(-math.log2(step or 2.0**-53))))
        words = WordStream(_fractions(np.ldexp(units, width), width), width)
        # Steps that the rounding hides are at most twice its own.
        bits = int(-math.log2(max(2 * step, 2.0 ** (1 - width))))
        taken = f"floats rounded to {precision if step > 2.0**-digits else f'{width} bits'}"
    # A factor such as 5.9604645e-8 spaces values evenly, though it is 1 over no whole number.
    if not (few or words.exact) and (spacing := _spacing(units)):
        bits = min(bits, int(-math.log2(spacing)))
    return WordFormat(words, law, taken, max(1, min(bits, precision.default_bits)))


def _leading(form: WordFormat, bits: int) -> WordFormat:
    """Floats with just the bits that the user vouches for."""
    words = form.words
    if bits < words.width:
        kept = words.values & np.uint64(2**64 - 2 ** (64 - bits))
        form = replace(form, taken=f"{form.taken}, read to {bits} bits")
        words = replace(words, values=kept, width=bits)
    return replace(form, words=words, bits=bits)


def _refuse_others(sample: Floats) -> None:
    # Up to 1% may be a uniform source's faults, which the checks report. More suggest another law.
    if np.count_nonzero((sample < 0) | (sample > 1)) > sample.size / 100:
        raise DrawcheckError(
            "`bits` is for uniform words, integers, or floats from 0 to 1, and these floats run "
            f"from {sample.min():.4g} to {sample.max():.4g}. For another law, use `check`"
        )


def read_form(draws: Draws, typed: bool, bits: int | None) -> WordFormat:
    """`typed` is false for text, and `bits` is what the user said."""
    if draws.dtype.kind != "f":
        return _integers(draws, *_span(draws, bits), said=bits is not None)
    precision = infer_precision(draws, typed)
    if precision.dtype == "float32" and (precision.digits or 0) >= 8:
        # Nine digits give each float32 back as it was, and eight give back most.
        precision = Precision("float32")
    with np.errstate(invalid="ignore", over="ignore"):
        units = draws.astype(float if precision.rounded else precision.dtype).astype(float)
    finite = units[np.isfinite(units)]
    low, size = 0, 1
    if finite.size and not (finite[:_SAMPLE] % 1).any():
        # Whole numbers that came as floats, as R's and JavaScript's do.
        low, width = _span(finite, bits)
        top = np.array([2.0**width - 1]) / 2 ** (low < 0)
        if width <= 53 and max(precision.step(top)[0], precision.ulp(top)[0]) <= 1:
            whole = np.clip(np.nan_to_num(units), -(2.0**62), 2.0**62).astype(np.int64)
            return _integers(whole, low, width, said=bits is not None)
        size = 2**width
        units = (units - float(low)) / float(size)
    else:
        _refuse_others(finite[:_SAMPLE])
    # The decimal step is read just below the top, since at 1 itself it may be ten times as wide.
    step = float(precision.step(np.array([0.99 * (low + size)]))[0]) / size
    form = _floats(units, precision, step, as_law(stats.uniform(float(low), float(size))))
    form = form if bits is None else _leading(form, bits)
    return replace(form, law=replace(form.law, name=f"uniform {form.taken}"))
