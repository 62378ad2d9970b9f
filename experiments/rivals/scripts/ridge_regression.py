"""For each series and step, a ridge regression on a season of lags, the covariates and the calendar."""

import numpy as np
from job import Job, hand_in
from sklearn.linear_model import RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

FEWEST_LAGS = 12


def inputs(job: Job, number: int, starts: np.ndarray, lags: int) -> np.ndarray:
    frame, first = job.series[number], starts[:, None]
    columns = [frame.y.to_numpy()[first - np.arange(1, lags + 1)], frame[job.past].to_numpy()[starts - 1]]
    for name in job.known:
        around = frame[name].to_numpy()[first + np.arange(-job.horizon, job.horizon)]
        columns += [around, around**2] if name == "temperature" else [around]
    times = frame.index[starts]
    angle = 2 * np.pi * times.day_of_year.to_numpy() / 365.25
    return np.column_stack([*columns, np.eye(7)[times.day_of_week], np.sin(angle), np.cos(angle)])


def forecast(job: Job) -> np.ndarray:
    lags, forecasts = max(job.season, FEWEST_LAGS), []
    for number, frame in enumerate(job.series):
        starts = job.training_starts(number, max(lags, job.horizon))
        targets = frame.y.to_numpy()[starts[:, None] + np.arange(job.horizon)]
        model = make_pipeline(StandardScaler(), RidgeCV(np.logspace(-2, 4, 13), alpha_per_target=True))
        model.fit(inputs(job, number, starts, lags), targets)
        forecasts.append(model.predict(inputs(job, number, np.array(job.starts[number]), lags)))
    return np.array(forecasts)


if __name__ == "__main__":
    hand_in(forecast)
