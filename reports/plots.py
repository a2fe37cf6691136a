"""Any `Figure` as a small SVG picture, drawn once for both the page and the Markdown.

The SVG is written here because matplotlib's is several times larger, which an audit's hundreds
of figures cannot afford, and cannot follow the reader's light or dark theme.
"""

import hashlib
import math
import textwrap
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from ..validation.core.result import Figure, Series
from . import marks
from .axes import Axis, fit_axis
from .display import visible
from .templating import render

IMAGE_FOLDER = "report-figures"
# The hexadecimal digits of a picture's digest that name it. At 64 bits, a collision is unlikely.
_NAME_DIGITS = 16
# The glob that matches every `image_name`.
IMAGE_PATTERN = "[0-9a-f]" * _NAME_DIGITS + ".svg"

# The width, the margin and a line of text. At three units to a pixel, integers are precise enough.
_WIDTH, _EDGE, _LINE = 1200, 14, 46
# The height of the data. A scatter plot is nearer to square, so that its patterns are not squashed.
_HEIGHT, _SCATTER_HEIGHT = 520, 760
# A generous width for one character: the font is the reader's.
_CHARACTER = 20
# The middle of a line of text is this far above its baseline: a third of plot.svg's font size.
_TEXT_MIDDLE = 12


class _Label(NamedTuple):
    x: int
    y: int
    words: str


@dataclass(frozen=True)
class _Frame:
    left: int
    right: int
    top: int
    bottom: int

    def x(self, fraction: float) -> int:
        return round(self.left + fraction * (self.right - self.left))

    def y(self, fraction: float) -> int:
        return round(self.bottom - fraction * (self.bottom - self.top))


def _finite(columns: Iterable[Iterable[float | None]]) -> list[float]:
    return [v for column in columns for v in column if v is not None and math.isfinite(v)]


def _axes(figure: Figure) -> tuple[Axis, Axis]:
    every = figure.series
    styles = {series.style for series in every}
    bounds = _finite(ends for series in every for ends in (series.low, series.high))
    if any(s.style == "bars" or (s.style == "steps" and s.role == "observed") for s in every):
        bounds.append(0.0)
    xs, ys = _finite(s.x for s in every), _finite(s.y for s in every)
    # Two or three lone points would otherwise sit at the very edges.
    margin = 0.2 if len(set(xs)) <= 3 and "line" not in styles else 0.035
    return (
        fit_axis(xs, (), log=figure.x_log, margin=margin, count=7),
        fit_axis(ys, bounds, log=figure.y_log, margin=0.04, count=6),
    )


def _wrapped(words: str, width: int) -> list[str]:
    return textwrap.wrap(visible(words), width // _CHARACTER, max_lines=2, placeholder="…")


def _title(words: str, axis: Axis) -> list[str]:
    """The remark may need a line of its own, and is never the part that is cut."""
    lines = _wrapped(words, _WIDTH - 2 * _EDGE)
    if not axis.remark:
        return lines
    if lines and (len(lines[-1]) + len(axis.remark) + 3) * _CHARACTER < _WIDTH:
        return [*lines[:-1], f"{lines[-1]} ({axis.remark})"]
    return [*lines, f"({axis.remark})"]


def _x_ticks(axis: Axis, frame: _Frame) -> list[_Label]:
    """Each label that has room beside the one before it."""
    ticks, free = [], 0
    for fraction, label in axis.ticks:
        half = len(label) * _CHARACTER // 2
        x = min(frame.x(fraction), _WIDTH - half)
        if x - half >= free:
            ticks.append(_Label(x, frame.bottom + _LINE, label))
            free = x + half + _CHARACTER
    return ticks


def _is_reference(series: Series, figure: Figure) -> bool:
    """Whether it is a flat reference for all of the data, and so runs from edge to edge."""
    if series.role == "observed" or series.style not in ("line", "band") or not series.x:
        return False
    flat = all(len(set(values)) <= 1 for values in (series.y, series.low, series.high))
    first, last = min(series.x), max(series.x)
    return flat and all(first <= x <= last for other in figure.series for x in other.x)


def _series(
    figure: Figure, pens: list[marks.Pen], x: Axis, y: Axis, frame: _Frame
) -> list[marks.Path]:
    def placed(
        values: Iterable[float | None], axis: Axis, unit: Callable[[float], int]
    ) -> list[int | None]:
        return [unit(axis.place(v)) if v is not None and math.isfinite(v) else None for v in values]

    base = frame.y(min(1.0, max(0.0, y.place(0.0))))
    paths = []
    for style, draw in marks.STYLES.items():
        for series, pen in zip(figure.series, pens, strict=True):
            if series.style == style:
                xs = placed(series.x, x, frame.x)
                ys, low, high = (placed(v, y, frame.y) for v in (series.y, series.low, series.high))
                if _is_reference(series, figure):
                    xs, ys, low, high = [frame.left, frame.right], ys * 2, low * 2, high * 2
                paths += draw(marks.Placed(xs, ys, low, high, base), pen)
    return paths


def _legend(figure: Figure, pens: list[marks.Pen], y: int) -> tuple[list[marks.Path], list[_Label]]:
    """Entries flow from left to right, from the baseline `y`."""
    entries = dict.fromkeys(
        (series.label, series.style, pen) for series, pen in zip(figure.series, pens, strict=True)
    )
    paths: list[marks.Path] = []
    texts: list[_Label] = []
    x, indent = _EDGE, marks.SWATCH + _EDGE
    for label, style, pen in entries:
        lines = _wrapped(label, _WIDTH - 2 * _EDGE - indent)
        if not lines:
            continue
        width = indent + max(map(len, lines)) * _CHARACTER
        if x > _EDGE and x + width > _WIDTH:
            x, y = _EDGE, texts[-1].y + _LINE
        paths += marks.swatch(style, pen, x, y - _TEXT_MIDDLE)
        texts += [_Label(x + indent, y + i * _LINE, line) for i, line in enumerate(lines)]
        x += width + 36 if len(lines) == 1 else _WIDTH
    return paths, texts


def _rules(x: Axis, y: Axis, frame: _Frame) -> list[marks.Path]:
    """The grid, the x axis with its ticks, and the breaks of log axes."""
    across, down = f"H{frame.right}", f"V{frame.top}"
    grid = "".join(f"M{frame.left} {frame.y(at)}{across}" for at, _ in y.ticks)
    ticks = "".join(f"M{frame.x(at)} {frame.bottom}v10" for at, _ in x.ticks)
    gaps = "" if y.gap is None else f"M{frame.left} {frame.y(y.gap)}{across}"
    gaps += "" if x.gap is None else f"M{frame.x(x.gap)} {frame.bottom}{down}"
    return [
        marks.Path("grid", grid, 3),
        marks.Path("soft", f"M{frame.left} {frame.bottom}{across}{ticks}", 2),
        marks.Path("soft", gaps, 2, dash="2 10"),
    ]


def _draw(figure: Figure) -> tuple[str, int]:
    """What goes inside the <svg> element, and its height. The small offsets are padding."""
    x, y = _axes(figure)
    y_title, x_title = _title(figure.y_label, y), _title(figure.x_label, x)
    top = _LINE * len(y_title) + 28
    height = _SCATTER_HEIGHT if any(series.style == "dots" for series in figure.series) else _HEIGHT
    left = _EDGE + 14 + _CHARACTER * max([3, *(len(label) for _, label in y.ticks)])
    frame = _Frame(left, _WIDTH - 2 * _EDGE, top, top + height)

    centred = _x_ticks(x, frame)
    below = frame.bottom + 2 * _LINE + 4
    centred += [_Label(_WIDTH // 2, below + i * _LINE, line) for i, line in enumerate(x_title)]
    if not _finite(v for s in figure.series for v in (s.y, s.low, s.high)):
        centred.append(_Label(frame.x(0.5), frame.y(0.5), "no data"))
    pens = marks.pens(figure.series)
    swatches, legend = _legend(figure, pens, below + len(x_title) * _LINE + 10)
    paths = [*_rules(x, y, frame), *_series(figure, pens, x, y, frame), *swatches]
    texts = {
        "start": [_Label(_EDGE, 40 + i * _LINE, line) for i, line in enumerate(y_title)] + legend,
        "middle": centred,
        "end": [_Label(left - 14, frame.y(at) + _TEXT_MIDDLE, label) for at, label in y.ticks],
    }
    body = render("plot.svg", paths=marks.merged(paths), texts=texts, colours=marks.COLOURS)
    return body, max([below, *(text.y for text in centred + legend)]) + 22


def dark_styles(scope: str, names: Iterable[str] = marks.COLOURS) -> str:
    """CSS for the pictures inside `scope` on a dark screen. The light colours are in the SVG."""
    rules = "".join(f"{scope} .{name}{{color:{marks.COLOURS[name][1]}}}" for name in names)
    return f"@media screen and (prefers-color-scheme:dark){{{rules}}}"


def image_name(content: bytes) -> str:
    """Named by its digest: no title becomes a path, and our own files can be recognised."""
    return f"{hashlib.sha256(content).hexdigest()[:_NAME_DIGITS]}.svg"


class Gallery:
    """Draws each figure once, and keeps the files that the Markdown links to."""

    def __init__(self) -> None:
        # Holding the figure keeps its id from being used again.
        self._drawn: dict[int, tuple[Figure, str, int]] = {}
        self.files: dict[str, str] = {}

    def svg(self, figure: Figure, *, standalone: bool = False) -> str:
        """The picture for a page that has `dark_styles`, or else with those of its own."""
        if id(figure) not in self._drawn:
            self._drawn[id(figure)] = figure, *_draw(figure)
        _, body, height = self._drawn[id(figure)]
        used = (name for name in marks.COLOURS if f'class="{name}"' in body)
        styles = dark_styles("svg", used) if standalone else ""
        size = {"width": _WIDTH, "height": height}
        return render("picture.svg", title=figure.title, body=body, styles=styles, **size)

    def link(self, figure: Figure) -> str:
        content = self.svg(figure, standalone=True)
        name = image_name(content.encode())
        self.files[name] = content
        return f"{IMAGE_FOLDER}/{name}"
