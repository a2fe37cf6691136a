"""What a Dask worker keeps for a client, and for how long."""

import os

import psutil

from drawcheck.validation.core.usercode import pack
from drawcheck.validation.running.cluster import _call_supervised, _dismiss


def test_a_process_is_kept_between_tasks_and_not_after_its_client_has_left():
    first, second = (_call_supervised("client", 60, pack(os.getpid)) for _ in range(2))
    assert first == second != os.getpid()
    _dismiss("client")
    assert not psutil.pid_exists(first)
    late = _call_supervised("client", 60, pack(os.getpid))
    assert not psutil.pid_exists(late)
