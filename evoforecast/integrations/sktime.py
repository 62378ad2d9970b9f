"""The estimator as an sktime forecaster."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from evoforecast._utils.errors import InputError, warn
from evoforecast.api.arguments import resolve
from evoforecast.api.estimator import AutoForecaster
from evoforecast.api.forecasting import Outputs, forecast_from, request_of
from evoforecast.data.reading.merging import on_clock_of
from evoforecast.data.series.forecast import LEVELS, interpolate
from evoforecast.ensemble.quantiles.levels import DECILES, quantile_name

try:
    from sktime.forecasting.base import BaseForecaster, ForecastingHorizon
except ImportError as error:
    raise ImportError("EvoForecaster needs sktime. Install evoforecast with its extra 'sktime'.") from error

_FIRST_DAY = np.datetime64("2000-01-01", "us")
_QUANTILE_COLUMNS = ["lower_95", *map(quantile_name, DECILES), "upper_95"]
"""The columns of a forecast that hold `LEVELS`."""
_SMALLEST_LEVEL = 1e-9


def _working_times(index: pd.Index) -> tuple[pd.Timestamp, pd.DateOffset] | None:
    """The first time and the step of an index that skips times by a rule which the reader does not know."""
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 3:
        return None
    step = index.freq or (index.inferred_freq and to_offset(index.inferred_freq))
    return (index[0], step) if isinstance(step, pd.offsets.CustomBusinessDay | pd.offsets.BusinessHour) else None


class EvoForecaster(BaseForecaster):
    """`AutoForecaster` with sktime's interface, including quantiles and `update`.

    `X` holds covariates that are known in advance. Several series get a model each. An index of whole numbers is
    taken as days without a season, unless `season` is given. So is one of working hours or of custom working days,
    with a week as its season.

    Args:
        horizon: The furthest step that will be asked for. Without it, `fit` needs `fh`.
        models: Names of models and committees, or scikit-learn regressors. The default suits the data.
        effort: `quick`, `standard` or `thorough`.
        metric: What tuning minimises: `mae`, `mse` or `pinball`.
        country: Whose holidays count, such as `BR` or `DE-BY`.
        season: The steps in a season.
        seed: The seed of all randomness.
        workers: Processes for `fit`; by default one for each core.
        settings: Any other keywords of `AutoForecaster`, such as `min` or `time_limit`.

    Attributes:
        forecaster_: The fitted `AutoForecaster`.

    Example:
        >>> from sktime.datasets import load_airline
        >>> from evoforecast.integrations.sktime import EvoForecaster
        >>> forecaster = EvoForecaster(models=["linear"], workers=1).fit(load_airline(), fh=[1, 2, 3])
        >>> forecaster.predict_interval(coverage=0.9).shape
        (3, 2)
    """

    _tags: ClassVar[dict[str, Any]] = {
        "authors": "evoforecast",
        "maintainers": "evoforecast",
        "y_inner_mtype": "pd.Series",
        "X_inner_mtype": "pd.DataFrame",
        "requires-fh-in-fit": True,
        "X-y-must-have-same-index": False,
        "capability:exogenous": True,
        "capability:non_contiguous_X": False,
        "capability:categorical_in_X": False,
        "capability:missing_values": True,
        "capability:insample": False,
        "capability:pred_int": True,
        "capability:pred_int:insample": False,
        "capability:update": True,
    }

    def __init__(
        self,
        horizon: int | None = None,
        models: Sequence[Any] | None = None,
        effort: str = "standard",
        metric: str | None = None,
        country: str | None = None,
        season: int | None = None,
        seed: int = 0,
        workers: int | None = None,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        self.horizon = horizon
        self.models = models
        self.effort = effort
        self.metric = metric
        self.country = country
        self.season = season
        self.seed = seed
        self.workers = workers
        self.settings = settings
        super().__init__()
        self.set_tags(**{"requires-fh-in-fit": horizon is None})

    def _fit(self, y: pd.Series, X: pd.DataFrame | None, fh: Any) -> Self:
        if refused := {"gap", "quantiles", "freq"} & set(self.settings or {}):
            raise InputError(
                f"sktime's fh, alpha and index take the place of the setting '{refused.pop()}'. Remove it."
            )
        is_numbered = pd.api.types.is_integer_dtype(y.index)
        self._step = int(np.diff(y.index).min()) if is_numbered and len(y) > 1 else 1
        self._working_times = _working_times(y.index)
        self._covariates = {} if X is None else {name: f"{name} (X)" for name in X.columns}
        self._target_name = y.name
        self._rows = self._table(y, X)
        parameters: dict[str, Any] = self.get_params(deep=False) | {
            "horizon": max(self.horizon or 1, 1 if fh is None else self._furthest_step(fh)),
            "season": self.season or (1 if is_numbered else self._steps_in_a_week(y.index)),
            "time": "time",
            "target": "y",
            "known": list(self._covariates.values()),
        }
        further = parameters.pop("settings") or {}
        self.forecaster_ = AutoForecaster(**parameters | dict(further)).fit(self._rows.reset_index())
        self._fitted_until = self._rows["y"].last_valid_index()
        return self

    def _furthest_step(self, fh: Any) -> int:
        if self._working_times is None:
            return int(max(fh.to_relative(self.cutoff).to_numpy()))
        # sktime may count other working days than the index has.
        return int((self._times(fh.to_absolute_index(self.cutoff)).max() - self._times(self.cutoff)[0]).days)

    def _steps_in_a_week(self, index: pd.Index) -> int | None:
        if self._working_times is None:
            return None
        if self.country:
            raise InputError("Holidays cannot be placed on an index of working times. Leave country out.")
        return int(index.tz_localize(None).to_period("W").value_counts().mode().max())

    def _times(self, index: pd.Index) -> pd.DatetimeIndex:
        if self._working_times is not None:
            first, step = self._working_times
            places = pd.date_range(first, index.max(), freq=step).get_indexer(index)
            return pd.DatetimeIndex(_FIRST_DAY + places.astype("timedelta64[D]"))
        if isinstance(index, pd.PeriodIndex):
            return index.to_timestamp()
        if isinstance(index, pd.DatetimeIndex):
            return index
        return pd.DatetimeIndex(_FIRST_DAY + (index.to_numpy() // self._step).astype("timedelta64[D]"))

    def _table(self, y: pd.Series | None, X: pd.DataFrame | None) -> pd.DataFrame:
        columns = {} if y is None else {"y": y}
        columns |= {} if X is None else {renamed: X[name] for name, renamed in self._covariates.items()}
        table = pd.DataFrame(columns).astype(float).sort_index()
        if self._working_times is not None:
            table = table[self._times(table.index) >= _FIRST_DAY]
        return table.set_axis(self._times(table.index).rename("time"))

    def _update(self, y: pd.Series, X: pd.DataFrame | None = None, update_params: bool = True) -> Self:
        self._rows = self._table(y, X).combine_first(self._rows)
        if update_params and (latest := self._rows["y"].last_valid_index()) > self._fitted_until:
            self.forecaster_.update(self._rows.reset_index())
            self._fitted_until = latest
        return self

    def _forecast(self, fh: Any, X: pd.DataFrame | None) -> pd.DataFrame:
        """The forecast's rows for the steps of `fh`, under sktime's index."""
        steps, horizon = fh.to_relative(self.cutoff).to_numpy(), self.forecaster_.horizon
        if steps.max() > horizon:
            raise InputError(f"fh reaches step {steps.max()}, but the horizon is {horizon}. Fit with a longer one.")
        rows = self._rows if X is None or not self._covariates else self._table(None, X).combine_first(self._rows)
        [origin] = self._times(self.cutoff)
        if self._covariates and steps.max() < horizon:
            rows = self._through_horizon(rows)
        call, index = resolve(rows.reset_index(), None), fh.to_absolute_index(self.cutoff)
        request = request_of(None, origin=origin, whole_days=False)
        table = forecast_from(self.forecaster_._fitted_model(), call, request, Outputs(), warn)[1].forecast
        times = on_clock_of(self._times(index), pd.DatetimeIndex(table["time"]))
        if (places := pd.DatetimeIndex(table["time"]).get_indexer(times)).min() < 0:
            raise InputError(
                f"{index[places.argmin()]} is none of the times that the model forecasts, which run from "
                f"{table['time'].iloc[0]} to {table['time'].iloc[-1]}. Give y a regular index."
            )
        return table.iloc[places].set_axis(index)

    def _through_horizon(self, rows: pd.DataFrame) -> pd.DataFrame:
        """sktime asks for covariates only as far as `fh`, but the model reads them through its whole horizon."""
        whole = ForecastingHorizon(np.arange(1, (self.forecaster_.horizon or 0) + 1), freq=self.cutoff)
        times = self._times(whole.to_absolute_index(self.cutoff))
        future = rows.reindex(times.rename("time"))[list(self._covariates.values())]
        if future.iloc[-1].isna().any():
            warn("X ends before the horizon does, so its last values stand in for the later ones.")
        return rows.combine_first(future.ffill())

    def _predict(self, fh: Any, X: pd.DataFrame | None) -> pd.Series:
        return self._forecast(fh, X)["forecast"].rename(self._target_name)

    def _predict_quantiles(self, fh: Any, X: pd.DataFrame | None, alpha: list[float]) -> pd.DataFrame:
        table = self._forecast(fh, X)
        levels = np.clip(alpha, _SMALLEST_LEVEL, 1 - _SMALLEST_LEVEL).tolist()
        quantiles = interpolate(table[_QUANTILE_COLUMNS].to_numpy(), LEVELS, levels)
        bounded = np.clip(quantiles, *self.forecaster_._fitted_model().parts[None].history.bounds)
        return pd.DataFrame(bounded, table.index, self._get_columns(method="predict_quantiles", alpha=alpha))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return small settings for sktime's `check_estimator`."""
        return [{"models": ["linear"], "workers": 1}, {"models": ["naive"], "workers": 1, "horizon": 12}]
