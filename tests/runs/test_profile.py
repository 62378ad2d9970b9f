import numpy as np
import pytest
from sklearn.feature_selection import f_regression
from statsmodels.tsa.stattools import acf

from evoforecast.runs.backtest.profile import autocorrelation, rank_inputs
from tests.samples import daily_frame, series_of


def test_the_autocorrelation_and_the_f_statistic_are_the_libraries():
    y = daily_frame().y.to_numpy()
    np.testing.assert_allclose(autocorrelation(y, 20), acf(y, nlags=20)[1:], atol=1e-12)
    assert rank_inputs(series_of(y))["y, 7 back"] == pytest.approx(f_regression(y[:-7, None], y[7:])[0][0])
