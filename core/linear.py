"""Small dense linear systems, solved thousands of times a second.

`numpy.linalg.solve` is avoided: the OpenBLAS in Debian 12 shares even tiny systems between threads, which makes it a
hundred times slower whenever the cores are busy, as in a batch run.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

_FEWEST_SHARED = 30  # unknowns. Below it, one NumPy call for a whole stack is the faster.


def solve_positive(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """For a symmetric, positive definite matrix, or one that rounding has just kept from being so."""
    _, solution, failed = lapack.dposv(matrix, right)
    return np.linalg.lstsq(matrix, right, rcond=None)[0] if failed else solution


def solve_each(matrices: np.ndarray, rights: np.ndarray) -> np.ndarray:
    """A stack of general systems, with one right side each. Raises `LinAlgError` if any is singular."""
    if rights.shape[1] < _FEWEST_SHARED:
        return np.linalg.solve(matrices, rights[:, :, None])[:, :, 0]
    solutions = np.empty(rights.shape)
    for solution, matrix, right in zip(solutions, matrices, rights):
        # Unlike the routine that joins them, these two stay on one thread below 100 unknowns.
        factors, pivots, is_singular = lapack.dgetrf(matrix)
        if is_singular:
            raise np.linalg.LinAlgError("Singular matrix")
        solution[:] = lapack.dgetrs(factors, pivots, right)[0]
    return solutions
