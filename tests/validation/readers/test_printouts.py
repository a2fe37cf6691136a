"""What languages print and write, each in the chunks of a file and of a slow pipe."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from drawcheck.validation.core.errors import DrawcheckError
from drawcheck.validation.laws.precision import dtype_precision
from drawcheck.validation.readers.files import open_file

X = [0.5, -1250.0, 3.75e-6]
TABLE = [[0.5, -1.25, 2.0], [3.5, 4.0, -0.75]]

VECTORS = [
    str(list(np.array(X))),
    str(tuple(np.array(X, np.float32))) + "\n",
    "".join(f"{value!r}\n" for value in np.array(X)),
    "i,x\n" + "".join(f"{i},{value!r}\n" for i, value in enumerate(np.array(X))),
    f"(3,)\nx={np.array(X)!r}\n",
    "In [3]: x\nOut[3]: array([0.5, -1250, 3.75e-6])\n\nIn [4]: ",
    "Array([ 5.00e-01, -1.25e+03,  3.75e-06], dtype=float32, weak_type=True)",
    "tf.Tensor([ 5.00e-01 -1.25e+03  3.75e-06], shape=(3,), dtype=float32)",
    "torch.Size([3])\ntensor([ 5.0000e-01, -1.2500e+03,\n  3.7500e-06], device='cuda:0',\n"
    "       dtype=torch.float64, grad_fn=<AddBackward0>)\n",
    "[tensor(0.5000), tensor(-1250., dtype=torch.float64), tensor(3.7500e-06)]",
    "tensor(0.5, grad_fn=<A>)\ntensor(-1250., grad_fn=<A>)\ntensor(3.75e-06, grad_fn=<A>)\n",
    "Float64Array(3) [\n  0.5, -1250,\n  0.00000375\n]\n",
    "Float32[0.5, -1250.0, 3.75f-6]",
    "julia> x\n3-element Vector{Float32}:\n     0.5\n -1250.0\n     3.75f-6\n",
    "1×3 Matrix{Float64}:\n 0.5  -1250.0  3.75e-6\n",
    "x = [0.5; -1250.0; 3.75e-6;;]\n",
    "0.5f0\n-1250.0f0\n3.75f-6\n",
    "{0.5, -1250., 3.75*^-6}",
    "Out[2]//InputForm= {0.5`, -1250.`15.95, \n 3.7\\\n5``20.*^-6}\n",
    "{\n0.5,\n-1.25*10^3,\n375*^-8}",
    ">> x\n\nx =\n\n   5.0000e-01\n  -1.2500e+03\n   3.7500e-06\n\n>> ",
    "x =\n\n  1×3 single row vector\n\n   1.0e+03 *\n\n  Columns 1 through 2\n\n"
    "    0.0005   -1.2500\n\n  Column 3\n\n    0.00000000375\n",
    " Columns 1 and 2:\n\n  0.5  -1250\n\n Column 3:\n\n  3.75e-06\n",
    "ans =\n\n    0.5000\n\nans =\n\n   1.0e+03 *\n\n  -1.25\n\nans =\n\n   3.7500e-06\n",
    "x = [0.5;-1250;3.75e-06];\n",
    "c(0.5, -1250, \n3.75e-06)\n",
    "> dput(x)\nc(a = 0.5, `b c` = -1250L, d = 3.75e-06)\n> ",
    'x <-\nstructure(c(0.5, -1250, 3.75e-06), tsp = c(1, 3, 1), class = "ts")\n',
    'structure(list(g = structure(c(1L, 1L, 2L), levels = c("u", "v)"), class = "factor"), \n'
    'x = c(0.5, -1250, 3.75e-06)), class = "data.frame", row.names = c(NA, \n-3L))\n',
    json.dumps({"seed": 1, "run": {"shape": [3], "draws": X}}, indent=1),
    '{"seed": 1}\n' + "".join(json.dumps({"who": "a, b", "x": x}) + "\n" for x in X),
    json.dumps([{"x": x} for x in X], indent=2),
    '{"seed": 1, "n": 3}\n0.5\n-1250\n3.75e-6\n',
    "{seed: 1}\nc(t)\n0.5\n-1250\n3.75e-6\n",
    "c(t)\n0.5\n-1250\n3.75e-6\n",
    '```json\n{"x": [0.5, -1250, 3.75e-6]}\n```\n',
    "range = [0, 1]\nU[0,1]\nx\n0.5\n-1250\n3.75e-6\n",
]


@pytest.mark.parametrize("text", VECTORS, ids=range(len(VECTORS)))
def test_vectors(read_pipe, text):
    assert read_pipe(text)[0].tolist() == X
    assert read_pipe(text, step=1)[0].tolist() == X


MATRICES = [
    "[0.5 -1.25 2.0; 3.5 4.0 -0.75]",
    "Vector{Float32}[[0.5, -1.25, 2.0], [3.5, 4.0, -0.75]]",
    "2×3 Matrix{Float64}:\n 0.5  -1.25   2.0\n 3.5   4.0   -0.75\n",
    "2-element Vector{Vector{Float64}}:\n [0.5, -1.25, 2.0]\n [3.5, 4.0, -0.75]\n\njulia> ",
    "{{0.5, -1.25, 2.}, \n {3.5, 4., -0.75}}",
    "A =\n   1.0e-01 *\n  Columns 1 through 2\n  5.0 -12.5\n 35.0 40.0\n  Column 3\n 20.0\n -7.5\n",
    "A = [\n0.5 -1.25 2\n3.5 4 -0.75\n];\n",
    "tensor([[ 0.5000, -1.2500,  2.0000],\n        [ 3.5000,  4.0000, -0.7500]], grad_fn=<A>)",
    "structure(c(0.5, 3.5, -1.25, 4, 2, -0.75), dim = 2:3)",
    'structure(c(0.5, 3.5, -1.25, 4, 2, -0.75), .Dim = c(2L, 3L), .Dimnames = list(NULL, c("a",'
    ' "b", "c")))',
]


@pytest.mark.parametrize("text", MATRICES, ids=range(len(MATRICES)))
def test_matrices(read_pipe, text):
    assert read_pipe(text, width=3)[0].tolist() == TABLE
    assert read_pipe(text, step=1, column="2")[0].tolist() == [-1.25, 4.0]


@pytest.mark.parametrize("step", [1, 97, 401, 1000])
def test_a_long_printout_may_be_cut_anywhere(read_pipe, step):
    values = np.random.default_rng(4).normal(size=60).tolist()
    text = "[" + ", ".join(f"tensor({v},\n dtype=torch.float64, grad_fn=<A>)" for v in values) + "]"
    assert read_pipe(text, step)[0].tolist() == values


@pytest.mark.parametrize("orient", ["columns", "index", "records", "split", "table", "values"])
@pytest.mark.parametrize("names", [[0, 1], ["a", "b"]])
def test_pandas_json(read_pipe, orient, names):
    rng = np.random.default_rng(5)
    rows = rng.normal(size=(20, 2)).round(6)
    rows[3, 1] = np.nan
    frame = pd.DataFrame(rows, index=rng.permutation(20), columns=names)
    assert_array_equal(read_pipe(frame.to_json(orient=orient), 50, width=2)[0], rows)
    if orient not in ("columns", "values"):
        assert_array_equal(read_pipe(frame[names[1]].to_json(orient=orient))[0], rows[:, 1])


def test_json_whose_keys_were_sorted_keeps_the_order_of_its_rows(read_pipe):
    draws = [0.5 * k * k for k in range(30)]
    text = json.dumps({"x": {str(k): draw for k, draw in enumerate(draws)}}, sort_keys=True)
    assert read_pipe(text)[0].tolist() == draws


def test_a_spreadsheet_s_header_is_not_matlab_s(read_pipe):
    assert read_pipe("Column 1\n0.5\n1.5\n", column="Column 1")[0].tolist() == [0.5, 1.5]


def test_json_keeps_every_digit(read_pipe):
    words = [2**64 - 1, 2**53 + 1, 7]
    assert read_pipe(json.dumps({"words": words}))[0].tolist() == words


REFUSED = [
    ("tensor([ 0.5000, -1.2500,  ...,  3.7500])", "abridged"),
    ("tensor([[0.5, 1.5],\n        ...,\n        [2.5, 3.5]])", "abridged"),
    ("300-element Vector{Float64}:\n 0.5\n ⋮\n 1.5\n", "abridged"),
    ("2×300 Matrix{Float64}:\n 0.5  1.5  …  2.5\n 0.5  1.5     2.5\n", "abridged"),
    ("[0.5, 1.5  …  2.5, 3.5]", "abridged"),
    ("{0.5, 1.5, <<297>>, 2.5}", "abridged"),
    ("x = 1×300\n    0.5000    1.5000 ⋯\n", "abridged"),
    (" num [1:300] 0.126 -0.132 0.64 0.105 -0.536 ...\n", "abridged"),
    ("            -6\n{0.5, 1.5 10  , 2.5}\n", "line"),
    ("x =\n 0.5 1.5\ny =\n 2.5 3.5\n", "line 3: a second variable"),
    ("x =\n Columns 1 through 2\n 0.5 1.5\n Column 5\n 2.5\n", "line 4.*missing"),
    ("x =\n   0.5000 + 1.5000i\n", "line 2.*not a number"),
    ("{'x': [0.5, 1.5, 2.5]}", "printed dict"),
    ("(0.5)\n(1.5)\n", "no numbers"),
    ("c(0.5, 1.5", "truncated"),
    ("x = [", "truncated"),
    ("c(0.5, 1.5)\nc(2.5)", "follows the R object"),
    ('{"x": 0.5}\n{"x": 1.5}\n{"x": 2', "line 3: the JSON is truncated"),
    ('[{"x": 0.5}, {"x": 1.5}', "truncated"),
    ('{"x": 0.5}\n{"x": oops}\n' + '{"x": 0.5}\n' * 9, "line 2: the JSON is not valid"),
    ('{"x": 0.5}\n{"y": "done"}\n{"x": 1.5}\n', "record 2: it lacks a field"),
    ('{"x": 0.5}\n{"x": "oops"}\n{"x": 1.5}\n', "record 2: 'oops' is not a number"),
    ('{"x": [0.5, 1.5], "y": [2.5, 3.5]}', r"1 \('x'\), 2 \('y'\).*--column"),
    (json.dumps({"x": [0.5] * 200, "y": [1.5] * 300}), "'x' of 200, 'y' of 300.*--column"),
    ('{"x": ' + "[" * 5000 + "0.5" + "]" * 5000 + "}", "nested too deeply"),
    ('{"x": ' * 5000 + "0.5" + "}" * 5000, "nested too deeply"),
]


@pytest.mark.parametrize(("text", "message"), REFUSED, ids=range(len(REFUSED)))
def test_refusals(read_pipe, text, message):
    with pytest.raises(DrawcheckError, match=message):
        read_pipe(text)


PIECES = [
    *"[]{}(),;: \n\n",
    *['"x"', '{"x":', "1.5", "2", "c(", "list(", "structure(", "dim = ", "x =\n", "null"],
    *["Column 1\n", "1.0e+03 *\n", "tensor(", '"data":', '"columns":', "np.int64(", "[1] "],
]


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.lists(st.sampled_from(PIECES), max_size=16), st.sampled_from([1, 2]))
def test_any_printout_is_read_or_refused_however_it_arrives(read_pipe, pieces, width):
    def outcome(step):
        try:
            return repr(read_pipe("".join(pieces), step, width=width)[0])
        except DrawcheckError:
            return "refused"

    assert outcome(1) == outcome(1000)


@pytest.mark.parametrize(
    "write",
    [
        repr,
        lambda x: str(list(x)),
        lambda x: "\n".join(map(repr, x)),
        lambda x: "tensor([" + ",\n".join(f"{v:.4e}" for v in x) + "], dtype=torch.float16)",
        lambda x: "300-element Vector{Float16}:\n" + "\n".join(map(str, x)),
    ],
)
def test_a_printout_keeps_its_half_precision(read_pipe, write):
    draws = np.random.default_rng(6).normal(size=300).astype(np.float16)
    assert_array_equal(read_pipe(write(draws), 99)[0], draws, strict=True)


def test_printed_bfloat16_is_marked(tmp_path):
    (path := tmp_path / "x").write_text("tensor([0.1001, -1.3359, 3.1406], dtype=torch.bfloat16)")
    [block] = open_file(path).blocks
    assert block.tolist() == [205 / 2048, -171 / 128, 201 / 64]
    assert dtype_precision(block).bfloat16
