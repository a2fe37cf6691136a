"""The verdict of `drawcheck bits` on generators with known flaws and on sound ones.

python benchmarks/bits.py [--draws 4194304] [--seed 0] [--only TEXT]

Real libraries are included where their programs are installed.
"""

import argparse
import ctypes
import platform
import shutil
import sys
import time
from pathlib import Path

import numpy as np
from tabulate import tabulate

from drawcheck.validation import check_bits
from drawcheck.validation.subjects.bits.checks import CHECKS, BitChecks

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parent / "tests" / "support"))
from bit_generators import SOUND, WEAK, draws  # noqa: E402

_JAVA = f'java "{HERE / "programs" / "Uniforms.java"}" %s {{n}} {{seed}}'
_R = (
    """Rscript -e 'set.seed({seed}, "%s"); out <- pipe("cat", "wb")' """
    "-e 'writeBin(runif({n}), out); invisible(close(out))'"
)
_NODE = "node -e 'process.stdout.write(Buffer.from(new Float64Array({n}).map(Math.random).buffer))'"
# Each has its command, its format and the verdict that is due.
PROGRAMS = {
    "Java Random.nextInt": (_JAVA % "Random nextInt", "text", "fail"),
    "Java Random.nextDouble": (_JAVA % "Random nextDouble", "text", "fail"),
    "Java SplittableRandom.nextFloat": (_JAVA % "SplittableRandom nextFloat", "text", "pass"),
    "Node Math.random": (_NODE, "f64", "fail"),
    "R runif": (_R % "Mersenne-Twister", "f64", "fail"),
    "R runif, Super-Duper": (_R % "Super-Duper", "f64", "fail"),
}


def sources(count, seed):
    """The name of each, its due verdict, and a function that gives check_bits's arguments."""
    weak = {name: generator for name, (generator, _) in WEAK.items()}
    for due, generators in (("fail", weak), ("pass", SOUND)):
        for name, generator in generators.items():
            yield name, due, lambda g=generator: {"generator": draws(g, count, seed)}
    if platform.libc_ver()[0] == "glibc":
        rand = iter(ctypes.CDLL(None).rand, None)
        yield "glibc rand()", "fail", lambda: {"generator": np.fromiter(rand, np.int64, count)}
    for name, (command, form, due) in PROGRAMS.items():
        if shutil.which(command.split()[0]):
            arguments = {"generator": None, "command": command, "format": form, "draws": count}
            yield name, due, arguments.copy


def timed(function, seconds):
    def call(*args):
        start = time.process_time()
        value = function(*args)
        seconds.append(time.process_time() - start)
        return value

    return call


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=2**22)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="")
    args = parser.parse_args()
    # Loading and compiling are not timed.
    check_bits("pcg64", draws=2**14)
    own, whole, rows, wrong = [], [], [], []
    BitChecks.of = timed(BitChecks.of, own)
    run = timed(lambda arguments: check_bits(**arguments, seed=args.seed), whole)
    for name, due, arguments in sources(args.draws, args.seed):
        if args.only not in name:
            continue
        (subject,) = run(arguments()).subjects
        failed = [finding.name for finding in subject.checks if finding.verdict == "fail"]
        battery = "fail" if set(failed) - set(CHECKS) else "pass"
        found = ", ".join(name for name in failed if name in CHECKS)
        rows.append([name.replace("*", r"\*"), battery, subject.verdict, found, own[-1]])
        print(*rows[-1], sep=" | ", file=sys.stderr)
        wrong += [name] * (subject.verdict != due)
    headers = ["Generator", "Battery alone", "`bits`", "Bit checks that fail", "Seconds"]
    print(tabulate(rows, headers, "github", floatfmt=".1f"))
    print(
        f"\nThe bit checks take {max(own):.1f} s at most, and {sum(own) / sum(whole):.0%} of a run."
    )
    print(f"Wrong verdicts: {wrong or 'none'}")
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main())
