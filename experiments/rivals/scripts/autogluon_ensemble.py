"""AutoGluon's ensemble, without the pretrained models, whose weights need a download."""

import os

import numpy as np
from autogluon.timeseries import TimeSeriesDataFrame, TimeSeriesPredictor
from job import DECILES, Job, hand_in
from joblib import Parallel, delayed

MODELS = ["SeasonalNaive", "ETS", "Theta", "RecursiveTabular", "DirectTabular", "TemporalFusionTransformer"]
DAYS_OF_HISTORY = 365
"""It scales each input by its mean over the history that it is given, so that must span the seasons."""
VALIDATION_WINDOWS = 28


def as_frame(table) -> TimeSeriesDataFrame:
    return TimeSeriesDataFrame(table, id_column="unique_id", timestamp_column="ds")


def forecasts_from(path: str, job: Job, number: int, starts: np.ndarray) -> np.ndarray:
    """With known covariates, one origin at a time: in a batch, version 1.6 gives its TFT the wrong rows of them."""
    predictor, made = TimeSeriesPredictor.load(path), []
    predictor.persist()
    for batch in starts[:, None] if job.known else [starts]:
        behind, ahead = job.windows({number: batch}, DAYS_OF_HISTORY * job.day)
        made.append(predictor.predict(as_frame(behind), as_frame(ahead) if job.known else None).drop(columns="mean"))
    return np.concatenate(made)


def forecast(job: Job) -> np.ndarray:
    predictor = TimeSeriesPredictor(
        target="y",
        prediction_length=job.horizon,
        known_covariates_names=job.known,
        quantile_levels=list(DECILES),
        verbosity=0,
    )
    predictor.fit(
        as_frame(job.training_table()),
        hyperparameters={name: {} for name in MODELS},
        time_limit=round(job.seconds),
        num_val_windows=min(VALIDATION_WINDOWS, min(starts[0] for starts in job.starts) // (4 * job.horizon)),
        refit_every_n_windows=None,
        random_seed=job.seed,
    )
    shares = [
        delayed(forecasts_from)(predictor.path, job, number, share)
        for number, starts in enumerate(job.starts)
        for share in np.array_split(starts, os.cpu_count())
    ]
    return np.concatenate(Parallel(n_jobs=-1)(shares))


if __name__ == "__main__":
    hand_in(forecast)
