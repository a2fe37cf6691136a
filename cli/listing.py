"""`drawcheck list`."""

import json
import shutil
import sys
import textwrap

from ..generators.lcg import NAMED_LCGS
from ..generators.misprints import MISPRINTS
from ..generators.registry import BUILTINS
from ..validation.battery.registry import BATTERY, OTHER_CHECKS
from ..validation.running.built_ins import form_of
from ..validation.samplers.uniforms import BIT_GENERATORS
from ..validation.subjects.coverage.procedures import PROCEDURES

# The column at which descriptions start, and the widths between which text reads well.
_INDENT, _NARROWEST, _WIDEST = 26, 60, 120


def _sections() -> dict[str, dict[str, str]]:
    return {
        "generators": {form_of(k, m): f"{m.summary}. Cost: {m.cost}" for k, m in BUILTINS.items()},
        "known-bad controls": {form_of(k, m): m.summary for k, m in MISPRINTS.items()},
        "uniform sources": {
            **{name: f"NumPy's {title}" for name, title in BIT_GENERATORS.items()},
            **{name: f"LCG with a={a}, c={c}, m={m}" for name, (a, c, m) in NAMED_LCGS.items()},
            "lcg(a, c, m, x0=1)": "any LCG",
        },
        "other libraries": {
            "numpy.NAME(...)": "a method of numpy.random.Generator, such as numpy.poisson(4)",
            "scipy.NAME(...)": "a SciPy law's own rvs, such as scipy.gamma(2.5)",
        },
        "interval procedures": {
            form_of(name, maker): (maker.__doc__ or "").strip().partition("\n")[0]
            for name, maker in PROCEDURES.items()
        },
        "checks": {check.name: check.catches for check in BATTERY} | OTHER_CHECKS,
        "checks of drawcheck bits": {
            "lattice": "successive draws that lie on hyperplanes, as an LCG's do",
            "three-term": "a draw that is the sum, difference or XOR of two earlier ones",
            "linear-complexity": "one bit that follows a linear recurrence, as in MT19937",
            "binary-rank": "an XOR of bits of nearby draws that never changes",
            "low-bits-alone": "a lattice or clumps in the low bits of words",
        },
    }


def print_lists(as_json: bool) -> None:
    if as_json:
        print(json.dumps(_sections()))
        return
    width = max(_NARROWEST, min(shutil.get_terminal_size((100, 0)).columns, _WIDEST))
    lines = []
    for title, rows in _sections().items():
        lines += ["", title.capitalize()]
        for name, about in rows.items():
            head, pad = f"  {name}  ".ljust(_INDENT), " " * _INDENT
            if len(head) > _INDENT:
                lines.append(head.rstrip())
                head = pad
            lines += textwrap.wrap(
                about.rstrip("."), width, initial_indent=head, subsequent_indent=pad
            )
    encoding = sys.stdout.encoding
    print("\n".join(lines[1:]).encode(encoding, "backslashreplace").decode(encoding))
