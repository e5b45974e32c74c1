"""Keep the cluster busy with stretches, and keep each one as it comes back."""

import pickle
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

from leo_pass.execution.checkpoint import Checkpoint
from leo_pass.execution.cluster import Cluster
from leo_pass.execution.progress import Advance
from leo_pass.pipeline.setup import Station
from leo_pass.studies.campaign.schedule import Constellation, Cursor, Stretch, schedule
from leo_pass.studies.campaign.stretch import Terminal, simulate_stretch
from leo_pass.tables.stored import EPOCHS


class Dispatch:
    """A site's stretches are scheduled one after another, and simulated in any order.

    `prepare` is shown the first stretch that has a satellite, and calibrates for it.
    `recorded` gives the scenario that the files of a site_id record.
    """

    def __init__(
        self,
        cluster: Cluster,
        kept: Checkpoint,
        constellation: Constellation,
        sites: Sequence[Station],
        recorded: Callable[[int], str],
        terminal: Terminal,
        prepare: Callable[[Stretch], None],
    ) -> None:
        self._cluster, self._kept, self._constellation = cluster, kept, constellation
        self._sites, self._terminal, self._prepare = sites, terminal, prepare
        self._epochs, self._recorded = constellation.epochs, recorded
        self._shared_terminal: Any = None
        self._prepared = False

    def run(self, advance: Advance) -> None:
        from distributed import as_completed

        waiting = deque(Cursor(k, 0, self._epochs.start) for k in range(1, len(self._sites) + 1))
        running, simulating = as_completed(loop=self._cluster.client.loop), dict[str, Cursor]()
        while True:
            while waiting and running.count() <= 2 * self._cluster.workers:
                if cursor := self._first_missing(waiting.popleft(), advance):
                    running.add(self._schedule(cursor))
            if running.is_empty():
                return
            future = next(running)
            if start := simulating.pop(future.key, None):
                step, content = future.result()
                part = f"{EPOCHS}/site_id={start.site_id:06}/part-{start.stretch:06}.parquet"
                self._kept.keep(start.name, step, {part: content})
                advance(step["following"]["epoch"] - start.epoch)
            else:
                stretch: Stretch = future.result()
                waiting.appendleft(stretch.following)
                running.add(task := self._simulate(stretch))
                simulating[task.key] = stretch.start
            future.release()

    def steps(self, site_id: int) -> Iterator[dict[str, Any]]:
        """A finished site's, in order."""
        cursor = Cursor(site_id, 0, self._epochs.start)
        while cursor.epoch < self._epochs.stop:
            step = self._kept.recall(cursor.name, verify=False)
            if step is None:
                raise OSError(f"Step {cursor.name} has vanished. Give the same command again")
            yield step
            cursor = Cursor(**step["following"])

    def _first_missing(self, cursor: Cursor, advance: Advance) -> Cursor | None:
        while cursor.epoch < self._epochs.stop:
            step = self._kept.recall(cursor.name)
            if step is None:
                return cursor
            advance(step["following"]["epoch"] - cursor.epoch)
            cursor = Cursor(**step["following"])
        return None

    def _schedule(self, cursor: Cursor) -> Any:
        site = self._sites[cursor.site_id - 1]
        return self._cluster.submit(schedule, self._shared_constellation, site, cursor)

    def _simulate(self, stretch: Stretch) -> Any:
        if stretch.spells and not self._prepared:
            self._prepare(stretch)
            self._prepared, self._shared_terminal = True, None
        self._shared_terminal = self._shared_terminal or self._share(self._terminal)
        site_id = stretch.start.site_id
        about = self._sites[site_id - 1].label, self._recorded(site_id)
        return self._cluster.submit(simulate_stretch, self._shared_terminal, *about, stretch)

    @cached_property
    def _shared_constellation(self) -> Any:
        return self._share(self._constellation)

    def _share(self, value: object) -> Any:
        """Sent once. As a task, unlike scattered data, it outlives the workers that hold it."""
        return self._cluster.submit(pickle.loads, pickle.dumps(value))
