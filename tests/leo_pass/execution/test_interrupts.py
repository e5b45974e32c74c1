import signal
import threading
import time
from contextlib import suppress

import pytest

from leo_pass.execution.executor import Executor


@pytest.fixture
def handler():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield signal.default_int_handler
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_ctrl_c_that_a_library_swallows_still_stops_the_job(handler, workers):
    done = []
    with pytest.raises(KeyboardInterrupt), Executor(workers) as executor:
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        list(executor.map(done.append, range(9)))
    assert not done and signal.getsignal(signal.SIGINT) is handler


def test_a_programs_own_handler_still_decides(handler):
    received = []
    signal.signal(signal.SIGINT, lambda number, frame: received.append(number))
    with Executor(2) as executor:
        signal.raise_signal(signal.SIGINT)
        assert list(executor.map(abs, [-1])) == [1] and received == [signal.SIGINT]


@pytest.mark.parametrize("error", [KeyboardInterrupt, ValueError])
def test_a_stopped_job_stops_the_jobs_within_its_tasks(error):
    started, naps = threading.Event(), []

    def nap(k):
        started.set()
        naps.append(k)
        time.sleep(0.01)

    def task():
        with Executor(1, progress=False) as inner:
            list(inner.map(nap, range(500)))

    with pytest.raises(error), Executor(2) as executor:
        executor.submit(task)
        started.wait()
        raise error
    assert len(naps) < 250
