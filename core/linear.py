"""Small dense linear systems, solved thousands of times a second.

`numpy.linalg.solve` is avoided: the OpenBLAS in Debian 12 shares even tiny systems between threads, which makes it a
hundred times slower whenever the cores are busy, as in a batch run.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack


def solve_positive(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """For a symmetric, positive definite matrix, or one that rounding has just kept from being so."""
    _, solution, failed = lapack.dposv(matrix, right)
    return np.linalg.lstsq(matrix, right, rcond=None)[0] if failed else solution
