"""The separable kernel against the yardstick. Run it with `python -m benchmarks.kernel`."""

import time
from collections.abc import Callable

import numpy as np
from scipy.linalg import blas, lapack
from threadpoolctl import threadpool_limits


def calls_per_cpu_s(work: Callable[[], object], duration_s: float = 0.5) -> float:
    """The median rate of `work` over that much CPU time, after one call to warm it up."""
    work()
    spent_s: list[float] = []
    while sum(spent_s) < duration_s or len(spent_s) < 3:
        start_s = time.process_time()
        work()
        spent_s.append(time.process_time() - start_s)
    return 1 / float(np.median(spent_s))


def dense_solves_per_cpu_s() -> float:
    """The yardstick: SciPy's zherk and Cholesky, 512×512 complex128, on one thread."""
    size = 512
    channel = np.random.default_rng(0).normal(size=(size, 2 * size)).view(np.complex128).T
    noise = np.eye(size, dtype=np.complex128, order="F")

    def solve() -> None:
        system = blas.zherk(1.0, channel, beta=1.0, c=noise, lower=1)
        lapack.zpotrf(system, lower=1, overwrite_a=1, clean=0)

    with threadpool_limits(1):
        return calls_per_cpu_s(solve, 1.0)


if __name__ == "__main__":
    print(f"dense solves per CPU second  {dense_solves_per_cpu_s():.1f}")
