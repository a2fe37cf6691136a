"""Compiled loops are kept on disk, and no damage there stops a run."""

import importlib.util
import sys

import pytest

from drawcheck.generators._jit import callback, kernel

SOURCE = """
from drawcheck.generators._jit import kernel

@kernel
def triple(x):
    return 3 * x

def hits():
    return triple.stats.cache_hits
"""
CALLBACK = """
from drawcheck.generators._jit import callback

def plain(x):
    return 3 * x

compiled = callback(plain, "int64(int64)")
triple = compiled.ctypes

def hits():
    return compiled.cache_hits
"""


def garbled(data):
    middle = len(data) // 4
    return data[:middle] + bytes(64) + b"\xff" * 64 + data[middle + 128 :]


@pytest.fixture(params=[SOURCE, CALLBACK], ids=["kernel", "callback"])
def run(request, tmp_path, monkeypatch):
    """Load the loop afresh and call it. Says whether it came from the cache."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "loop.py").write_text(request.param)

    def from_the_cache():
        spec = importlib.util.spec_from_file_location("loop", tmp_path / "loop.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "loop", module)
        spec.loader.exec_module(module)
        assert module.triple(14) == 42
        return bool(module.hits())

    return from_the_cache


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-40], garbled])
def test_a_damaged_file_is_compiled_again_and_mended(run, tmp_path, suffix, damage):
    assert [run(), run()] == [False, True]
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert [run(), run()] == [False, True]


def test_a_file_that_cannot_be_written_costs_only_time(run, tmp_path):
    run()
    (file,) = tmp_path.rglob("*.nbi")
    file.unlink()
    file.mkdir()
    assert [run(), run()] == [False, False]


@pytest.mark.parametrize(
    "gone",
    [
        "numba.core.caching.FunctionCache",
        "numba.core.caching.IndexDataCacheFile.load",
        "numba.core.caching.IndexDataCacheFile.save",
        "numba.core.caching.Cache._index_key",
    ],
)
def test_a_private_name_that_numba_drops_costs_only_time(run, monkeypatch, gone):
    monkeypatch.delattr(gone)
    assert [run(), run()] == [False, False]


def test_a_callback_compiles_without_numbas_private_class(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba.core.sigutils", None)
    assert callback(lambda x: 3 * x, "int64(int64)").ctypes(14) == 42


def test_a_loop_compiles_where_it_cannot_be_cached():
    """Code with no file has nowhere to keep a cache, as in a read-only install with no home."""
    assert kernel(eval("lambda x: x + 1"))(2) == 3
