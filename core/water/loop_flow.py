"""Steady flow in pipes and fixed heads, by loop flow corrections: the ΔQ method of Stanić et al.

A correction ΔQ runs round a loop, so continuity always holds. Newton's method finds all of them together, until the
losses round every loop add up to nothing.
"""

from __future__ import annotations

from typing import Any, Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..linear import solve_positive
from .loops import Loops

Losses = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]  # from flows to losses and their slopes

_TOLERANCE_M = 1e-6
_NEARLY_BALANCED = 1e-3  # of the losses round a loop; one more step of Newton's then leaves about its square
_MOST_STEPS = 80
_LEAST_SLOPE = 1e-6  # a pipe without flow has none, which would make a still loop singular
_STIFFENING = 1e-13  # of the diagonal, because an unbuilt pipe's slope can swamp its neighbours'
_DENSE_LOOPS = 130
_UNROLLED_LOOPS = 6


class LoopFlowSolver:
    """Flows and slopes here are those of `loops.looped` only."""

    def __init__(self, loops: Loops) -> None:
        self.loops, self.count = loops, len(loops.chords)
        self._sparse = loops.basis[:, loops.looped].tocsr()
        self._typed: dict[np.dtype, list[Any]] = {}
        self.is_dense = self.count <= _DENSE_LOOPS
        self.basis = self._sparse.toarray() if self.is_dense else self._sparse
        # Turns the links' slopes into the entries of the Jacobian, column by column.
        columns = self._sparse.tocsc()
        entries = [
            (a * self.count + b, link, sign_a * sign_b + _STIFFENING * (a == b))
            for link, span in enumerate(map(slice, columns.indptr, columns.indptr[1:]))
            for members in [list(zip(columns.indices[span].tolist(), columns.data[span].tolist()))]
            for a, sign_a in members
            for b, sign_b in members
        ]
        table = np.array(entries).reshape(-1, 3).T
        (places, links), signs = table[:2].astype(np.int64), table[2]
        cells = np.arange(self.count**2) if self.is_dense else np.unique(places)
        shape = len(cells), len(loops.looped)
        self._assemble = sparse.csr_matrix((signs, (np.searchsorted(cells, places), links)), shape=shape)
        self._pattern = cells % max(self.count, 1), np.searchsorted(cells, np.arange(self.count + 1) * self.count)

    def corrections(self, slope: np.ndarray, imbalance: np.ndarray) -> np.ndarray:
        """The ΔQ that would take up each column of `imbalance`, with one set of slopes."""
        if not self.count:
            return imbalance
        entries = self._assemble @ (slope + _LEAST_SLOPE)
        if self.is_dense:
            return solve_positive(entries.reshape(self.count, self.count), imbalance)
        jacobian = sparse.csc_matrix((entries, *self._pattern), shape=(self.count, self.count))
        options = {"SymmetricMode": True}
        return splu(jacobian, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options).solve(imbalance)

    def balance(self, losses: Losses, flow: np.ndarray, drive_m: np.ndarray) -> tuple[np.ndarray, bool]:
        """From any flows that meet continuity, the balanced ones, and whether they were reached."""
        for _ in range(_MOST_STEPS):
            loss, slope = losses(flow)
            imbalance = self.basis @ (loss - drive_m)
            if np.abs(imbalance).max(initial=0) <= _TOLERANCE_M + 1e-9 * np.abs(loss).max(initial=0):
                return flow, True
            flow = flow - self.corrections(slope, imbalance) @ self.basis
        return flow, False

    def balance_many(self, pipes: Any, flow: np.ndarray, drive_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The flows and losses of a whole population, a design to a column. `pipes` is used as a `Resistance` is."""
        if flow.dtype not in self._typed:
            matrices = self._sparse, self._sparse.T, self._assemble  # dense ones would wake OpenBLAS's threads
            self._typed[flow.dtype] = [m.tocsr().astype(flow.dtype) for m in (*matrices, abs(self._sparse))]
        basis, spread, assemble, members = self._typed[flow.dtype]
        balanced_flow, balanced_loss = np.empty_like(flow), np.empty_like(flow)
        waiting = np.arange(flow.shape[1])
        loop_drive = np.broadcast_to(basis @ drive_m.astype(flow.dtype), (self.count, len(waiting)))
        for step in range(_MOST_STEPS):
            loss, slope = pipes.loss_and_slope(flow)
            imbalance = basis @ loss - loop_drive
            unsettled = (np.abs(imbalance) > _NEARLY_BALANCED * (1 + members @ np.abs(loss))).any(axis=0)
            change = spread @ self._corrections_of_many(assemble, slope, imbalance)
            flow = flow - change
            # Copying the arrays costs about as much as a step, so wait until it halves them.
            if 2 * unsettled.sum() <= len(waiting) or step == _MOST_STEPS - 1:
                balanced_flow[:, waiting], balanced_loss[:, waiting] = flow, loss - slope * change
                if not unsettled.any():
                    break
                waiting, pipes = waiting[unsettled], pipes[:, unsettled]
                flow, loop_drive = flow[:, unsettled], loop_drive[:, unsettled]
        return balanced_flow, balanced_loss

    def _corrections_of_many(self, assemble: Any, slope: np.ndarray, imbalance: np.ndarray) -> np.ndarray:
        if not self.is_dense:
            return np.column_stack(list(map(self.corrections, slope.T, imbalance.T)))
        jacobian = (assemble @ slope).reshape(self.count, self.count, slope.shape[1])
        jacobian[np.diag_indices(self.count)] += _LEAST_SLOPE
        if self.count > _UNROLLED_LOOPS:
            return np.column_stack(list(map(solve_positive, np.ascontiguousarray(jacobian.T), imbalance.T)))
        for i in range(self.count):  # elimination across the population beats a LAPACK call for each design
            for j in range(self.count):
                if j != i:
                    factor = jacobian[j, i] / jacobian[i, i]
                    jacobian[j, i + 1 :] -= factor * jacobian[i, i + 1 :]
                    imbalance[j] -= factor * imbalance[i]
        return imbalance / jacobian.diagonal().T
