"""Worker threads for a job."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from numbers import Integral
from typing import Self, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from leo_pass.messages import Messages
from phy.arrays import Floats, Integers
from phy.fading import Channel
from phy.frames import is_fused, sweep_frames
from phy.kernels.jit import on_compile
from phy.link import Frames, Link
from phy.models import needs_dense
from scenarios import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

MAX_WORKERS = 1024
_COMPILING = "Compiling kernels for this processor. Later runs load them from a cache."


def worker_count(workers: int | None) -> int:
    """`workers` if it is sound, or the cores available for None."""
    if workers is None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return cores or 1
    if not isinstance(workers, Integral) or not 1 <= workers <= MAX_WORKERS:
        raise InputError(
            f"workers is {workers}, but must be a whole number from 1 to {MAX_WORKERS}."
        )
    return int(workers)


def task_frames(link: Link) -> int:
    """Frames in one task: enough to hide its overhead, few enough for Ctrl-C to act soon."""
    if needs_dense(link):
        return 4
    return 16 * max(1, (1 << 17 if is_fused(link) else 1 << 13) // link.symbols)


def spans(count: int, size: int) -> Iterator[range]:
    return (range(start, min(start + size, count)) for start in range(0, count, size))


class Work(Messages):
    """A context manager. The kernels release the GIL, so threads fill every core."""

    def __init__(self, workers: int | None = None, progress: bool | None = None) -> None:
        super().__init__(progress)
        self.workers = worker_count(workers)
        self._pool = ThreadPoolExecutor(self.workers)
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        self._stack.callback(self.bars.close)
        self._stack.enter_context(threadpool_limits(1))
        self._stack.enter_context(on_compile(lambda: self.note(_COMPILING)))
        self._stack.callback(self._pool.shutdown, cancel_futures=True)
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Results in order. Only a few items are in hand at once, so memory stays flat."""
        if self.workers == 1:
            yield from map(function, items)
            return
        running: deque[Future[Result]] = deque()
        for item in items:
            running.append(self._pool.submit(function, item))
            if len(running) > 3 * self.workers:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()

    def task_size(self, link: Link, frames: int, snrs: int = 1) -> int:
        """How many of `frames` go into each task, so that every worker has one."""
        most = task_frames(link)
        share = min(most // snrs, -(-frames // self.workers))
        return min(most, max(16 * -(-share // 16), 32))

    def count_errors(
        self, link: Link, channel: Channel, frames: Frames, gains_db: Floats
    ) -> Integers:
        """`phy.frames.sweep_frames`, shared among the workers."""
        size = self.task_size(link, len(frames), len(gains_db))
        parts = (frames[start : start + size] for start in range(0, len(frames), size))
        count = partial(sweep_frames, link, channel, gains_db=gains_db)
        return np.concatenate(list(self.map(count, parts)), axis=1)
