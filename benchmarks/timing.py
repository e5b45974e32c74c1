"""The yardstick, and how work is timed."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import blas, lapack
from threadpoolctl import threadpool_limits


@dataclass(frozen=True)
class Cost:
    wall_s: float
    cpu_s: float
    peak_mb: float  # of the largest process


def calls_per_cpu_s(executor: Callable[[], object], duration_s: float = 0.5) -> float:
    """The median rate of `executor` over that much CPU time, after one call to warm it up."""
    spent_s: list[float] = []
    with threadpool_limits(1):
        executor()
        while sum(spent_s) < duration_s or len(spent_s) < 3:
            start_s = time.process_time()
            executor()
            spent_s.append(time.process_time() - start_s)
    return 1 / float(np.median(spent_s))


@cache
def dense_solves_per_cpu_s() -> float:
    """The yardstick: SciPy's zherk and Cholesky, 512×512 complex128, on one thread."""
    size = 512
    channel = np.random.default_rng(0).normal(size=(size, 2 * size)).view(np.complex128).T
    noise = np.eye(size, dtype=np.complex128, order="F")

    def solve() -> None:
        system = blas.zherk(1.0, channel, beta=1.0, c=noise, lower=1)
        lapack.zpotrf(system, lower=1, overwrite_a=1, clean=0)

    return calls_per_cpu_s(solve, 2.0)


def cost_of(*arguments: object) -> Cost:
    """Run `leo-pass` in a process of its own."""
    command = [sys.executable, "-m", "leo_pass", *map(str, arguments), "--quiet"]
    quiet = os.environ | {"PYTHONWARNINGS": "ignore"}
    quiet.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    start_s = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Cost(time.perf_counter() - start_s, usage.ru_utime + usage.ru_stime, peak_mb)


def settings(*pairs: str) -> list[str]:
    return [word for pair in pairs for word in ("--set", pair)]
