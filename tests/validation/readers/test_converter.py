"""The fast parser gives what `float` and `int` give, and passes on whatever it does not know."""

import subprocess
import sys
from decimal import Decimal, localcontext

import numpy as np
import pytest

from drawcheck.validation.core.errors import DrawcheckError
from drawcheck.validation.readers.text.converter import packed, parsed

RNG = np.random.default_rng(8)
ANY = RNG.integers(1, 0x7FEF << 48, 2000).view(np.float64).tolist() + RNG.normal(size=2000).tolist()


def halfway(value, nudge):
    with localcontext(prec=800):
        middle = (Decimal(value) + Decimal(np.nextafter(value, np.inf))) / 2
        return f"{middle * (1 + nudge * Decimal('1e-700')):e}"


def test_exact_to_the_last_bit():
    cells = [form % value for form in ("%r", "%.18e", "%.7g", "%.4f") for value in ANY]
    cells += [halfway(value, nudge) for value in ANY[::20] for nudge in (-1, 0, 1)]
    cells += ["1e999", "-1e-999", "2.4703282292062328e-324", "-0.0", "9007199254740993"]
    found = packed(parsed("\n".join(cells)), "d")
    assert found.tobytes() == np.array(list(map(float, cells))).tobytes()


def test_a_negative_zero_keeps_its_sign(read_pipe):
    assert np.signbit(read_pipe("0.5\n-0\n0\n")[0]).tolist() == [False, True, False]


@pytest.mark.parametrize("form", ["{}\n", "a,{}\n", '"a",{}\n', '"a" {}\n', "7.5 {} "])
@pytest.mark.parametrize("cell", ["true", "[1]5", "{}", '"x"', "1.5.", "1e", "0." + "1" * 2100])
def test_what_only_json_allows_is_refused_with_its_line(read_pipe, form, cell):
    lines = [form.format(value) for value in [*ANY[-250:], cell, 0.5]]
    with pytest.raises(DrawcheckError, match="line 251" if "\n" in form else "line 1"):
        read_pipe("".join(lines), column=None if "\n" in form else "all")


def test_a_short_row_and_a_long_one_do_not_cancel(read_pipe):
    with pytest.raises(DrawcheckError, match=r"line 302.*1 cell"):
        read_pipe("a,b\n" + "0.5,1.5\n" * 300 + "0.5\nnull,1.5,2.5\n", column="a")


def test_text_needs_no_heavy_library(tmp_path):
    (path := tmp_path / "draws.csv").write_text("x\n0.5\n")
    script = (
        "import sys; from drawcheck.validation.readers.files import open_file\n"
        "list(open_file(sys.argv[1]).blocks)\n"
        "print({'pandas', 'openpyxl', 'pyarrow', 'scipy', 'pydantic'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, path], text=True) == "set()\n"
