"""The time that a hunt may spend on trials."""

# On a machine that is up to so many times overloaded, a hunt does as much as on an idle one.
_LOAD = 4
# A step always gets this share of the whole.
_LEAST = 1 / 32


class Clock:
    def __init__(self, seconds: float) -> None:
        self._whole = self._deadline = seconds
        self._spent = 0.0

    def next_step(self) -> None:
        """Each step may take half of the time that is left, so that all get some."""
        self._deadline = self._spent + max((self._whole - self._spent) / 2, self._whole * _LEAST)

    def charge(self, elapsed: float, cpu: float) -> None:
        """Waiting for a processor is free, but sleeping and hanging are not."""
        self._spent += max(min(elapsed, cpu), elapsed - (_LOAD - 1) * cpu)

    @property
    def is_late(self) -> bool:
        return self._spent > self._deadline
