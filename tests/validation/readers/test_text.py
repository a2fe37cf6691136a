import io
import json
import tracemalloc
from fractions import Fraction
from math import inf, nan

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from drawcheck.validation.core.errors import DrawcheckError
from drawcheck.validation.readers.formats import read_draws
from drawcheck.validation.readers.reading import Reading

X = [0.5, -1.25, 3.75]
MANY = np.random.default_rng(1).normal(size=300).tolist()


def lines(values, form="{!r}"):
    return "".join(form.format(value, i=i) + "\n" for i, value in enumerate(values, 1))


SAME_THREE = [
    "0.5\n-1.25\n3.75",
    "0.5\r-1.25\r3.75\r\x1a",
    "x\r\n0.5\r\n\r\n-1.25\r\n3.75\r\n\r\n",
    "Normal draws, seed 42\n\n# by hand\nvalue\n0.5\n# more\n-1.25\n3.75\n",
    "1000 normal draws\n2024-01-05\nN(0,1)\n0.5\n-1.25\n3.75\n",
    "  0.5 -1.25\n 3.75\n",
    "0.5\t-1.25\t3.75\t\n",
    "0.5,-1.25,3.75",
    "draws\n0.5, -1.25, 3.75,\n",
    "0.5,\n-1.25,\n3.75,\n",
    "0,5;-1,25;3,75\n",
    "x\n5,0e-1\n-1,25\n3,75\n",
    "0,5 -1,25 3,75\n",
    '"0,5"\n"-1,25"\n"3,75"\n',
    "sep=;\nid;Wert\n1;0,5\n2;-1,25\n;\n3;3,75\n",
    '"","x"\n"1",0.5\n"2",-1.25\n"3",3.75\n',
    '"","x"\n"17",0.5\n"4",-1.25\n"9",3.75\n',
    '"";"x"\n"1";0,5\n"2";-1,25\n"3";3,75\n',
    '"x"\n"1" 0.5\n"2" -1.25\n"3" 3.75\n',
    '"x"\n"1" 0,5\n"2" -1,25\n"3" 3,75\n',
    '"x"\n"1",0.5\n"2",-1.25\n"3",3.75\n',
    '"7" 0.5\n"2" -1.25\n"3" 3.75\n',
    "      x\n1  0.50\n2 -1.25\n3  3.75\n",
    "      [,1]\n[1,]  0.50\n[2,] -1.25\n[3,]  3.75\n",
    "> rnorm(3)\n[1]  0.50 -1.25\n[3]  3.75\n",
    '[1] "starting"\n[1] 0.5\n[1] -1.25\n[1] 3.75\n',
    "0\n0.5\n-1.25\n3.75\n",
    ",0\n0,0.5\n1,-1.25\n2,3.75\n",
    "      0\n0  0.50\n1 -1.25\n2  3.75\n",
    "Title,,\nname,x,day\na,0.5,2024-01-01\nb,-1.25,2024-01-02\nc,3.75,2024-01-03\n",
    'name,x\n"a,\n1",0.5\n"say ""b""" ,-1.25\n#3,3.75\n',
    "| x |\n|---|\n| 0.5 |\n| -1.25 |\n| 3.75 |\n",
    "[0.5, -1.25, 3.75]",
    '[\n  "0.5",\n  -1.25,\n  3.75\n]\n',
    "[[0.5], [-1.25], [3.75]]",
    "[ 0.5  -1.25\n  3.75]\n",
    "array([ 0.5 , -1.25,  3.75], dtype=float32)\n",
    "5.0D-01\n-1.25d0\n0.375+001\n",
    "+.5\n−1.25\n0x1.ep+1\n",
]


@pytest.mark.parametrize("text", SAME_THREE)
def test_every_way_to_save_three_numbers(read_pipe, text):
    assert read_pipe(text)[0].tolist() == X
    assert read_pipe(text, step=1)[0].tolist() == X


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("NA\n1.5\nInf\n-inf\n-nan(ind)\n#N/A\n", {}, [nan, 1.5, inf, -inf, nan, nan]),
        ('x\n""\n1.5\n\n""\n', {}, [nan, 1.5, nan]),
        ('""\n1.5\n2.5\n', {}, [nan, 1.5, 2.5]),
        ("id,x\n1,\n2,1.5\n,\n3,\n", {}, [nan, 1.5, nan]),
        ("name,x\na,\nb,\nc,1.5\n", {}, [nan, nan, 1.5]),
        ("a,b\n,1.5\n2.5,\n", {"column": "a"}, [nan, 2.5]),
        ("[1.5, null, NaN]", {}, [1.5, nan, nan]),
        ("1.5,,2.5", {}, [1.5, nan, 2.5]),
        ("TRUE\nFALSE\nNA\ntrue\n", {}, [1, 0, nan, 1]),
        ("[1]  TRUE FALSE\n", {}, [1, 0]),
        ("1,5\n2,7\n", {"decimal": ","}, [1.5, 2.7]),
        ("1,5\n2,7\n", {"column": "2"}, [5, 7]),
        ("1,5\n2,05\n3\n", {}, [1.5, 2.05, 3]),
        ("a,b\n1,5\n2,7\n", {"column": "b"}, [5, 7]),
        (",0\n0,5\n1,7\n2,5\n", {}, [5, 7, 5]),
        ("1,234\n12,045\n", {"decimal": "."}, [1234, 12045]),
        ("1,234\n12,045\n", {"decimal": ","}, [1.234, 12.045]),
        ('x\n"1,234.5"\n987.5\n', {}, [1234.5, 987.5]),
        ("x\n1,234.5\n987.5\n2,000.25\n", {}, [1234.5, 987.5, 2000.25]),
        ("n;x\na;1.234,5\nb;0,5\n", {}, [1234.5, 0.5]),
        ("1\u202f234\n12\xa0045\n", {}, [1234, 12045]),
        ("1 234\n12 045\n", {}, [1234, 12045]),
        ("1 2\n" * 9 + "1 NA\n", {}, [1, 2] * 9 + [1, nan]),
        ("Results\nx\n1.5\n", {"column": "x"}, [1.5]),
        ("g,x\n" + "min,1\n" * 9 + "max,2\n" * 3, {}, [1] * 9 + [2] * 3),
        ("[1,5]", {}, [1, 5]),
        ("[1]\n[0]\n", {}, [1, 0]),
        ("0\n3\n1\n", {}, [0, 3, 1]),
        ("0\n3\n1\n", {"column": "0"}, [3, 1]),
        ("0\n0.5\n1.5\n", {"column": "all"}, [0, 0.5, 1.5]),
        ("0,1\n0.5,1.5\n2.5,3.5\n", {"column": "1"}, [1.5, 3.5]),
        ("a,b\n0.5,1.5\n2.5,3.5\n", {"column": " B"}, [1.5, 3.5]),
        ("a,b\n(m),(s)\n0.5,1.5\n2.5,3.5\n", {"column": "b"}, [1.5, 3.5]),
        ("seed,42\nname,x\na,1.5\nb,3.5\n", {"column": "x"}, [1.5, 3.5]),
        ("# a b\n0.5 1.5\n2.5 3.5\n", {"column": "b"}, [1.5, 3.5]),
        ("0.5 1.5\n2.5 3.5\n", {"column": "2"}, [1.5, 3.5]),
        ("0.5,1.5,\n2.5,3.5,\n4.5\n", {"column": "all"}, [0.5, 1.5, 2.5, 3.5, 4.5]),
        ("[[0.5, 1.5], [2.5, 3.5]]", {"column": "2"}, [1.5, 3.5]),
        ("[[0.5 1.5]\n [2.5 3.5]]", {"column": "1"}, [0.5, 2.5]),
        pytest.param(lines(MANY, "{i} {!r}"), {}, MANY, id="numbered lines"),
    ],
)
def test_values(read_pipe, text, options, expected):
    assert_array_equal(read_pipe(text, **options)[0], expected)


REFUSED = [
    ("1,5\n2,7\n", "--decimal ,.*--column"),
    ("1,234\n12,045\n", "thousands"),
    ("n;x\na;1,234\nb;2,345\n", "thousands"),
    ("a,b\n0.5,1.5\n2.5,3.5\n", r"1 \('a'\), 2 \('b'\).*--column"),
    ("a b\n0.5 1.5\n2.5 3.5\n", "--column"),
    ("0.5,1.5\n2.5,3.5\n", "--column"),
    ("[[0.5, 1.5], [2.5, 3.5]]", "--column"),
    ("seed,x\n7,0.5ms\n7,1.5ms\n", "--column"),
    ("id,x\n1,a\n2,b\n3,c\n", "no column holds draws"),
    ("0.5x\n1.5\n2.5\n", "line 1: '0.5x' is not a number"),
    ("O.5\n1.5\n2.5\n", "line 1: 'O.5'"),
    ("x\n1.2.3\n1.5\n2.5\n", "line 2: '1.2.3'"),
    ("x\noops\n1.5\n2.5\n", "line 2: 'oops'"),
    ("id,x\n1,oops\n2,1.5\n3,2.5\n", "line 2: 'oops'"),
    ("name,x\na,oops\nb,1.5\nc,2.5\n", "line 2: 'oops'"),
    ("0.5 oops 1.5\n1.5 2.5 3.5\n1.5 2.5 3.5\n", "line 1: 'oops'"),
    ("my draws\nabout 0.5\n1.5\n2.5\n", "line 2: 'about 0.5'"),
    ("0.5 oops\n1.5\n2.5\n", "line 1: '0.5 oops'"),
    ("n;x\na;1.984\nb;2.021\n", "point.*thousands"),
    ("1.984\n987\n" * 9, "point.*thousands"),
    ("1.5\n1_0\n2.5\n", "line 2: '1_0'"),
    ("1.5\nTRUE\n2.5\n", "line 2: 'TRUE'"),
    ("1.5\n#VALUE!\n2.5\n", "line 2: '#VALUE!'"),
    ("[1.5,\n2.5,\noops]", "line 3: 'oops'"),
    ("[1.5, 2.5, 3.", "truncated"),
    ("[1.5, 2.5] 3.5", "follows the array"),
    (str(np.arange(2000.0)), "abridged"),
    (repr(np.arange(2000.0).reshape(-1, 2)), "abridged"),
    (str(pd.DataFrame({"x": MANY})), "abridged"),
    ("[\n  1.5, 2.5,\n  ... 900 more items\n]\n", "abridged"),
    ('[1] 1 2 3\n [ reached getOption("max.print") -- omitted 5 entries ]\n', "abridged"),
    ("x\n2024-01-01\n2024-01-02\n", "no numbers.*date"),
    (lines(MANY) + "mean: 0.01\n", "line 301.*footer"),
    (lines(MANY) + "0,5\n", "line 301.*--decimal"),
    (lines(MANY[:50]) + "0.5 3\n" + lines(MANY), "line 51.*several values"),
    ("id,x\n" + lines(MANY, "{i},{!r}") + "301", "line 302.*cut short"),
    ("id,x\n" + lines(MANY, "{i},{!r}") + "301,0,5\n", "line 302.*3 cells"),
    ("id,x\n" + lines(MANY, "{i},{!r}") + "Total,12.5\n", "line 302.*summary"),
    ("id,x\n" + lines(MANY[:20], "{i},{!r}") + "Total,12.5\n", "line 22.*summary"),
    ("id,x\n" + lines(MANY, "{i},{!r}") + ",12.5\n", "line 302.*summary"),
    ("n,x\n" + lines(MANY, "a,{!r}") + '"b,1.5\nc,2.5\n', "line 302.*not closed"),
    (lines(MANY, "7 {!r}"), "--column"),
    (lines(MANY) + "1" * 3000, "line 301.*limit"),
    ("1" * 2**21, "limit"),
    ("n,x\n" + lines(MANY, "a,{!r}") + "a" * 2**21 + ",1.5\n", "line 302.*limit"),
    ("1.5 2.5\n" + "\n" * 2**23, "no numbers in over"),
]


@pytest.mark.parametrize(("text", "message"), REFUSED, ids=range(len(REFUSED)))
def test_refusals_name_the_cause(read_pipe, text, message):
    with pytest.raises(DrawcheckError, match=message):
        read_pipe(text)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("1 2\n3 4\n", "one stream, row by row"),
        ("0\n0.5\n1.5\n", "line 1 as the header: '0'"),
        ("0\n3\n1\n", "--column 0"),
        ("1.5\n\n2.5\n", "1 blank line"),
        ("n;x\na;0,5\n", "commas as decimal marks"),
        ("n,x\na,0.5\n", "Read column 2 ('x')"),
        (f"-1\n{2**64 - 1}\n", "Rounded integers"),
    ],
)
def test_choices_are_noted(read_pipe, text, note):
    assert note in read_pipe(text)[1]


def test_plain_input_has_no_notes(read_pipe):
    assert read_pipe(lines(MANY) + "\n")[1] == ""


def test_unknown_and_repeated_column_names(read_pipe):
    with pytest.raises(DrawcheckError, match="Did you mean value"):
        read_pipe("value,b\n1.5,2.5\n", column="valeu")
    with pytest.raises(DrawcheckError, match="share a name"):
        read_pipe("x,x\n1.5,2.5\n", column="x")


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read_pipe, encoding):
    data = ("Größe;b\r\n" + lines(X, "{!r};1")).encode(encoding)
    assert read_pipe(data, step=3, column="Größe")[0].tolist() == X


def test_another_code_page_needs_the_flag_only_for_its_names(read_pipe):
    data = ("высота;b\n" + lines(X, "{!r};1")).encode("cp1251")
    assert read_pipe(data, column="1")[0].tolist() == X
    assert read_pipe(data, column="высота", encoding="cp1251")[0].tolist() == X
    with pytest.raises(DrawcheckError, match="--encoding"):
        read_pipe(data, column="высота")


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("name", [0, "x"])
@pytest.mark.parametrize("style", [{}, {"sep": "\t"}, {"sep": ";", "decimal": ","}])
def test_what_pandas_writes(read_pipe, index, name, style):
    draws = [*MANY[:250], nan, *MANY[250:]]
    text = pd.DataFrame({name: draws}).to_csv(index=index, **style)
    assert_array_equal(read_pipe(text, step=999)[0], draws)


@pytest.mark.parametrize(
    "cell", ["9007199254740993.0", "2.2250738585072011e-308", "0.1" + "0" * 40 + "1", "4.9e-324"]
)
def test_floats_are_correctly_rounded(read_pipe, cell):
    assert read_pipe(f"0.5\n{cell}\n")[0][1] == float(Fraction(cell))


def test_integers_keep_every_digit_across_blocks(read_pipe):
    words = [1] * 70_000 + [2**64 - 1, 2**53 + 1]
    values, _ = read_pipe(lines(words[60_000:]) + "1e+05\n", step=4096)
    assert values.dtype == np.uint64
    assert values.tolist() == [*words[60_000:], 100_000]
    signed = [-(2**63), 2**63 - 1, 2**53 + 1]
    assert read_pipe(json.dumps(signed))[0].tolist() == signed


@pytest.mark.parametrize("form", ["{!r}", "{i},{!r}", "{0!r} {0!r}"])
def test_line_numbers_hold_far_into_a_file(read_pipe, form):
    text = lines(MANY * 10, form) + "\n" + form.format("?", i=0) + "\n"
    with pytest.raises(DrawcheckError, match="line 3002"):
        read_pipe(text, step=1000)


@pytest.mark.parametrize(
    ("start", "gap", "end"), [("[", ",", "0.5]"), ("", " ", ""), ("", ",", "")]
)
def test_one_enormous_line_is_read_in_bounded_memory(start, gap, end):
    chunk = "".join(f"{value:<90.17f}{gap}" for value in MANY * 10).encode()
    chunks = [start.encode(), *[chunk] * 80, end.encode()]
    tracemalloc.start()
    try:
        count = sum(part.size for part in read_draws(chunks, Reading("input"))[0])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert count == 240_000 + bool(end)
    assert peak < 80 * len(chunk) * 0.75


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    st.lists(st.floats(), min_size=1, max_size=40),
    st.sampled_from(["\n", " ", "\r\n", ";", ", ", "json", "savetxt"]),
    st.integers(1, 50),
)
def test_any_floats_come_back(read_pipe, values, style, step):
    if style == "savetxt":
        np.savetxt(out := io.StringIO(), values, header="draws")
        text = out.getvalue()
    else:
        text = json.dumps(values) if style == "json" else style.join(map(repr, values))
    assert_array_equal(read_pipe(text, step)[0], values)


@settings(derandomize=True, deadline=None, max_examples=400)
@given(
    st.lists(st.sampled_from([*'01,;. \t\n\n"[]#x-', "1.5", "NA", "[1] ", "\n2,3"]), max_size=25),
    st.sampled_from([None, "1", "2", "x", "all"]),
)
def test_any_text_is_read_or_refused_however_it_arrives(tokens, column):
    def outcome(step):
        data = "".join(tokens).encode()
        chunks = (data[at : at + step] for at in range(0, len(data), step))
        try:
            parts, _ = read_draws(chunks, Reading("input", column=column))
            return [repr(float(value)) for part in parts for value in part]
        except DrawcheckError:
            return "refused"

    assert outcome(1) == outcome(1000)
