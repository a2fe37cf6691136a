"""How often `drawcheck bits` fails a sound source, in each form that its draws may take.

python benchmarks/bits_false_alarms.py [--runs 190] [--trials 30000] [--seed 0]

A search all but never finds a relation in sound draws, so the test that would confirm one is also
run on its own, with relations that are given to it.
"""

import argparse
import sys
from pathlib import Path

import numpy as np

from drawcheck.validation import check_bits
from drawcheck.validation.subjects.bits.checks import CHECKS
from drawcheck.validation.subjects.bits.confirm import Parity, confirm
from drawcheck.validation.subjects.bits.planes import Planes

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
import calibration
from bit_generators import FORMS

SIZES = (800, 3000, 20_000, 100_000, 300_000)
RELATIONS = (Planes({0: 1, 1: -1}, 0, 1), Parity({0: 1 << 63, 2: 1 << 63}))


def whole_run(run, seed):
    draw, _ = list(FORMS.values())[run % len(FORMS)]
    values = draw(np.random.default_rng([seed, run]), SIZES[run // len(FORMS) % len(SIZES)])
    (subject,) = check_bits(values, alpha=0.5, seed=seed).subjects
    tested = [finding for finding in subject.checks if finding.p_value is not None]
    found = {finding.name: finding.p_value for finding in tested}
    found["support"] = float(subject.finding("support").verdict == "pass")
    return found, tested[0].threshold / 0.5


def given_relation(trial, rng):
    """The draws are uniform, or so skewed that most of them keep the relation."""
    stream = (rng.random(520) ** rng.choice([1, 8]) * 2**64).astype(np.uint64)
    return confirm(RELATIONS[trial % 2], stream, 8).p_value


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=190)
    parser.add_argument("--trials", type=int, default=30_000)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    table = calibration.false_alarms(whole_run(run, args.seed) for run in range(args.runs))
    rng = np.random.default_rng(args.seed)
    given = np.array([given_relation(trial, rng) for trial in range(args.trials)])
    table["a given relation"] = given.size, [(given <= a).sum() for a in calibration.ALPHAS]
    print(f"{len(FORMS)} forms, {SIZES[0]} to {SIZES[-1]:,} draws\n")
    return calibration.show(table, ("whole run", "a given relation", *CHECKS))


if __name__ == "__main__":
    sys.exit(main())
