import numpy as np
import pytest

from evoforecast.ensemble.reconciliation import choose_reconciliation, mint, reconciled, shrunk_covariance

SUMMING, FREE = np.array([[1.0, 1, 1], [1, 1, 0]]), np.array([[-np.inf] * 3, [np.inf] * 3])


def test_mint_is_the_textbook_projection():
    errors, forecasts = np.random.default_rng(0).normal(size=(2, 80, 5)) * [1, 2, 3, 4, 2]
    summing, precision = np.vstack([np.eye(3), SUMMING]), np.linalg.inv(shrunk_covariance(errors))
    projection = summing @ np.linalg.inv(summing.T @ precision @ summing) @ summing.T @ precision
    np.testing.assert_allclose(reconciled(forecasts, SUMMING, mint(errors, SUMMING), FREE), forecasts @ projection.T)


@pytest.mark.parametrize(
    ("error_of_sums", "method"), [(0.1, "MinT"), (np.repeat([[0.1], [9]], 200, axis=0), "bottom-up")]
)
def test_the_method_that_validates_better_is_chosen(error_of_sums, method):
    random = np.random.default_rng(0)
    forecasts = np.hstack([random.normal(size=(400, 3)), error_of_sums * random.normal(size=(400, 2))])
    assert choose_reconciliation(forecasts, np.zeros((400, 5)), SUMMING, FREE).method == method
