"""Nixtla's mlforecast: a recursive LightGBM, whose trees and differencing Optuna tunes."""

import numpy as np
from job import Job, best_settings, hand_in, tree_settings
from lightgbm import LGBMRegressor
from mlforecast import MLForecast
from mlforecast.lag_transforms import RollingMean
from mlforecast.target_transforms import Differences, LocalStandardScaler

LAGS_OF_LONG_STEPS = 14


def forecasts_from(job: Job, starts: list, settings: dict) -> np.ndarray:
    """Fitted on all before the first of each series' `starts`."""
    day, week, trees = job.day, 7 * job.day, dict(settings)
    lags = [*range(1, day + 2), 2 * day, 3 * day, week, week + 1, 2 * week] if day > 1 else range(1, LAGS_OF_LONG_STEPS)
    transforms = [Differences([period])] if (period := trees.pop("difference")) else []
    model = MLForecast(
        {"forecast": LGBMRegressor(objective="l1", n_estimators=400, verbose=-1, random_state=job.seed, **trees)},
        freq=job.freq,
        lags=list(lags),
        lag_transforms={1: [RollingMean(week)]},
        date_features=["hour", "dayofweek", "dayofyear"],
        target_transforms=transforms + [LocalStandardScaler()] * (len(job.series) > 1),
    )
    # It takes no covariates that are known only up to the origin.
    training = job.long_table([(number, 0, positions[0]) for number, positions in enumerate(starts)])
    model.fit(training.drop(columns=job.past), static_features=[])
    behind, ahead = job.windows(dict(enumerate(starts)), 3 * week + 2)
    made = model.predict(job.horizon, new_df=behind.drop(columns=job.past), X_df=ahead if job.known else None)
    return made.forecast.to_numpy()


def forecast(job: Job) -> np.ndarray:
    held = [job.split(job.training_starts(number, 0))[1] for number in range(len(job.series))]
    steps = np.arange(job.horizon)
    actual = np.concatenate(
        [part.y.to_numpy()[np.add.outer(at, steps)] for part, at in zip(job.series, held, strict=True)]
    )

    def error(trial) -> float:
        difference = trial.suggest_categorical("difference", sorted({0, job.day, job.season}))
        return np.abs(
            forecasts_from(job, held, tree_settings(trial) | {"difference": difference}) - actual.ravel()
        ).mean()

    return forecasts_from(job, job.starts, best_settings(job, error))


if __name__ == "__main__":
    hand_in(forecast)
