"""A few subcarriers from which every subcarrier's H·Hᴴ follows."""

import numpy as np
from scipy.linalg import qr, solve_triangular

from phy.arrays import Complexes, Floats, Integers


def interpolation(turns: Complexes) -> tuple[Integers, Floats]:
    """Subcarriers, and real weights that give every subcarrier's path products from theirs.

    `turns` is exp(−j2π·m·τ), by subcarrier and path. It is an interpolative decomposition, exact
    to rounding: P paths need at most P² − P + 1 nodes.
    """
    products = (turns[:, :, None] * turns[:, None, :].conj()).reshape(len(turns), -1)
    _, triangle, order = qr(
        np.vstack([products.real.T, products.imag.T]), mode="economic", pivoting=True
    )
    rank = np.count_nonzero(np.abs(triangle.diagonal()) > 2e-15 * abs(triangle[0, 0]))
    weights = np.zeros((len(turns), rank))
    weights[order] = solve_triangular(triangle[:rank, :rank], triangle[:rank]).T
    return order[:rank].astype(np.int64), weights
