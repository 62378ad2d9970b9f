"""Nixtla's neuralforecast: N-HiTS with the covariates and a loss over the deciles, whose training length is tuned."""

import logging
import time

import numpy as np
from job import DECILES, Job, hand_in
from neuralforecast import NeuralForecast
from neuralforecast.losses.pytorch import MQLoss
from neuralforecast.models import NHITS

TRIAL_STEPS = 100
STEPS_BETWEEN_CHECKS = 100
FEWEST_INPUTS = 48


def with_calendar(table):
    return table.assign(weekday=table.ds.dt.day_of_week / 6, hour=table.ds.dt.hour / 23)


def input_size(job: Job) -> int:
    return max(7 * job.day, FEWEST_INPUTS)


def trained(job: Job, steps: int, held_rows: int = 0) -> NeuralForecast:
    network = NHITS(
        job.horizon,
        input_size(job),
        futr_exog_list=[*job.known, "weekday", "hour"],
        hist_exog_list=job.past,
        loss=MQLoss(quantiles=list(DECILES)),
        scaler_type="standard",
        mlp_units=3 * [[256, 256]],
        windows_batch_size=256,
        inference_windows_batch_size=1024,
        max_steps=steps,
        val_check_steps=min(STEPS_BETWEEN_CHECKS, steps),
        random_seed=job.seed,
        enable_progress_bar=False,
        enable_model_summary=False,
        logger=False,
    )
    model = NeuralForecast([network], freq=job.freq)
    model.fit(with_calendar(job.training_table()), val_size=held_rows)
    return model


def affordable_steps(job: Job) -> int:
    """The learning rate falls over a number of steps, so that number must be known before training starts."""

    def seconds_for(steps: int) -> float:
        started = time.monotonic()
        trained(job, steps)
        return time.monotonic() - started

    # The first fit loads libraries, and every fit has a fixed cost.
    seconds_for(1)
    return max(round(TRIAL_STEPS * job.seconds / (seconds_for(TRIAL_STEPS + 1) - seconds_for(1))), TRIAL_STEPS)


def best_steps(job: Job) -> int:
    """It trains for the whole time, and the validation span says where it should have stopped."""
    held = job.split(job.training_starts(0, 0))[1]
    [network] = trained(job, affordable_steps(job), int(job.starts[0][0] - held[0])).models
    losses = {step: loss for step, loss in network.valid_trajectories if step}
    return min(losses, key=losses.get)


def forecast(job: Job) -> np.ndarray:
    logging.disable(logging.INFO)
    behind, ahead = map(with_calendar, job.windows(dict(enumerate(job.starts)), input_size(job)))
    made = trained(job, best_steps(job)).predict(behind, futr_df=ahead)
    return made.drop(columns=["unique_id", "ds"]).to_numpy()


if __name__ == "__main__":
    hand_in(forecast)
