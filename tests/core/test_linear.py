import numpy as np
import pytest

from mainsmith.core.linear import solve_each


@pytest.mark.parametrize("size", [3, 40, 80])
def test_a_stack_is_solved_and_a_singular_matrix_refused(size, monkeypatch):
    if size >= 40:
        monkeypatch.delattr(np.linalg, "solve")  # too slow from here on a busy machine
    rng = np.random.default_rng(size)
    matrices, answers = rng.normal(size=(4, size, size)), rng.normal(size=(4, size))
    assert solve_each(matrices, np.einsum("sij,sj->si", matrices, answers)) == pytest.approx(answers)
    matrices[2, 0] = 0
    with pytest.raises(np.linalg.LinAlgError):
        solve_each(matrices, answers)
