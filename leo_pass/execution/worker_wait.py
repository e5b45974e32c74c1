"""A cluster with no worker says so, and is given up after a while."""

import math
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from leo_pass.errors import InputError

PATIENCE_S = 300.0
_LOOK_S, _FIRST_WORD_S, _LATER_WORDS_S = 0.5, 3.0, 30.0


class WorkerWait:
    def __init__(
        self, address: str, has_workers: Callable[[], bool], say: Callable[[str], None]
    ) -> None:
        self._address, self._has_workers, self._say = address, has_workers, say
        self._patience_s, self._stopped = _patience_s(), threading.Event()
        self.failure: ConnectionError | None = None

    def wait(self) -> bool:
        """Until there is a worker. If that takes too long, `failure` is set and it is False."""
        start_s, word_s = time.monotonic(), _FIRST_WORD_S
        while not self._has_workers() and not self._stopped.wait(_LOOK_S):
            if (waited_s := time.monotonic() - start_s) >= self._patience_s:
                self.failure = ConnectionError(
                    f"The scheduler at {self._address} had no worker for {self._patience_s:g} s. "
                    "Start some with `dask worker`, and give the same command again"
                )
                return False
            if waited_s >= word_s:
                word_s += _LATER_WORDS_S
                self._say(
                    f"Waiting for a Dask worker to join {self._address}. It stops in "
                    f"{self._patience_s - waited_s:.0f} s; LEO_PASS_PATIENCE_S sets the limit."
                )
        return True

    def keep(self, give_up: Callable[[], None]) -> None:
        """Watch from a thread, until `stop`."""

        def watch() -> None:
            with suppress(Exception):  # a lost scheduler reaches the job by its own futures
                while not self._stopped.wait(_LOOK_S):
                    if not self.wait():
                        return give_up()

        threading.Thread(target=watch, daemon=True).start()

    def stop(self) -> None:
        self._stopped.set()


def _patience_s() -> float:
    text, found_s = os.environ.get("LEO_PASS_PATIENCE_S") or PATIENCE_S, math.nan
    with suppress(ValueError):
        found_s = float(text)
    if not found_s > 0:
        raise InputError(f"LEO_PASS_PATIENCE_S is {text!r:.40}. Give a number of seconds, or inf.")
    return found_s
