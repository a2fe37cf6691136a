import gzip
import hashlib
import io
import os
import sys
import threading

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from drawcheck.validation.core.errors import DrawcheckError
from drawcheck.validation.readers.files import open_file

DRAWS = np.random.default_rng(2).normal(size=90_000)
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes and terminals")


def npy(array):
    np.save(out := io.BytesIO(), array)
    return out.getvalue()


@pytest.mark.parametrize(
    ("format", "dtype", "bits"),
    [
        ("f64", "<f8", None),
        ("f32", "<f4", None),
        ("i64", "<i8", None),
        ("i32", "<i4", None),
        ("u32", "<u4", 32),
        ("u64", "<u8", 64),
    ],
)
def test_raw_by_flag_and_by_suffix(read_file, format, dtype, bits):
    array = (abs(DRAWS) * 1e6).astype(dtype)
    data = array.tobytes()
    for values, stream in (
        read_file(data, format=format),
        read_file(gzip.compress(data, 1), f"draws.{format}.gz"),
    ):
        assert_array_equal(values, array, strict=True)
        assert (stream.typed, stream.word_bits) == (True, bits)


def test_raw_words_that_start_like_gzip_are_words(read_file):
    words = np.array([0x00088B1F, 5, 0xDEADBEEF], "<u4")
    assert_array_equal(read_file(words.tobytes(), format="u32")[0], words)


@pytest.mark.parametrize("dtype", ["<f2", ">f4", "<f8", "u1", ">i8", "<u8"])
def test_npy_keeps_its_type(read_file, dtype):
    array = abs(DRAWS * 9).astype(dtype)
    values, stream = read_file(gzip.compress(npy(array[:, None]), 1))
    assert_array_equal(values, array)
    assert values.dtype == np.dtype(dtype).newbyteorder("=")
    assert stream.typed


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("column", [1, 2, 3])
def test_npy_columns(read_file, order, column):
    table = np.asarray(DRAWS.reshape(-1, 3), order=order)
    assert_array_equal(read_file(npy(table), column=str(column))[0], table[:, column - 1])


def test_npy_records(read_file):
    records = np.rec.fromarrays([DRAWS, -DRAWS], names="a,b")
    assert_array_equal(read_file(npy(records), column="b")[0], -DRAWS)


def test_gzip_members_are_joined(read_file):
    values, stream = read_file(gzip.compress(b"1.5\n2") + gzip.compress(b".5\n") + bytes(9))
    assert values.tolist() == [1.5, 2.5]
    assert not stream.typed


def test_long_runs_survive_gzip(read_file):
    assert read_file(gzip.compress(bytes(2**21)), format="u64")[0].size == 2**18


BAD = [
    (b"", {}, "no numbers"),
    (b"# nothing\n\n", {}, "no numbers"),
    (b"x,y\n", {}, "no numbers"),
    (b"[]", {}, "no numbers"),
    (b"", {"format": "f64"}, "no numbers"),
    (npy(np.empty(0)), {}, "no numbers"),
    (DRAWS.tobytes()[:-3], {"format": "f64"}, "partial value: 5 bytes"),
    (DRAWS.tobytes(), {}, "binary data.*--format"),
    (np.arange(48, 58).tobytes(), {}, "binary data"),
    (b"123456789\n" * 8, {"format": "u32"}, "this is text"),
    (gzip.compress(b"1.5\n" * 999)[:-4], {}, "gzip data is truncated"),
    (gzip.compress(b"1.5\n" * 999)[:-8] + bytes(8), {}, "gzip data is damaged"),
    (npy(DRAWS)[:-8], {}, "truncated: it has 89,999 of its 90,000"),
    (npy(DRAWS)[:40], {}, "truncated inside its header"),
    (npy(DRAWS).replace(b"descr", b"de'cr"), {}, "header is damaged"),
    (npy(DRAWS) * 2, {}, "more data follows"),
    (npy(DRAWS), {"format": "u32"}, "float64, not u32"),
    (npy(DRAWS.reshape(-1, 2)), {}, "--column"),
    (npy(DRAWS.reshape(-1, 2)), {"column": "3"}, "no column '3'"),
    (npy(DRAWS.reshape(-1, 2, 2)), {}, "shape"),
    (npy(np.array([1j])), {}, "not real numbers"),
    (npy(np.array([1, None])), {}, "never loaded"),
    (b"\xfd7zXZ\0" + bytes(20), {}, "xz"),
    (b"1\n", {"format": "f65"}, "Did you mean f64"),
    (b"1\n", {"decimal": ";"}, "--decimal"),
    (b"1\n", {"encoding": "zlib"}, "--encoding"),
    (b"\xff\n1\n", {"encoding": "utf-8"}, "not valid utf-8"),
    (b"1\n", {"sheet": "a"}, "--sheet"),
]


@pytest.mark.parametrize(("data", "options", "message"), BAD, ids=[case[2] for case in BAD])
def test_bad_input(read_file, data, options, message):
    with pytest.raises(DrawcheckError, match=message):
        read_file(data, **options)


def test_missing_file_and_folder(tmp_path):
    (tmp_path / "draws.csv").touch()
    with pytest.raises(DrawcheckError, match=r"Did you mean draws\.csv"):
        open_file(tmp_path / "drwas.csv")
    with pytest.raises(DrawcheckError, match="this is a folder"):
        open_file(tmp_path)


@pytest.mark.parametrize("taken", [0, 1, 99])
def test_digest_is_of_the_whole_file_however_much_is_read(tmp_path, taken):
    path = tmp_path / "draws.gz"
    path.write_bytes(gzip.compress(npy(np.tile(DRAWS, 3)), 1))
    stream = open_file(path)
    for _ in range(taken):
        next(stream.blocks, None)
    stream.blocks.close()
    digest = hashlib.sha256(path.read_bytes()).hexdigest()
    assert [(file.path, file.sha256) for file in stream.inputs] == [(str(path), digest)]


def test_a_bad_cell_comes_after_the_values_above_it(tmp_path):
    (path := tmp_path / "draws").write_text("1.5\n2.5\noops\n")
    blocks = open_file(path).blocks
    assert next(blocks).tolist() == [1.5, 2.5]
    with pytest.raises(DrawcheckError, match="line 3"):
        next(blocks)


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(npy(DRAWS), 1))))
    assert_array_equal(np.concatenate(list(open_file("-").blocks)), DRAWS)


@posix
def test_named_pipe(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    writer = threading.Thread(target=path.write_bytes, args=[npy(DRAWS)], daemon=True)
    writer.start()
    stream = open_file(path)
    assert_array_equal(np.concatenate(list(stream.blocks)), DRAWS)
    assert stream.inputs == []


@posix
def test_a_terminal_is_refused(monkeypatch):
    master, slave = os.openpty()
    with open(master), open(slave) as terminal:
        monkeypatch.setattr(sys, "stdin", terminal)
        with pytest.raises(DrawcheckError, match="terminal"):
            open_file("-")
