"""Waits for a cluster's workers: tells the user while there are none, and times out."""

import math
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from leo_pass.errors import InputError

PATIENCE_S = 300.0
_POLL_S = 0.5
_FIRST_NOTICE_S = 3.0
_NOTICE_INTERVAL_S = 30.0


class WorkerWait:
    def __init__(
        self, address: str, has_workers: Callable[[], bool], notify: Callable[[str], None]
    ) -> None:
        self._address, self._has_workers, self._notify = address, has_workers, notify
        self._patience_s = _patience_s()
        self._stopped = threading.Event()
        self.failure: ConnectionError | None = None

    def wait(self) -> bool:
        """Block until there is a worker. On a timeout, set `failure` and return False."""
        start_s, notice_s = time.monotonic(), _FIRST_NOTICE_S
        while not self._has_workers() and not self._stopped.wait(_POLL_S):
            if (waited_s := time.monotonic() - start_s) >= self._patience_s:
                self.failure = ConnectionError(
                    f"The scheduler at {self._address} had no worker for {self._patience_s:g} s. "
                    "Start some with `dask worker`, and give the same command again"
                )
                return False
            if waited_s >= notice_s:
                notice_s += _NOTICE_INTERVAL_S
                self._notify(
                    f"Waiting for a Dask worker to join {self._address}. It stops in "
                    f"{self._patience_s - waited_s:.0f} s; LEO_PASS_PATIENCE_S sets the limit."
                )
        return True

    def watch(self, give_up: Callable[[], None]) -> None:
        """Keep checking from a thread until `stop`, and call `give_up` on a timeout."""

        def poll() -> None:
            with suppress(Exception):  # a lost scheduler reaches the job by its own futures
                while not self._stopped.wait(_POLL_S):
                    if not self.wait():
                        return give_up()

        threading.Thread(target=poll, daemon=True).start()

    def stop(self) -> None:
        self._stopped.set()


def _patience_s() -> float:
    text = os.environ.get("LEO_PASS_PATIENCE_S") or PATIENCE_S
    patience_s = math.nan
    with suppress(ValueError):
        patience_s = float(text)
    if not patience_s > 0:
        raise InputError(f"LEO_PASS_PATIENCE_S is {text!r:.40}. Give a number of seconds, or inf.")
    return patience_s
