"""Draws that are vectors, one a row, and draws that are labels."""

import io
import json
import sys
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from drawcheck.validation.core.errors import DrawcheckError
from drawcheck.validation.readers.command import run_command

RNG = np.random.default_rng(3)
# Eighths are printed exactly by every writer.
ROWS = RNG.integers(-99, 99, (24, 4)) / 4 + 0.125
MATRICES = ROWS.reshape(-1, 2, 2)
FRAME = pd.DataFrame(ROWS, columns=list("abcd"))


def saved(write, *args, **options):
    write(out := io.BytesIO(), *args, **options)
    return out.getvalue()


def each(values, show=str):
    return "".join(f"{show(value)}\n" for value in values)


WRITERS = {
    "csv": lambda: FRAME.to_csv(),
    "csv, no index": lambda: FRAME.to_csv(index=False),
    "csv, bare": lambda: FRAME.to_csv(index=False, header=False),
    "csv, index alone": lambda: FRAME.to_csv(header=False),
    "csv, numbered columns": lambda: pd.DataFrame(ROWS).to_csv(index=False),
    "csv, European": lambda: FRAME.assign(who="x").to_csv(sep=";", decimal=","),
    "savetxt": lambda: saved(np.savetxt, ROWS),
    "savetxt, count": lambda: saved(np.savetxt, ROWS, header="24", comments=""),
    "savetxt, shape": lambda: saved(np.savetxt, ROWS, header="24 4", comments=""),
    "to_string": lambda: FRAME.to_string(),
    "to_markdown": lambda: pd.DataFrame(ROWS).to_markdown(index=False),
    "repr": lambda: repr(ROWS),
    "matrices": lambda: str(MATRICES),
    "batches": lambda: each(ROWS.reshape(3, -1, 4)),
    "list of arrays": lambda: str(list(MATRICES)),
    "tuples": lambda: each(map(tuple, ROWS)),
    "JSON Lines of matrices": lambda: each(MATRICES.tolist()),
    "JSON Lines of lists": lambda: each(({"x": row} for row in ROWS.tolist()), json.dumps),
    "JSON Lines": lambda: FRAME.reset_index().to_json(orient="records", lines=True),
    "R's print": lambda: each(ROWS, lambda r: f"[1] {r[0]} {r[1]} {r[2]}\n[4] {r[3]}"),
    "npy": lambda: saved(np.save, MATRICES),
    "npy by column": lambda: saved(np.save, np.asfortranarray(MATRICES)),
    "npy records": lambda: saved(np.save, FRAME.to_records()),
    "npz": lambda: saved(np.savez_compressed, seed=1, x=np.asfortranarray(ROWS)),
    "npz of vectors": lambda: saved(np.savez, *ROWS.T),
    "parquet": lambda: FRAME.set_axis(RNG.permutation(24)).to_parquet(),
    "parquet lists": lambda: pd.DataFrame({"x": MATRICES.tolist()}).to_parquet(),
    "xlsx": lambda: saved(FRAME.to_excel, engine="openpyxl"),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_rows_are_draws(read_file, read_pipe, writer):
    content = WRITERS[writer]()
    assert_array_equal(read_file(content, width=4)[0], ROWS)
    assert_array_equal(read_pipe(content, 7, width=4)[0], ROWS)


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("width", [3, 5])
def test_a_wrong_number_of_columns_is_refused(read_file, writer, width):
    with pytest.raises(
        DrawcheckError, match=r"a draw from the law has|Choose one with --sheet|the table has 3"
    ):
        read_file(WRITERS[writer](), width=width)


@pytest.mark.parametrize(
    ("writer", "column"),
    [
        ("csv", "d, b"),
        ("csv, bare", "4,2"),
        ("csv, numbered columns", "3,1"),
        ("repr", "4,2"),
        ("JSON Lines", "d,b"),
        ("JSON Lines of lists", "x[4],x[2]"),
        ("npy", "4,2"),
        ("npy by column", "4,2"),
        ("npy records", "d,b"),
        ("npz of vectors", "arr_3,arr_1"),
        ("parquet", "d,b"),
        ("xlsx", "d,b"),
    ],
)
def test_columns_are_picked_in_the_order_given(read_file, writer, column):
    assert_array_equal(read_file(WRITERS[writer](), width=2, column=column)[0], ROWS[:, [3, 1]])


def test_a_range_a_list_and_a_name_with_a_comma(read_file):
    assert_array_equal(read_file(WRITERS["csv"](), width=3, column="3..5")[0], ROWS[:, 1:])
    records = each(({"t": 0.5, "x": row} for row in ROWS.tolist()), json.dumps)
    assert_array_equal(read_file(records, width=4, column="x")[0], ROWS)
    assert read_file('"a,b",a,b\n1.5,2.5,3.5\n', column="a,b")[0].tolist() == [1.5]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (FRAME.to_csv(), {"width": 3, "column": "a,b"}, "picks 2 columns.*has 3 numbers"),
        (FRAME.to_csv(), {"column": "a,b"}, "picks 2 columns.*has 1 number"),
        (FRAME.to_csv(), {"width": 2, "column": "a,a"}, "twice"),
        ("1 2 3\n" * 300 + "1 2\n1 2 3\n", {"width": 3}, "line 301.*2 cells"),
        ("1,2,3\n" * 300 + "1,2,3,4\n", {"width": 3}, "line 301.*4 cells"),
        ("[[1, 2], [3], [4, 5]]", {"width": 2}, "row 2: it has 1 value"),
        (ROWS.tobytes(), {"width": 5, "format": "f64"}, "partial draw: 1 value after 19 draws"),
    ],
    ids=range(7),
)
def test_refusals(read_file, content, options, message):
    with pytest.raises(DrawcheckError, match=message):
        read_file(content, **options)


def test_blocks_hold_whole_rows(read_file):
    rows = RNG.normal(size=(30_000, 7))
    assert_array_equal(read_file(rows.tobytes(), format="f64", width=7)[0], rows)
    assert_array_equal(read_file(saved(np.save, np.asfortranarray(rows)), width=7)[0], rows)


@pytest.mark.parametrize("items", [2, 3, 4])
def test_a_shuffle_that_starts_in_order_is_no_header(read_file, items):
    rows = np.vstack([np.arange(items), RNG.permuted(np.tile(np.arange(items), (50, 1)), axis=1)])
    assert_array_equal(read_file(saved(np.savetxt, rows, "%d", ","), width=items)[0], rows)


@pytest.mark.parametrize(
    "rows",
    [RNG.multinomial(20, [0.1, 0.4, 0.5], 50), RNG.permuted(np.tile(range(52), (9, 1)), axis=1)],
)
def test_pandas_header_over_whole_numbers_is_no_draw(read_file, rows):
    text = pd.DataFrame(rows).to_csv(index=False)
    assert_array_equal(read_file(text, width=rows.shape[1])[0], rows)


def test_a_program_is_asked_for_rows():
    def run(count):
        command = f'"{sys.executable}" -Sc "for i in range({count}): print(i * i / 4, -i / 2)"'
        with closing(run_command(command, n=300, seed=1, timeout=60, width=2).blocks) as blocks:
            return np.concatenate(list(blocks))

    assert run("{n}").tolist() == [[i * i / 4, -i / 2] for i in range(300)]
    with pytest.raises(DrawcheckError, match="only 299 of 300 rows"):
        run("{n} - 1")


LABELS = ["common", "very rare", "#1, at last"]
WORDS = ["common", "very rare", "common", "unheard of", "#1, at last"] * 3


def code(cells):
    return np.array([LABELS.index(cell) if cell in LABELS else -1 for cell in cells], np.int64)


@pytest.mark.parametrize(
    "write",
    [
        lambda: each(WORDS),
        lambda: "kind\n" + each(WORDS),
        lambda: pd.DataFrame({"kind": WORDS, "t": 0.5}).to_csv(),
        lambda: pd.DataFrame({"kind": WORDS}).to_json(),
        lambda: pd.DataFrame({"kind": pd.Categorical(WORDS), "t": 0.5}).to_parquet(),
        lambda: saved(pd.DataFrame({"kind": WORDS}).to_excel, engine="openpyxl"),
        lambda: json.dumps(WORDS),
        lambda: saved(np.save, WORDS),
    ],
)
def test_labels_become_codes_and_an_unknown_one_is_kept(read_file, write):
    values, stream = read_file(write(), labels=code)
    assert values.tolist() == [0, 1, 0, -1, 2] * 3
    assert stream.typed


@pytest.mark.parametrize(
    "content", [each([0, 1, 2] * 5), saved(np.save, [0, 1]), '[1] "common"\n' * 9]
)
def test_a_file_with_no_label_is_refused(read_file, content):
    with pytest.raises(DrawcheckError, match="labels"):
        read_file(content, labels=code)


@pytest.mark.slow
@pytest.mark.parametrize(
    "show", [" ".join, lambda row: f"[{','.join(row)}]"], ids=["plain", "JSON"]
)
def test_shuffles_of_100_000_items(read_file, show):
    rows = RNG.permuted(np.tile(np.arange(100_000), (9, 1)), axis=1)
    assert_array_equal(read_file(each(rows.astype(str).tolist(), show), width=100_000)[0], rows)
