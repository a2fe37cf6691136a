import datetime
import gzip
import io
import zipfile
from math import nan

import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from drawcheck.validation.core.errors import DrawcheckError


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(out := io.BytesIO())
    return out.getvalue()


def calculated(data):
    """The workbook with 0.25 stored as the result of each formula."""
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out := io.BytesIO(), "w") as new:
        for name in old.namelist():
            part = old.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            new.writestr(name, part.replace(b"<v></v>", b"<v>0.25</v>"))
    return out.getvalue()


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("name", [0, "x"])
def test_what_pandas_writes(read_file, index, name):
    draws = [0.5, nan, -1.25, 1e-300, 7.5]
    pd.DataFrame({name: draws}).to_excel(out := io.BytesIO(), index=index)
    values, stream = read_file(gzip.compress(out.getvalue()))
    assert_array_equal(values, draws)
    assert not stream.typed


def test_title_offset_blank_rows_and_empty_cells(read_file):
    rows = [["Draws"], [], [None, "name", "x"], [None, "a", 0.5], [], [None, "b"], [None, "c", "2"]]
    assert_array_equal(read_file(workbook(s=rows))[0], [0.5, nan, 2])


def test_decimal_flag_leaves_true_numbers_alone(read_file):
    assert read_file(workbook(s=[[1.234], ["2,5"]]), decimal=",")[0].tolist() == [1.234, 2.5]


def test_sheets(read_file):
    assert read_file(workbook(about=[["text"]], draws=[[1.5], [2.5]]))[0].tolist() == [1.5, 2.5]
    data = workbook(old=[[1.5]], new=[[2.5]])
    assert read_file(data, sheet="new")[0].tolist() == [2.5]
    assert read_file(data, sheet="1")[0].tolist() == [1.5]
    with pytest.raises(DrawcheckError, match=r"'old', 'new'.*--sheet"):
        read_file(data)
    with pytest.raises(DrawcheckError, match="Did you mean new"):
        read_file(data, sheet="neww")


def test_formulas_give_their_stored_results(read_file):
    data = calculated(workbook(s=[["x"], [1.5], ["=RAND()"], [2.5], ["=SUM(B1:B12)-6"]]))
    assert read_file(data)[0].tolist() == [1.5, 0.25, 2.5, 0.25]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (workbook(s=[["x"], ["=RAND()"], ["=RAND()"]]), "row 2.*no stored result"),
        (calculated(workbook(s=[[1.5], [2.5], ["=SUM(A1:A2)"]])), "row 3.*sums up"),
        (workbook(s=[[1.5], [2.5], [datetime.date(2024, 1, 5)]]), "row 3.*date"),
        (workbook(s=[["x"], [datetime.date(2024, 1, 5)], [1.5], [2.5]]), "row 2.*date"),
        (workbook(s=[["a", "b"], [1.5, 2.5]]), "--column"),
        (workbook(s=[]), "no numbers"),
        (workbook(s=[[1.5]])[:-200], "damaged or truncated"),
    ],
    ids=range(7),
)
def test_refusals(read_file, data, message):
    with pytest.raises(DrawcheckError, match=message):
        read_file(data)


def test_another_kind_of_zip(read_file):
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        archive.writestr("draws.csv", "1.5\n")
    with pytest.raises(DrawcheckError, match=r"neither a workbook nor an \.npz file\. Unpack it"):
        read_file(out.getvalue())
