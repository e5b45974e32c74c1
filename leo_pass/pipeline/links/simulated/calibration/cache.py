"""Calibrations are made once, and then found in memory or in the cache."""

from collections.abc import Callable, Sequence
from typing import Any

from leo_pass.execution.executor import Executor
from leo_pass.tables.cache import keep, recall


def cached(
    executor: Executor,
    memory: dict[object, Any],
    label: str,
    jobs: Sequence[tuple[Any, ...]],
    compute: Callable[..., object],
) -> list[Any]:
    """`compute(*inputs)` for each job's inputs, as plain data. `label` heads the progress bar."""
    for inputs in jobs:
        if inputs not in memory and (kept := recall(inputs)) is not None:
            memory[inputs] = kept
    missing = [inputs for inputs in dict.fromkeys(jobs) if inputs not in memory]
    if missing:
        with executor.bars.bar(label, len(missing)) as advance:
            for inputs in missing:
                memory[inputs] = compute(*inputs)
                keep(inputs, memory[inputs])
                advance(1)
    return [memory[inputs] for inputs in jobs]
