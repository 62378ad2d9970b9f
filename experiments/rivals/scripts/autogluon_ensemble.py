"""AutoGluon's ensemble, without the pretrained models, whose weights need a download."""

import numpy as np
from autogluon.timeseries import TimeSeriesDataFrame, TimeSeriesPredictor
from job import DECILES, Job, hand_in

MODELS = ["SeasonalNaive", "ETS", "Theta", "RecursiveTabular", "DirectTabular", "TemporalFusionTransformer"]
HISTORY = 1000
VALIDATION_WINDOWS = 28


def as_frame(table) -> TimeSeriesDataFrame:
    return TimeSeriesDataFrame(table, id_column="unique_id", timestamp_column="ds")


def forecast(job: Job) -> np.ndarray:
    predictor = TimeSeriesPredictor(
        target="y",
        prediction_length=job.horizon,
        known_covariates_names=job.known,
        quantile_levels=list(DECILES),
        eval_metric="MAE",
        verbosity=0,
    )
    predictor.fit(
        as_frame(job.training_table()),
        hyperparameters={name: {} for name in MODELS},
        time_limit=round(job.seconds),
        num_val_windows=min(VALIDATION_WINDOWS, min(own[0] for own in job.starts) // (4 * job.horizon)),
        refit_every_n_windows=None,
        random_seed=job.seed,
    )
    behind, ahead = job.windows(job.starts, HISTORY)
    return predictor.predict(as_frame(behind), as_frame(ahead) if job.known else None).drop(columns="mean").to_numpy()


if __name__ == "__main__":
    hand_in(forecast)
