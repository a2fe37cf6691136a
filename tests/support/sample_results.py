"""Made-up results with the shapes of real ones, for testing reports without sampling."""

from dataclasses import replace

import numpy as np

from drawcheck.validation.core.findings import series
from drawcheck.validation.core.result import (
    Comparison,
    Figure,
    Finding,
    InputFile,
    LcgFacts,
    Power,
    Provenance,
    Result,
    SpectralRow,
    Subject,
    Variant,
)

HOSTILE = (
    "<script>document.title='ran'</script><img src=x onerror=\"document.title='ran'\"> a|b `c` "
    "$x^2$ [bold red]d[/] *e* _f_ ~~g~~ [h](i) &amp; \\| ]]> {{ 7*7 }} :smile: ../../up "
    "\x1b[2J\x00\r\n# j \u202egpj \ud800 \uffff λ"
)
HOSTILE_SHOWN = HOSTILE[: HOSTILE.index("\x1b")] + r"\x1b[2J\x00\r\n# j \u202egpj \ud800 \uffff λ"
LONG_REPLAY = (
    "drawcheck check 'a folder with a long name/and another one/samplers.py:normal_cut_at_four' "
    "--law 'norm(loc=0,  scale=1)' -n 4194304 --seed 18446744073709551615 --alpha 1e-06"
)
THRESHOLD = 4.8e-8


def figures(seed=0):
    rng = np.random.default_rng(seed)
    edges = np.linspace(-4, 4, 81)
    x = (edges[1:] + edges[:-1]) / 2
    density = np.exp(-x * x / 2) / np.sqrt(2 * np.pi)
    noise = rng.normal(size=80)
    tail = 0.5 * np.exp(-((x + 4) ** 2) / 4)
    lags = np.arange(1, 17)
    histogram = (
        series("draws", "steps", "observed", edges, density * (1 + 0.02 * noise)),
        series("law", "line", "expected", x, density),
    )
    error = (
        series("allowed", "band", "limit", x, low=[-0.0014] * 80, high=[0.0014] * 80),
        series("error", "line", "observed", x, noise.cumsum() * 5e-5),
    )
    tails = (
        series("law", "line", "expected", x + 4, tail),
        series("draws", "points", "observed", x + 4, np.where(x < 2, tail * (1 + noise / 9), 0)),
    )
    correlation = (
        series("allowed", "band", "limit", lags, low=[-0.003] * 16, high=[0.003] * 16),
        series("correlation", "bars", "observed", lags, noise[:16] * 5e-4),
    )
    return (
        Figure("Histogram", "The draws against the law.", "value", "density", histogram),
        Figure("CDF error", "The error and its band.", "value", "CDF error", error),
        Figure("Upper tail", "The share beyond x.", "x", "share", tails, y_log=True),
        Figure("Correlation", "Correlation by lag.", "lag", "correlation", correlation),
    )


def sweep():
    x = np.array([0.5, 2, 10, 50, 700])
    lines = [series(f"method {k}", "line", "observed", x, 8 * k + x / k**3) for k in range(1, 9)]
    return Figure("Time", "Time over λ.", "λ", "ns a draw", tuple(lines), True, True, True)


def passing(name="normal", seed=0):
    rng = np.random.default_rng(seed)
    detail = "the largest departure is at 0.4312, and is well within what chance allows"
    checks = [
        Finding(f"check-{k}", "pass", detail, rng.random(), THRESHOLD, 1 + rng.random() / 99, 1.0)
        for k in range(16)
    ]
    checks.append(Finding("support", "pass", "every draw is possible", observed=0.0, expected=0.0))
    checks.append(Finding("low-bits", "skipped", "the law is not on the integers"))
    return Subject(
        name,
        "fit",
        "norm()",
        4194304,
        "pass",
        "No check found a departure from the law.",
        checks=tuple(checks),
        rules_out=Power("a CDF error of 0.0022 or more", 0.0022, 5e-6),
        replay=f"drawcheck check my.py:sampler --law 'norm()' --seed {seed}",
        figures=figures(seed),
    )


def failing(name="cut-normal"):
    sound = passing(name)
    detail = "no draws above 4.0, where 133 were expected"
    failed = (
        Finding("tails", "fail", detail, 3.1e-56, THRESHOLD, 0.0, 132.8, (0.0, 17.5)),
        Finding("moments", "fail", "the variance is low", 0.0, THRESHOLD, 0.9999991, 1.0),
    )
    return replace(
        sound,
        verdict="fail",
        summary="No draws above 4.0, where 133 were expected.",
        checks=failed + sound.checks,
        likely_cause="the tails are cut off",
        rules_out=None,
        notes=("The draws are float32.",),
        replay=LONG_REPLAY,
        inputs=(InputFile("samplers.py", "ab12" * 16),),
    )


def randu():
    u = np.array([pow(65539, k, 2**31) for k in range(1, 1503)]) / 2**31
    dots = series("triples", "dots", "observed", u[1:-1], 9 * u[:-2] - 6 * u[1:-1] + u[2:])
    rows = (
        SpectralRow(2, "536936458", 0.9305, (16387, 16383), 4.316e-5, "32769"),
        SpectralRow(3, "118", 0.0119, (9, -6, 1), 0.09206, "15"),
    )
    return replace(
        failing("randu"),
        kind="lcg",
        expected_verdict="fail",
        figures=(Figure("Triples", "Seen edge-on.", "u", "9u − 6v + w", (dots,)),),
        lcg=LcgFacts("65539", "0", "2147483648", "1", "536870912", "536870912", ("c is 0.",), rows),
    )


def unfinished(name, verdict):
    return Subject(name, "fit", "norm()", 0, verdict, f"The sampler of {name} gave no draws.")


def result(*subjects, **changes):
    outcomes = {subject.outcome for subject in subjects}
    verdict = next((v for v in ("fail", "error", "inconclusive") if v in outcomes), "pass")
    made = Provenance(
        "2026-01-02T03:04:05Z",
        "Linux-x86_64",
        {"drawcheck": "1.0.0", "numpy": "2.1.0"},
        "drawcheck audit suite.toml --seed 18446744073709551615",
        2.5,
    )
    summary = "Every subject did as expected." if verdict == "pass" else "Not all is well."
    return replace(Result(verdict, summary, 1e-6, 2**64 - 1, subjects, provenance=made), **changes)


def mixed():
    """Every standing that a subject can have, with the dull ones first."""
    return result(
        passing(),
        randu(),
        unfinished("starved", "inconclusive"),
        unfinished("crashed", "error"),
        replace(passing("toothless"), expected_verdict="fail"),
        failing(),
        notes=("One note on the run.",),
    )


def compared():
    variants = (
        Variant("polar", "pass", 4.1e-4, 12.34, (12.1, 12.9), 1.273, None, 0.7854),
        Variant("ziggurat", "pass", 3.3e-4, 5.67, (5.5, 5.8)),
        Variant("cut-normal", "fail", 0.031, 3.2, (3.1, 3.4), 1.0, 2.5),
    )
    comparison = Comparison("Normal methods", variants, ("ziggurat",), "ziggurat is the fastest.")
    subjects = passing("polar"), passing("ziggurat"), failing()
    return result(*subjects, comparisons=(comparison,), figures=(sweep(),))


def catalogue():
    sound = [passing(f"method-{k}", k) for k in range(55)]
    lattices = [replace(randu(), name=f"lcg-{k}", figures=randu().figures * 2) for k in range(10)]
    return result(*sound, *lattices, figures=(sweep(),))


def hostile(text=HOSTILE):
    """`text` in every field that can hold words."""
    marks = series(text, "points", "observed", [1, 2], [3, 4])
    figure = Figure(text, text, text, text, (marks, replace(marks, role="expected")), tabulate=True)
    row = SpectralRow(2, text, 0.5, (text, 1), 0.1, text)
    subject = Subject(
        *(text, "lcg", text, 10, "fail", text),
        checks=(Finding(text, "fail", text, 0.0, 0.1), Finding(text, "skipped", text)),
        likely_cause=text,
        rules_out=Power(text),
        notes=(text,),
        replay=text,
        figures=(figure,),
        inputs=(InputFile(text, text),),
        lcg=LcgFacts(text, text, text, text, text, text, (text,), (row,)),
    )
    return result(
        subject,
        passing(text),
        summary=text,
        comparisons=(Comparison(text, (Variant(text, "pass"),), (text,), text),),
        figures=(figure,),
        notes=(text,),
        provenance=Provenance(text, text, {text: text}, text),
    )
