import threading

import highspy
import numpy as np
import pytest

from mainsmith.core.errors import CancelledError
from mainsmith.core.lp import Programme
from mainsmith.core.progress import Progress


def market_split(rows):
    """Small, but with five rows far too hard to finish."""
    matrix = np.random.default_rng(1).integers(0, 100, (rows, 10 * rows - 10)).astype(float)
    half, ones = matrix.sum(axis=1) // 2, np.ones(matrix.shape[1])
    return Programme(ones, 0 * ones, ones, matrix, half, half, ones)


def test_cancelling_does_not_wait_for_highs_which_then_stops_by_itself(monkeypatch):
    began, may_go_on, ended = threading.Event(), threading.Event(), threading.Event()
    run, statuses = highspy.Highs.run, []

    def run_after_a_deaf_spell(solver):
        began.set()
        may_go_on.wait(20)
        run(solver)
        statuses.append(solver.getModelStatus())
        ended.set()

    monkeypatch.setattr(highspy.Highs, "run", run_after_a_deaf_spell)
    with pytest.raises(CancelledError):
        market_split(5).solve(Progress(20, is_cancelled=began.is_set))
    assert not ended.is_set()
    may_go_on.set()
    assert ended.wait(40) and statuses == [highspy.HighsModelStatus.kInterrupt]


def test_a_knapsack_is_solved():
    ones, weights = np.ones(3), np.array([[5.0, 4, 3]])
    knapsack = Programme(-np.array([8.0, 6, 4]), 0 * ones, ones, weights, np.zeros(1), np.array([7.0]), ones)
    solution = knapsack.solve(Progress())
    assert solution.optimal and solution.x == pytest.approx([0, 1, 1]) and solution.bound == pytest.approx(-10)
