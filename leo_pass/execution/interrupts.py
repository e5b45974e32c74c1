"""Remembers Ctrl-C, since Python drops one that lands in a finaliser or in a callback from C."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_thread = threading.local()  # in a job's worker thread, `job` is that job's Interrupts


class Interrupts:
    """Whether a job must stop. A job that runs within a task of another stops when that does."""

    def __init__(self) -> None:
        self._stopped = False
        self._outer: Interrupts | None = getattr(_thread, "job", None)

    def adopt_thread(self) -> None:
        """Make the calling thread one of this job's workers."""
        _thread.job = self

    def stop(self) -> None:
        self._stopped = True

    @contextmanager
    def recorded(self) -> Iterator[None]:
        """Record any Ctrl-C within the block, so that `check` can raise it again."""
        previous = signal.getsignal(signal.SIGINT)
        if not callable(previous) or threading.current_thread() is not threading.main_thread():
            yield
            return

        def handle(number: int, frame: FrameType | None) -> None:
            try:
                previous(number, frame)
            except KeyboardInterrupt:
                self.stop()
                raise

        self._stopped = False
        signal.signal(signal.SIGINT, handle)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)

    def check(self) -> None:
        """Raise KeyboardInterrupt if this job, or one that it runs within, has stopped."""
        if self._stopped:
            raise KeyboardInterrupt
        if self._outer is not None:
            self._outer.check()


def check_worker_thread() -> None:
    """Raise KeyboardInterrupt if the calling thread works for a job that has stopped."""
    if job := getattr(_thread, "job", None):
        job.check()
