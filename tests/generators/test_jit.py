from drawcheck.generators._jit import kernel


def test_a_loop_compiles_where_it_cannot_be_cached():
    """Code with no file has nowhere to keep a cache, as in a read-only install with no home."""
    assert kernel(eval("lambda x: x + 1"))(2) == 3
