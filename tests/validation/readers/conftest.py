from contextlib import closing

import numpy as np
import pytest

from drawcheck.validation.readers.files import open_file


@pytest.fixture
def read_file(tmp_path):
    """Save text or bytes as a file and read it: the draws, and the closed stream."""

    def read(content, name="draws", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        stream = open_file(path, **options)
        with closing(stream.blocks):
            return np.concatenate(list(stream.blocks)), stream

    return read
