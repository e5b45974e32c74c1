import signal
from contextlib import suppress

import pytest

from leo_pass.execution.work import Work


@pytest.fixture
def handler():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield signal.default_int_handler
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_ctrl_c_that_a_library_swallows_still_stops_the_job(handler, workers):
    done = []
    with pytest.raises(KeyboardInterrupt), Work(workers) as work:
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        list(work.map(done.append, range(9)))
    assert not done and signal.getsignal(signal.SIGINT) is handler


def test_a_programs_own_handler_still_decides(handler):
    heard = []
    signal.signal(signal.SIGINT, lambda number, frame: heard.append(number))
    with Work(2) as work:
        signal.raise_signal(signal.SIGINT)
        assert list(work.map(abs, [-1])) == [1] and heard == [signal.SIGINT]
