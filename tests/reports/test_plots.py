import re
from xml.etree import ElementTree

import pytest
import sample_results as samples
from hypothesis import given, settings
from hypothesis import strategies as st

from drawcheck.reports.axes import fit_axis
from drawcheck.reports.marks import COLOURS, STYLES
from drawcheck.reports.plots import Gallery
from drawcheck.reports.tables import figure_values
from drawcheck.validation.core.result import Figure, Series

FINITE = st.floats(allow_nan=False, allow_infinity=False)


def axis(values, log=False):
    return fit_axis(values, (), log=log, margin=0.04, count=6)


def read(label):
    return float(label.replace("−", "-").replace(",", ""))


def drawn(*series, **options):
    return svg(Figure("title", "caption", "x", "y", series, **options))


def svg(figure):
    return ElementTree.fromstring(Gallery().svg(figure, standalone=True))


def words(picture):
    return [text.text for text in picture.findall(".//{*}text")]


def outlines(picture, colour):
    return [path.get("d") for path in picture.findall(f".//{{*}}path[@class='{colour}']")]


@pytest.mark.parametrize(
    ("low", "high", "log"),
    [
        (-4.0, 4.0, False),
        (1e9 - 0.001, 1e9 + 0.001, False),
        (-1e9 - 0.001, -1e9 + 0.001, False),
        (0.0, 4e18, False),
        (4e18, 4e18 + 2**22, False),
        (1e-300, 3e-300, False),
        (-1.7e308, 1.7e308, False),
        (1e-300, 1.0, True),
        (5e-324, 1e308, True),
        (0.5, 700.0, True),
        (3.0, 40.0, True),
        (3.0, 4.0, True),
    ],
)
def test_each_tick_stands_where_its_label_says(low, high, log):
    fitted = axis([low, high], log)
    way, _, size = fitted.remark.partition(" ")
    offset = {"minus": 1, "plus": -1}[way] * read(size) if way in ("minus", "plus") else 0
    ticks = [(at, label) for at, label in fitted.ticks if 0.04 <= at <= 0.96 or not log]
    assert len(ticks) >= 2
    for at, label in ticks:
        assert len(label) <= 9
        assert fitted.place(read(label) + offset) == pytest.approx(at, abs=2e-3)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.lists(FINITE, max_size=4), st.booleans())
def test_any_values_fall_inside_the_axis_in_order(values, log):
    fitted = axis(values, log)
    places = [fitted.place(value) for value in sorted(values)]
    assert places == sorted(places)
    assert all(0 <= at <= 1 for at in places + [at for at, _ in fitted.ticks])
    labels = [label for _, label in fitted.ticks]
    assert 0 < len(labels) == len(set(labels))


def test_a_zero_on_a_log_axis_has_its_own_row():
    fitted = axis([0.0, 1e-6, 0.5], log=True)
    assert (fitted.place(0.0), "0") in fitted.ticks
    assert fitted.place(0.0) < fitted.gap < fitted.place(1e-6)


def test_whole_numbers_get_whole_ticks():
    assert [label for _, label in axis([0, 1]).ticks] == ["0", "1"]


def test_a_point_is_drawn_at_its_ticks():
    picture = drawn(Series("", "points", "observed", (0.0, 10.0), (20.0, 30.0)))
    x, y, right, up = map(int, re.findall(r"(?<!h)-?\d+", outlines(picture, "c0")[0]))
    at = {text.text: text.attrib for text in picture.findall(".//{*}text")}
    assert (x, x + right) == (int(at["0"]["x"]), int(at["10"]["x"]))
    assert up == int(at["30"]["y"]) - int(at["20"]["y"]) < 0
    assert y == pytest.approx(int(at["20"]["y"]), abs=15)


def test_a_gap_breaks_a_line():
    line = Series("", "line", "observed", (1, 2, 3, 4, 5), (1, 2, None, 2, 1))
    assert outlines(drawn(line), "c0")[0].count("M") == 2


@pytest.mark.parametrize("style", STYLES)
def test_a_lone_value_is_drawn_and_no_value_is_said(style):
    x = (1.0, 2.0) if style == "steps" else (1.0,)
    assert outlines(drawn(Series("", style, "observed", x, (5.0,), (4.0,), (6.0,))), "c0")
    assert "no data" in words(drawn(Series("", style, "observed", x, (None,))))


VALUES = st.lists(st.none() | st.floats(), max_size=4).map(tuple)
SERIES = st.builds(
    Series, x=st.lists(FINITE, max_size=4).map(tuple), y=VALUES, low=VALUES, high=VALUES
)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.builds(Figure, series=st.lists(SERIES, max_size=3).map(tuple), y_log=st.booleans()))
def test_any_figure_gives_a_valid_picture_and_table(figure):
    for path in svg(figure).findall(".//{*}path"):
        assert re.fullmatch(r"[Mm][-\d MmlhvHVz]+", path.get("d"))
        assert not re.search(r"\d{5}", path.get("d"))
    table = figure_values(figure)
    assert all(len(column.cells) == len(table[0].cells) for column in table)


def test_eight_series_of_one_role_have_eight_colours_and_labels():
    picture = svg(samples.sweep())
    colours = {path.get("color") for path in picture.findall(".//{*}path[@stroke-width='4']")}
    assert len(colours) == 8
    assert {f"method {k}" for k in range(1, 9)} <= set(words(picture))


def luminance(colour):
    digits = colour[1:] if len(colour) == 7 else "".join(2 * digit for digit in colour[1:])
    linear = [((channel / 255 + 0.055) / 1.055) ** 2.4 for channel in bytes.fromhex(digits)]
    return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]


@pytest.mark.parametrize("theme", [0, 1])
def test_every_mark_has_the_contrast_that_wcag_asks_of_graphics(theme):
    for name in COLOURS.keys() - {"paper", "grid"}:
        dark, light = sorted(luminance(COLOURS[each][theme]) for each in (name, "paper"))
        assert (light + 0.05) / (dark + 0.05) >= 3, name


def test_labels_stay_text():
    label = "<b>$x^2$</b> & \x1b\ud800"
    picture = drawn(Series(label, "line", "observed", (1, 2), (1, 2)))
    assert r"<b>$x^2$</b> & \x1b\ud800" in words(picture)
