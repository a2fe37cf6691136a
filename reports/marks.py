"""The marks of one series, as SVG paths.

Lengths are whole units, three to a pixel. Sizes and opacities trade the visibility of one mark
against how much it hides of the others.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

from ..validation.core.result import Series

Point = tuple[int, int]

# Light and dark forms of each colour. The numbered ones go to series in turn.
COLOURS = {
    "ink": ("#1f2933", "#e4e8ed"),
    "soft": ("#56616e", "#a3adba"),
    "grid": ("#e4e8ec", "#2b323b"),
    "paper": ("#fff", "#14181d"),
    "c0": ("#1f6fb8", "#62aef2"),
    "c1": ("#d1620a", "#f5a04f"),
    "c2": ("#0b8a65", "#45cca0"),
    "c3": ("#b8458f", "#ea8cc8"),
    "c4": ("#6a4fc4", "#ad9bf7"),
    "c5": ("#917800", "#dcc648"),
    "c6": ("#c22f36", "#f77c7c"),
    "c7": ("#0993ab", "#62dcea"),
}
_NUMBERED = 8
# Shapes and dashes tell series apart in grey print. The first shape is a bare, round line end.
_SHAPES = (
    "h0",
    "m-11-11h22v22h-22z",
    "m0-14l13 23h-26z",
    "m0-14l14 14-14 14-14-14z",
    "m0 14l13-23h-26z",
    "m-10-10l20 20m0-20l-20 20",
    "m-12 0h24m-12-12v24",
)
_RING = "m-10-24h20l14 14v20l-14 14h-20l-14-14v-20z"
_DASHES = {"approximation": "2 11", "limit": "14 12"}
# With more points than these, a line has no markers, markers shrink, and dots shrink.
_MARKED_LINE, _LARGE_MARKERS, _LARGE_DOTS = 24, 40, 300
# The width of a series' sample in the legend.
SWATCH = 48


@dataclass(frozen=True)
class Pen:
    """How one series is drawn."""

    colour: str
    shape: str = _SHAPES[0]
    dash: str = ""
    shares_role: bool = False


@dataclass(frozen=True)
class Path:
    colour: str
    outline: str
    width: int = 0
    fill: float = 0
    dash: str = ""


def merged(paths: Iterable[Path]) -> list[Path]:
    """One path for each way of painting, which keeps the picture small."""
    outlines: dict[Path, str] = {}
    for path in paths:
        if path.outline:
            paint = replace(path, outline="")
            outlines[paint] = outlines.get(paint, "") + path.outline
    return [replace(paint, outline=outline) for paint, outline in outlines.items()]


def pens(every: Sequence[Series]) -> list[Pen]:
    """A pen for each series. Those that share a role and a label are parts of one thing."""
    things = list(dict.fromkeys((series.role, series.label) for series in every))
    roles = [role for role, _ in things]
    chosen: dict[tuple[str, str], Pen] = {}
    turn = 0
    for role, label in sorted(things, key=lambda thing: thing[0] != "observed"):
        shares_role = roles.count(role) > 1
        dash = "22 10" if role == "expected" and shares_role else _DASHES.get(role, "")
        if role == "fault":
            pen = Pen("c6", _RING, "14 12")
        elif role in ("expected", "limit") and not shares_role:
            pen = Pen("ink" if role == "expected" else "soft", _SHAPES[-1], dash)
        else:
            pen = Pen(f"c{turn % _NUMBERED}", _SHAPES[turn % len(_SHAPES)], dash, shares_role)
            turn += 1
        chosen[role, label] = pen
    return [chosen[series.role, series.label] for series in every]


def _trace(points: Sequence[Point]) -> str:
    """Relative moves are the shortest way to write a curve."""
    moves = " ".join(f"{x - a} {y - b}" for (a, b), (x, y) in pairwise(points) if (a, b) != (x, y))
    return f"M{points[0][0]} {points[0][1]}l{moves or '0 0'}".replace(" -", "-")


def _scatter(points: Iterable[Point]) -> str:
    moves = pairwise([(0, 0), *sorted(set(points))])
    outline = "".join(f"m{x - a} {y - b}h0" for (a, b), (x, y) in moves)
    return outline.replace(" -", "-").replace("m", "M", 1)


def _markers(points: Sequence[Point], pen: Pen) -> Path:
    if pen.shape == _SHAPES[0]:
        return Path(pen.colour, _scatter(points), 16 if len(points) <= _LARGE_MARKERS else 11)
    # Hollow, so that a point of another series in the same place still shows.
    return Path(pen.colour, "".join(f"M{x} {y}{pen.shape}" for x, y in points), 4)


def _runs(*columns: Sequence[int | None]) -> Iterator[list[tuple[int, ...]]]:
    """The stretches of rows that have no gap."""
    for whole, rows in groupby(zip(*columns, strict=False), lambda row: None not in row):
        if whole:
            yield [tuple(value for value in row if value is not None) for row in rows]


@dataclass(frozen=True)
class Placed:
    """A series in the units of the picture. `base` is where its bars stand."""

    x: Sequence[int | None]
    y: Sequence[int | None]
    low: Sequence[int | None]
    high: Sequence[int | None]
    base: int

    def curves(self) -> list[list[Point]]:
        return [[(x, y) for x, y in run] for run in _runs(self.x, self.y)]

    def points(self) -> list[Point]:
        return [point for curve in self.curves() for point in curve]


def _error_bars(at: Placed, pen: Pen) -> Path:
    rows = (row for run in _runs(at.x, at.low, at.high) for row in run)
    return Path(pen.colour, "".join(f"M{x - 7} {a}h14h-7V{b}h-7h14" for x, a, b in rows), 3)


def _line(at: Placed, pen: Pen) -> list[Path]:
    curves = at.curves()
    line = Path(pen.colour, "".join(map(_trace, curves)), 4, dash=pen.dash)
    few = pen.shares_role and not pen.dash and len(at.x) <= _MARKED_LINE
    marked = [point for curve in curves if few or len(set(curve)) == 1 for point in curve]
    return [line, _markers(marked, pen), _error_bars(at, pen)]


def _steps(at: Placed, pen: Pen) -> list[Path]:
    outline = ""
    filled = pen.colour == "c0" and not pen.shares_role
    for run in _runs(at.x, at.x[1:], at.y):
        start = at.base if filled else run[0][2]
        outline += f"M{run[0][0]} {start}"
        for (_, _, before), (left, right, y) in pairwise([(0, 0, start), *run]):
            outline += f"v{y - before}h{right - left}"
        outline += f"V{at.base}" if filled else ""
    return [Path(pen.colour, outline, 3, 0.25 if filled else 0, pen.dash)]


def _bars(at: Placed, pen: Pen) -> list[Path]:
    points = at.points()
    gap = min((b - a for a, b in pairwise(sorted({x for x, _ in points}))), default=math.inf)
    # Bars fill 72% of the space between them, unless that is very wide.
    half = max(1, int(min(0.36 * gap, 28)))
    outline = "".join(f"M{x - half} {at.base}V{y}h{2 * half}V{at.base}" for x, y in points)
    return [Path(pen.colour, outline, 2, 0.3 if pen.shares_role else 0.5), _error_bars(at, pen)]


def _points(at: Placed, pen: Pen) -> list[Path]:
    return [_error_bars(at, pen), _markers(at.points(), pen)]


def _dots(at: Placed, pen: Pen) -> list[Path]:
    return [Path(pen.colour, _scatter(at.points()), 6 if len(at.x) > _LARGE_DOTS else 9)]


def _band(at: Placed, pen: Pen) -> list[Path]:
    outline = ""
    for run in _runs(at.x, at.low, at.high):
        if len(run) == 1:
            run = [(run[0][0] + side, *run[0][1:]) for side in (-14, 14)]
        corners = [(x, low) for x, low, _ in run] + [(x, high) for x, _, high in reversed(run)]
        outline += f"{_trace(corners)}z"
    return [Path(pen.colour, outline, fill=0.18)]


# In the order of drawing, so that nothing hides a thinner mark.
STYLES: dict[str, Callable[[Placed, Pen], list[Path]]] = {
    "band": _band,
    "bars": _bars,
    "steps": _steps,
    "dots": _dots,
    "line": _line,
    "points": _points,
}


def swatch(style: str, pen: Pen, x: int, y: int) -> list[Path]:
    """A sample of the series for the legend, starting at `x` and centred on `y`."""
    middle = x + SWATCH // 2
    if style in ("points", "dots"):
        return STYLES[style](Placed([middle], [y], [], [], y), pen)
    if style == "line":
        line = Path(pen.colour, f"M{x} {y}h{SWATCH}", 4, dash=pen.dash)
        return [line, _markers([(middle, y)] if pen.shares_role and not pen.dash else [], pen)]
    if style == "band":
        return _band(Placed([x, x + SWATCH], [], [y + 12] * 2, [y - 12] * 2, y), pen)
    xs = [x, x + SWATCH] if style == "steps" else [x + 18]
    return STYLES[style](Placed(xs, [y - 10], [], [], y + 12), pen)
