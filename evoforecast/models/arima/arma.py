"""Estimating an ARMA process, and forecasting it from many origins without refitting."""

import numpy as np

from evoforecast._utils.libraries import library, without_warnings
from evoforecast.models.contract.hooks import Description

LARGEST_LIKELIHOOD_ORDER = 5


def unit_root_p_value(values: np.ndarray) -> float:
    """The augmented Dickey-Fuller test: a small value means stationary."""
    stattools = library("statsmodels.tsa.stattools")
    if len(values) < 12 or np.ptp(values) < 1e-8:
        return 0.0
    with without_warnings():
        return float(np.nan_to_num(stattools.adfuller(values, maxlag=min(12, len(values) // 5))[1]))


def estimate(values: np.ndarray, p: int | None, q: int | None, max_order: int) -> tuple[np.ndarray, np.ndarray]:
    """AR and MA coefficients of zero-mean `values`. An order that is None is chosen by AIC."""
    if values.std() < 1e-8 or len(values) < 8 or p == q == 0:
        return np.zeros(0), np.zeros(0)
    values = values / values.std()
    with without_warnings():
        if p is None and q is None:
            pmdarima = library("pmdarima")
            limits = {"start_p": 1, "start_q": 1, "max_p": max_order, "max_q": max_order}
            fit = pmdarima.auto_arima(
                values, d=0, seasonal=False, with_intercept=False, error_action="ignore", **limits
            ).arima_res_
            return fit.arparams if fit.model.k_ar else np.zeros(0), fit.maparams if fit.model.k_ma else np.zeros(0)
        if p is not None and q is not None:
            return _estimate_orders(values, p, q)
        fits, last_error = [], ValueError()
        for free in range(max_order + 1):
            try:
                fits.append(_estimate_orders(values, free if p is None else p, free if q is None else q))
            except ValueError as error:
                last_error = error
    if not fits:
        raise last_error
    return min(fits, key=lambda fit: _aic(values, *fit))


def _aic(values: np.ndarray, ar: np.ndarray, ma: np.ndarray) -> float:
    return len(values) * float(np.log(np.mean(innovations(values, ar, ma) ** 2))) + 2 * (len(ar) + len(ma))


def _estimate_orders(values: np.ndarray, p: int, q: int) -> tuple[np.ndarray, np.ndarray]:
    estimators = library("statsmodels.tsa.arima.estimators.hannan_rissanen")
    arima = library("statsmodels.tsa.arima.model")
    if p == q == 0:
        return np.zeros(0), np.zeros(0)
    if 3 * (p + q) > len(values):
        raise ValueError(f"Orders {p} and {q} need more than {len(values)} rows.")
    if q and p + q <= LARGEST_LIKELIHOOD_ORDER:
        fit = arima.ARIMA(values, order=(p, 0, q), trend="n").fit(cov_type="none", low_memory=True)
        return fit.arparams, fit.maparams
    # Maximum likelihood takes minutes at such orders; two regressions take milliseconds.
    parameters = estimators.hannan_rissanen(values, p, q, demean=False, unbiased=False)[0]
    if not parameters.is_invertible:
        raise ValueError(f"The ARMA({p}, {q}) estimate is not invertible.")
    return parameters.ar_params, parameters.ma_params


def innovations(values: np.ndarray, ar: np.ndarray, ma: np.ndarray) -> np.ndarray:
    """One-step errors along the last axis: the state update, one observation at a time."""
    signal = library("scipy.signal")
    return signal.lfilter(np.r_[1, -ar], np.r_[1, ma], values, axis=-1)


def extend(values: np.ndarray, errors: np.ndarray, ar: np.ndarray, ma: np.ndarray, horizon: int) -> np.ndarray:
    """Forecasts from each row's latest values and errors, oldest first."""
    known = values.shape[1]
    values, errors = (np.pad(array, ((0, 0), (0, horizon))) for array in (values, errors))
    for at in range(known, known + horizon):
        values[:, at] = values[:, at - len(ar) : at] @ ar[::-1] + errors[:, at - len(ma) : at] @ ma[::-1]
    return values[:, known:]


def diagnose(errors: np.ndarray, parameters: int) -> Description:
    """Small p-values mean that the residuals are autocorrelated (Ljung-Box) or not normal (Jarque-Bera)."""
    stats = library("scipy.stats")
    diagnostic = library("statsmodels.stats.diagnostic")
    stattools = library("statsmodels.tsa.stattools")
    lags = parameters + 10
    if len(errors) <= 2 * lags or errors.std() < 1e-8:
        return {}
    return {
        "ljung_box_p": float(diagnostic.acorr_ljungbox(errors, [lags], model_df=parameters)["lb_pvalue"].iloc[0]),
        "jarque_bera_p": float(stats.jarque_bera(errors).pvalue),
        "residual_autocorrelation": stattools.acf(errors, nlags=2 * lags)[1:].tolist(),
    }
