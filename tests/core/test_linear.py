import numpy as np
import pytest
from scipy import sparse

from mainsmith.core.linear import WeightedSystem


@pytest.mark.parametrize(("size", "density"), [(1, 1), (40, 0.03), (200, 0.2)])  # the last is too wide for a band
@pytest.mark.parametrize("columns", [(), (3,)])
def test_it_agrees_with_a_dense_solution(size, density, columns):
    rng = np.random.default_rng(size)
    factor = np.hstack([np.eye(size), rng.choice([-1, 1], (size, 60)) * (rng.random((size, 60)) < density)])
    weights, right = rng.uniform(0.1, 10, size + 60), rng.normal(size=(size, *columns))
    expected = np.linalg.solve(factor * weights @ factor.T, right)
    assert WeightedSystem(sparse.csr_matrix(factor)).solve(weights, right) == pytest.approx(expected, abs=1e-8)
