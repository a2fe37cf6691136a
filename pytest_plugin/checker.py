"""The `drawcheck` fixture."""

from dataclasses import replace
from itertools import count
from typing import Literal

import pytest

from ..validation.api import raise_unless_passed
from ..validation.core.errors import DrawcheckError, nearest
from ..validation.core.options import DEFAULT_DRAWS, KERNEL_DRAWS, Options, options_of
from ..validation.core.result import Result, Subject
from ..validation.engine.budget import nth_share
from ..validation.running.context import Interrupted
from ..validation.running.outcomes import unfinished
from ..validation.running.runner import Settings, assemble, run_one, stream_key, with_replay
from .run import PytestRun
from .settings import EFFORTS, replay_line, shared_options

# pytest leaves these methods out of the traceback of a test that fails.
__tracebackhide__ = True


class Checker:
    """Checks whose draws depend on the session's seed and the test's name alone.

    The k-th check within a test gets 1/(k·(k + 1)) of that test's share of alpha, so there is
    always some left.
    """

    def __init__(self, run: PytestRun, test: pytest.Item, share: float) -> None:
        self._run, self._share = run, share
        # xdist may add a group to a test's id, which must not move its draws.
        before, name, _ = test.nodeid.rpartition(test.name)
        self._test = before + name or test.nodeid
        self._results: list[Result] = []
        self._calls = count(1)

    def hand_over(self) -> list[str]:
        """The results so far. Only a report needs them whole."""
        results, self._results = self._results, []
        return [result.to_json() if self._run.option("report") else "" for result in results]

    def _options(self, command: str, given: dict[str, object]) -> Options:
        known = options_of(command)
        said = {key: value for key, value in given.items() if value is not None}
        for key in said.keys() & {"seed", "alpha"}:
            raise TypeError(f"the session sets the {key}: use --drawcheck-{key}")
        for key in given.keys() - known:
            raise TypeError(
                f"unknown option {key!r}.{nearest('draws' if key in ('n', 'size') else key, known)}"
            )
        return Options.of(command, shared_options(self._run) | said)

    def _judge(
        self,
        command: str,
        thing: object,
        given: dict[str, object],
        expect: Literal["pass", "fail"] = "pass",
    ) -> Result:
        from ..validation.subjects.kinds import case_of

        options, k = self._options(command, given), next(self._calls)
        name = self._test if k == 1 else f"{self._test} #{k}"
        settings, line = Settings.of(options), replay_line(self._run, self._test)
        settings.alpha *= self._share * nth_share(k)
        settings.replay = lambda _: line

        def record(subject: Subject) -> Result:
            named = with_replay(replace(subject, name=name, expected_verdict=expect), line)
            self._results.append(result := assemble([named], settings))
            return result

        try:
            draws = EFFORTS[self._run.option("effort") or "default"]
            draws //= DEFAULT_DRAWS // KERNEL_DRAWS if command == "kernel" else 1
            case = case_of(command, thing, options, draws=draws)
            return record(run_one(case, settings, stream_key(name)).subjects[0])
        except Interrupted as stop:
            record(stop.result.subjects[0])
            raise
        except Exception as error:
            known = isinstance(error, DrawcheckError)
            record(unfinished("error", str(error) if known else f"the check raised {error!r}"))
            raise

    def check(self, sampler_or_array: object, law: object = None, **options: object) -> Result:
        """As `drawcheck.validation.check`."""
        return self._judge("check", sampler_or_array, options | {"law": law})

    def hunt(self, sampler: object, law: object = None, **options: object) -> Result:
        """As `drawcheck.validation.hunt`."""
        return self._judge("hunt", sampler, options | {"law": law})

    def check_kernel(self, step: object, law: object = None, **options: object) -> Result:
        """As `drawcheck.validation.check_kernel`."""
        return self._judge("kernel", step, options | {"law": law})

    def check_bits(self, generator: object, **options: object) -> Result:
        """As `drawcheck.validation.check_bits`."""
        return self._judge("bits", generator, options)

    def assert_follows(
        self, sampler_or_array: object, law: object = None, **options: object
    ) -> Result:
        """Fail the test unless the sampler passes."""
        return raise_unless_passed(self.check(sampler_or_array, law, **options))

    def assert_fails(
        self, sampler_or_array: object, law: object = None, **options: object
    ) -> Result:
        """Fail the test unless this known-bad control fails."""
        result = self._judge("check", sampler_or_array, options | {"law": law}, "fail")
        return raise_unless_passed(result)

    def assert_same(self, sampler: object, reference: object, **options: object) -> Result:
        """Fail the test unless the two have the same law."""
        return raise_unless_passed(self._judge("same", (sampler, reference), options))

    def assert_survives_hunt(
        self, sampler: object, law: object = None, **options: object
    ) -> Result:
        """Fail the test unless a hunt passes."""
        return raise_unless_passed(self.hunt(sampler, law, **options))

    def assert_sound_bits(self, generator: object, **options: object) -> Result:
        """Fail the test unless `check_bits` passes."""
        return raise_unless_passed(self.check_bits(generator, **options))

    def assert_covers(self, procedure: object, truth: object = None, **options: object) -> Result:
        """Fail the test unless the intervals cover; the options are `check_coverage`'s."""
        return raise_unless_passed(self._judge("coverage", procedure, options | {"truth": truth}))
