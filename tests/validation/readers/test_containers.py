"""NumPy's archives, Parquet, and the formats that are refused."""

import io
import pickle
import sys
import zipfile
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from drawcheck.validation.core.errors import DrawcheckError

X = np.random.default_rng(7).normal(size=100).astype(np.float32)


def npz(**arrays):
    np.savez_compressed(out := io.BytesIO(), **arrays)
    return out.getvalue()


def test_a_version_3_header_is_utf_8(read_file):
    records = np.rec.fromarrays([X, -X], names="μ,σ")
    np.lib.format.write_array(out := io.BytesIO(), records, (3, 0))
    assert_array_equal(read_file(out.getvalue(), column="σ")[0], -X, strict=True)
    assert read_file(out.getvalue(), column="all")[0][:2].tolist() == [X[0], -X[0]]


def test_npz(read_file):
    values, stream = read_file(npz(seed=3, x=X, notes=None))
    assert_array_equal(values, X, strict=True)
    assert stream.typed
    both = npz(x=X, y=np.c_[X, -X])
    with pytest.raises(DrawcheckError, match=r"'x' of shape \(100,\), 'y'.*--sheet"):
        read_file(both)
    with pytest.raises(DrawcheckError, match=r"is a table. Choose it with --sheet"):
        read_file(both, column="y")
    assert_array_equal(read_file(both, column="x")[0], X)
    assert_array_equal(read_file(both, sheet="y", column="2")[0], -X)


def test_parquet_keeps_types_and_missing_values(read_file):
    decimals = [Decimal(f"{value:.7f}") for value in X]
    frame = pd.DataFrame({"id": range(100), "who": "a", "x": X})
    assert_array_equal(read_file(frame.to_parquet())[0], X, strict=True)
    data = frame.assign(k=pd.array([7] * 99 + [None]), d=decimals).to_parquet(row_group_size=30)
    assert_array_equal(read_file(data, column="k")[0], [7] * 99 + [np.nan])
    assert read_file(data, column="d")[0].tolist() == list(map(float, decimals))
    with pytest.raises(DrawcheckError, match=r"'who' holds .*string"):
        read_file(data, column="who")


def test_parquet_without_pyarrow(read_file, monkeypatch):
    data = pd.DataFrame({"x": X}).to_parquet()
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(DrawcheckError, match="pip install pyarrow"):
        read_file(data)


@pytest.mark.parametrize("write", [lambda: npz(x=X), lambda: pd.DataFrame({"x": X}).to_parquet()])
def test_damage_is_an_error(read_file, write):
    data = write()
    for damaged in (data[:-20], data[:60] + bytes(len(data) - 90) + data[-30:]):
        with pytest.raises(DrawcheckError, match="damaged or truncated"):
            read_file(damaged)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


@pytest.mark.parametrize("protocol", range(6))
@pytest.mark.parametrize("draws", [X, X.tolist()], ids=["array", "list"])
def test_a_pickle_is_named(read_file, protocol, draws):
    with pytest.raises(DrawcheckError, match=r"pickle.*numpy\.save"):
        read_file(pickle.dumps(draws, protocol))


def test_pickles_inside_archives_are_never_loaded(read_file):
    with pytest.raises(DrawcheckError, match="never loaded"):
        read_file(npz(x=[Trap()] * 9))
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        archive.writestr("draws/data.pkl", pickle.dumps(Trap()))
    with pytest.raises(DrawcheckError, match=r"torch\.save.*numpy\.save"):
        read_file(out.getvalue())
