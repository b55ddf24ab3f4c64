import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaia_asf._numerics import matrices


def random_covariances(seed):
    rng = np.random.default_rng(seed)
    factor = rng.normal(size=(50, 5, 8)) * 10 ** rng.uniform(-2, 2, (50, 5, 1))
    return factor @ factor.transpose(0, 2, 1)


@given(st.integers(0, 10**6))
def test_inverse_and_largest_eigenvalue_agree_with_lapack(seed):
    covariance, scale = random_covariances(seed), np.array([1, 1, 0.5**0.5, 1.5, 1.5])
    np.testing.assert_allclose(matrices.invert(covariance), np.linalg.inv(covariance), rtol=1e-6)
    largest = np.linalg.eigvalsh(covariance * np.outer(scale, scale))[:, -1]
    np.testing.assert_allclose(matrices.longest_axis(covariance, 3.0), largest**0.5, rtol=1e-8)
    np.testing.assert_allclose(matrices.from_components(matrices.to_components(covariance)), covariance)


def test_equal_eigenvalues():
    assert matrices.longest_axis(np.diag([4.0, 4, 8, 4, 4]), 2.0) == pytest.approx(2)


@pytest.mark.parametrize(
    "matrix", [np.ones((5, 5)), np.zeros((5, 5)), np.diag([1.0, 1, -1, 1, 1]), np.full((5, 5), np.nan)]
)
def test_what_is_not_positive_definite_has_no_inverse(matrix):
    assert np.isnan(matrices.invert(matrix)).all()
