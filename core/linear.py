"""A sparse linear system that is solved thousands of times a second, each time with other weights."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

STIFFENING = 1e-13  # of the diagonal, because one weight can swamp its neighbours
_WIDEST_BAND = 150  # beyond it, a sparse factorisation is the faster


class WeightedSystem:
    """Solves B·diag(w)·Bᵀ·x = b for one sparse B of full rank, and any positive weights w."""

    def __init__(self, factor: sparse.csr_matrix) -> None:
        self._size = size = factor.shape[0]
        members = abs(factor)
        self._order = reverse_cuthill_mckee((members @ members.T).tocsr(), True) if size else np.arange(0)
        self._place = np.argsort(self._order)
        columns = factor[self._order].tocsc()
        entries = [
            (a, b, weight, value_a * value_b * (1 + STIFFENING * (a == b)))
            for weight, span in enumerate(map(slice, columns.indptr, columns.indptr[1:]))
            for rows in [list(zip(columns.indices[span].tolist(), columns.data[span].tolist()))]
            for a, value_a in rows
            for b, value_b in rows
        ]
        table = np.array(entries).reshape(-1, 4).T
        (row, column, weight), value = table[:3].astype(np.int64), table[3]
        # Both turn the weights into the matrix's entries, column by column.
        cells, cell = np.unique(column * size + row, return_inverse=True)
        self._to_cells = sparse.csr_matrix((value, (cell, weight)), shape=(len(cells), factor.shape[1]))
        self._pattern = cells % max(size, 1), np.searchsorted(cells, np.arange(size + 1) * size)
        self._to_band, height, lower = None, int((row - column).max(initial=0)) + 1, row >= column
        if height <= _WIDEST_BAND + 1:
            band = (column * height + row - column)[lower], weight[lower]
            self._to_band = sparse.csc_matrix((value[lower], band), shape=(size * height, factor.shape[1]))

    def solve(self, weights: np.ndarray, right: np.ndarray) -> np.ndarray:
        if not self._size:
            return right
        right = right[self._order]
        if self._to_band is not None:
            band = (self._to_band @ weights).reshape(self._size, -1).T
            _, solution, failed = lapack.dpbsv(band, right, lower=1, overwrite_ab=1)
            if not failed:  # rounding can keep the matrix from being positive definite
                return solution[self._place]
        matrix = sparse.csc_matrix((self._to_cells @ weights, *self._pattern), shape=(self._size, self._size))
        factors = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        return factors.solve(right)[self._place]
