"""Linear and mixed-integer programmes, solved by HiGHS: silently, within the time limit, and open to cancelling."""

from __future__ import annotations

import math
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .progress import Progress

# A callback on each simplex iteration is slow, so only programmes that could run for a second get one.
_LARGE_NONZEROS = 20_000
_CANCEL_CHECK_S = 0.1


def relative_gap(cost: float, lower_bound: float | None) -> float | None:
    """The share of a cost that lies above its lower bound."""
    return None if lower_bound is None else max(cost - lower_bound, 0.0) / (cost or 1)


@dataclass(frozen=True)
class Solution:
    x: np.ndarray | None  # None if no feasible point was found
    objective: float
    bound: float  # no feasible point costs less
    optimal: bool
    infeasible: bool  # proved so
    basis: Any = None  # to warm-start a programme of the same shape


@dataclass(frozen=True)
class Programme:
    """Minimise cost·x with lower ≤ x ≤ upper and row_lower ≤ matrix·x ≤ row_upper."""

    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    matrix: Any  # dense or sparse
    row_lower: np.ndarray
    row_upper: np.ndarray
    integer: np.ndarray | None = None  # 1 for an integer variable; 2 for one that is 0 or within its bounds

    def solve(
        self, progress: Progress, *, start: np.ndarray | None = None, basis: Any = None, **options: object
    ) -> Solution:
        """`options` are HiGHS's. Bound the work by `mip_max_nodes`, not by time, so that a run can be repeated."""
        import highspy

        progress.check()
        solver = highspy.Highs()
        defaults = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "time_limit": progress.remaining_s}
        for name, value in {**defaults, **options}.items():
            solver.setOptionValue(name, value)
        matrix = sparse.csc_matrix(self.matrix)
        is_mixed = self.integer is not None and bool(self.integer.any())
        integer = np.zeros(len(self.cost)) if self.integer is None else self.integer
        solver.passModel(
            matrix.shape[1], matrix.shape[0], matrix.nnz, int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMinimize), 0.0, self.cost, self.lower, self.upper, self.row_lower, self.row_upper,
            matrix.indptr, matrix.indices, matrix.data, integer.astype(np.int32),
        )  # fmt: skip
        if start is not None:
            solver.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        if basis is not None:
            solver.setBasis(basis)
        is_large = matrix.nnz > _LARGE_NONZEROS
        if is_mixed or is_large:
            _run_on_worker(solver, is_large, progress)
        else:
            solver.run()
        progress.check()

        status, info = solver.getModelStatus(), solver.getInfo()
        found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        optimal = status == highspy.HighsModelStatus.kOptimal
        objective = info.objective_function_value if found else math.inf
        return Solution(
            x=np.array(solver.getSolution().col_value) if found else None,
            objective=objective,
            bound=info.mip_dual_bound if is_mixed else objective if optimal else -math.inf,
            optimal=optimal,
            infeasible=status == highspy.HighsModelStatus.kInfeasible,
            basis=solver.getBasis() if optimal and not is_mixed else None,
        )


def _run_on_worker(solver: Any, is_large: bool, progress: Progress) -> None:
    """HiGHS can go seconds without a callback, so cancelling does not wait for it. It stops at its next one."""
    abandoned = threading.Event()  # the worker must not ask `progress`, whose listener may be gone by then

    def interrupt_if_abandoned(event: Any) -> None:
        if abandoned.is_set():
            event.interrupt()

    solver.cbMipInterrupt += interrupt_if_abandoned
    if is_large:
        solver.cbSimplexInterrupt += interrupt_if_abandoned
        solver.cbIpmInterrupt += interrupt_if_abandoned
    worker = ThreadPoolExecutor(1, "HiGHS")
    try:
        running = worker.submit(solver.run)
        while not wait([running], _CANCEL_CHECK_S).done:
            progress.check()
        running.result()
    finally:
        abandoned.set()
        worker.shutdown(wait=False)
