"""What an error advises is done to the letter, and the input is then read."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest

from drawcheck.validation.core.errors import DrawcheckError

TABLE = np.random.default_rng(9).normal(size=(30, 4)).round(4)
FRAME = pd.DataFrame(TABLE, columns=list("abcd"))


def saved(write, *args, **options):
    write(out := io.BytesIO(), *args, **options)
    return out.getvalue()


INPUTS = {
    "csv": lambda: FRAME.to_csv(),
    "flat array": lambda: json.dumps(TABLE.ravel().tolist()),
    "one line": lambda: " ".join(map(str, TABLE.ravel())),
    "one column": lambda: saved(np.savetxt, TABLE.ravel()),
    "wide": lambda: saved(np.savetxt, TABLE.reshape(6, 20), delimiter=","),
    "nested": lambda: repr(TABLE.reshape(5, 6, 4)),
    "R's print": lambda: "".join(f"[1] {' '.join(map(str, row))}\n" for row in TABLE),
    "dput": lambda: f"structure(c({', '.join(map(str, TABLE.ravel()))}), dim = c(30L, 4L))",
    "MATLAB": lambda: "x =\n" + saved(np.savetxt, TABLE).decode(),
    "JSON": lambda: FRAME.to_json(),
    "npy": lambda: saved(np.save, TABLE),
    "npy by column": lambda: saved(np.save, np.asfortranarray(TABLE.reshape(30, 2, 2))),
    "npy vector": lambda: saved(np.save, TABLE.ravel()),
    "npy records": lambda: saved(np.save, FRAME.to_records()),
    "npz": lambda: saved(np.savez, x=TABLE),
    "parquet": lambda: FRAME.to_parquet(),
    "xlsx": lambda: saved(FRAME.to_excel, engine="openpyxl"),
}


@pytest.mark.parametrize("kind", INPUTS)
def test_every_column_that_is_advised_can_be_read(read_file, kind):
    content, followed = INPUTS[kind](), 0
    for width in (1, 2, 8, 15):
        try:
            read_file(content, width=width)
            continue
        except DrawcheckError as error:
            message = str(error)
        advised = re.findall(r"--column (all|[\d,.]*\d)", message)
        if "Choose one with --column" in message:
            advised.append(re.search(r"data: (\d+)", message)[1])
        for column in advised:
            values, _ = read_file(content, width=width, column=column)
            assert values[0].size == width
            assert np.isin(values, TABLE).all()
            assert column != "all" or values.size == TABLE.size
            followed += 1
    assert followed


@pytest.mark.parametrize(
    "footer", ["Total,12.5", ",12.5", "id,value", "made by,my program", "31,{total}"]
)
def test_a_footer_is_skipped_once_it_starts_as_advised(read_file, footer):
    draws = abs(TABLE[:, 0])
    text = pd.Series(draws, name="x").to_csv(index_label="id")
    footer = footer.format(total=draws.sum())
    with pytest.raises(DrawcheckError, match="start its line with '# '"):
        read_file(text + footer, column="x")
    assert read_file(f"{text}# {footer}", column="x")[0].tolist() == draws.tolist()


def test_each_reading_of_a_comma_is_reached_as_advised(read_file):
    text = "1,234\n5,678\n"
    with pytest.raises(DrawcheckError, match=r"--decimal ,.*--column the number.*--decimal \."):
        read_file(text)
    assert read_file(text, decimal=",")[0].tolist() == [1.234, 5.678]
    assert read_file(text, column="1")[0].tolist() == [1, 5]
    assert read_file(text, decimal=".")[0].tolist() == [1234, 5678]


def test_the_line_advised_for_an_array_of_objects_works(read_file, tmp_path, monkeypatch):
    x = pd.Series(list(TABLE)).to_numpy()
    with pytest.raises(DrawcheckError, match="never loaded") as caught:
        read_file(saved(np.save, x))
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"numpy\.save.*\)", str(caught.value))[0], {"numpy": np, "x": x})
    assert read_file((tmp_path / "draws.npy").read_bytes(), width=4)[0].tolist() == TABLE.tolist()
