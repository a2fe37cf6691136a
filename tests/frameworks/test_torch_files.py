"""What PyTorch prints and saves."""

import re

import numpy as np
import pytest

from drawcheck.validation import check
from drawcheck.validation.core.errors import DrawcheckError
from drawcheck.validation.readers.files import open_file

pytestmark = pytest.mark.frameworks


@pytest.fixture
def draws():
    import torch

    return torch.randn(1000, generator=torch.Generator().manual_seed(1), requires_grad=True) * 1


@pytest.mark.parametrize("cast", ["double", "float", "half", "bfloat16"])
def test_a_printed_tensor_gets_the_verdict_of_its_draws(tmp_path, draws, cast):
    for shift, verdict in ((0, "pass"), (0.5, "fail")):
        (path := tmp_path / "printed.txt").write_text(str(getattr(draws + shift, cast)()))
        assert check(str(path), "norm()", seed=1).verdict == verdict


@pytest.mark.parametrize("zipped", [True, False])
def test_the_line_advised_in_place_of_torch_save_works(tmp_path, monkeypatch, draws, zipped):
    import torch

    monkeypatch.chdir(tmp_path)
    torch.save(draws, "draws.pt", _use_new_zipfile_serialization=zipped)
    with pytest.raises(DrawcheckError, match=r"torch\.save") as caught:
        open_file("draws.pt")
    exec(re.search(r"numpy\.save.*\)", str(caught.value))[0], {"numpy": np, "x": draws})
    assert np.concatenate(list(open_file("draws.npy").blocks)).tolist() == draws.tolist()
