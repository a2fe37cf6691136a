from contextlib import closing

import numpy as np
import pytest

from drawcheck.validation.readers.files import open_file
from drawcheck.validation.readers.formats import read_draws
from drawcheck.validation.readers.reading import Reading, even_blocks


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


@pytest.fixture(scope="session")
def read_pipe():
    """Read text or bytes that arrive `step` bytes at a time: the draws, and the notes."""

    def read(content, step=2**18, **options):
        data = content.encode() if isinstance(content, str) else content
        reading = Reading("input", **options)
        parts, _ = read_draws((data[at : at + step] for at in range(0, len(data), step)), reading)
        return np.concatenate(list(even_blocks(parts, reading)) or [[]]), " ".join(reading.notes)

    return read
