"""Nixtla's neuralforecast: N-HiTS with the covariates and a loss over the deciles, trained for the whole time."""

import logging
import time

import numpy as np
from job import DECILES, Job, hand_in
from neuralforecast import NeuralForecast
from neuralforecast.losses.pytorch import MQLoss
from neuralforecast.models import NHITS

TRIAL_STEPS = 40
FEWEST_INPUTS = 48


def with_calendar(table):
    return table.assign(weekday=table.ds.dt.day_of_week / 6, hour=table.ds.dt.hour / 23)


def trained(job: Job, input_size: int, steps: int) -> NeuralForecast:
    network = NHITS(
        job.horizon,
        input_size,
        futr_exog_list=[*job.known, "weekday", "hour"],
        hist_exog_list=job.past,
        loss=MQLoss(quantiles=list(DECILES)),
        scaler_type="standard",
        mlp_units=3 * [[256, 256]],
        windows_batch_size=256,
        max_steps=steps,
        random_seed=job.seed,
        enable_progress_bar=False,
        enable_model_summary=False,
        logger=False,
    )
    model = NeuralForecast([network], freq=job.freq)
    model.fit(with_calendar(job.training_table()))
    return model


def forecast(job: Job) -> np.ndarray:
    logging.disable(logging.INFO)
    input_size = max(7 * job.day, FEWEST_INPUTS)
    # Its learning rate falls over a number of steps, so a short trial finds how many fit into the time.
    started = time.monotonic()
    trained(job, input_size, TRIAL_STEPS)
    steps = max(round(TRIAL_STEPS * job.seconds / (time.monotonic() - started)), TRIAL_STEPS)
    behind, ahead = map(with_calendar, job.windows(job.starts, input_size))
    made = trained(job, input_size, steps).predict(behind, futr_df=ahead)
    return made.drop(columns=["unique_id", "ds"]).to_numpy()


if __name__ == "__main__":
    hand_in(forecast)
