"""Train the same networks, tiny ones and ones of the default size, with each engine, Keras and PyTorch."""

import json
import math
import tempfile
import timeit
from dataclasses import asdict
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from evoforecast.data.series import Scale
from evoforecast.models.networks import Network, Training, TrainingJob, load_engine
from evoforecast.models.networks.keras_model import to_keras
from evoforecast.models.networks.quiet_tensorflow import tensorflow
from evoforecast.models.presets.published.evolved_networks import published_genome
from experiments.meters import stopwatch
from experiments.rivals.environments import installed, run_script

GENOMES, PLD_LAGS, TINY = 4, 12, Training(epochs=30, batch_size=32)
LOAD_LAGS = 24
DEFAULT_SIZES = {
    "mlp": ((96, 96), 20_000, Training(epochs=10, batch_size=128)),
    "lstm": ((24,), 6000, Training(epochs=10, batch_size=64)),
}
"""Units, rows and training, like those of a default search on hourly load."""
LEAST_SECONDS = 3
OURS = "cpu engine"


def make_jobs(values: np.ndarray, lags: int, kind: str, shapes: list[dict], training: Training) -> list[TrainingJob]:
    """A job for each of the `shapes`, which forecasts the first column a step ahead. The last fifth validates."""
    cut = len(values) * 4 // 5
    scaled = np.column_stack([Scale.of(column[:cut], "minmax").apply(column) for column in values.T]).astype("float32")
    x = np.array([scaled[end - lags : end].ravel() for end in range(lags, len(scaled))])
    y, rows = scaled[lags:, :1], cut - lags
    sequence = {"steps": lags, "channels": scaled.shape[1]} if kind == "lstm" else {}
    networks = [
        Network(kind, x.shape[1], 1, tuple(shape["units"]), tuple(shape["dropout"]), **sequence) for shape in shapes
    ]
    return [
        TrainingJob(network, training, x[:rows], y[:rows], (x[rows:], y[rows:]), seed)
        for seed, network in enumerate(networks)
    ]


def workloads(lab):
    """Each one's title and jobs."""
    prices, load = (
        pd.read_csv(lab.task_file(name), index_col="time").ffill().bfill().to_numpy()
        for name in ("pld-north", "load-southeast")
    )
    for kind, (units, rows, training) in DEFAULT_SIZES.items():
        shape = {"units": units, "dropout": [0.05] * len(units)}
        yield f"default {kind}", make_jobs(load[: rows * 5 // 4], LOAD_LAGS, kind, [shape], training)
    space, random = published_genome(), np.random.default_rng(0)
    genomes = [space.decode(random.integers(2, size=space.bits)) for _ in range(GENOMES)]
    for kind in DEFAULT_SIZES:
        yield f"tiny {kind}", make_jobs(prices[: len(prices) * 3 // 4], PLD_LAGS, kind, genomes, TINY)


def timing(train):
    """The first call's seconds and losses, and the mean seconds of enough further calls."""
    first, losses = stopwatch(train)
    calls = [stopwatch(train)[0]]
    if repeats := int(LEAST_SECONDS / calls[0]):
        calls += timeit.repeat(train, number=1, repeat=repeats)
    return {"first": first, "warm": np.mean(calls), "losses": losses}


def with_engine(name, jobs):
    return [trained.validation_loss[-1] for trained in load_engine(name).train(jobs)]


def with_keras(models, jobs):
    """`models` keeps each one from the first call on, so that later calls build and compile nothing."""
    for job in jobs[len(models) :]:
        models.append(to_keras(job.network, job.starting_weights()))
        # A whole epoch in one call is Keras at its fastest.
        batches = math.ceil(len(job.x) / job.training.batch_size)
        models[-1].compile("rmsprop", "mse", jit_compile=True, steps_per_execution=batches)
        if not models[-1].jit_compile:
            raise RuntimeError("Keras refused XLA, so this would not time what the page says.")
    return [last_loss_of_fit(model, job) for model, job in zip(models, jobs, strict=True)]


def last_loss_of_fit(model, job):
    validation = {"validation_data": job.validation, "validation_batch_size": len(job.validation[0])}
    fit = model.fit(job.x, job.y, job.training.batch_size, job.training.epochs, verbose=0, **validation)
    return fit.history["val_loss"][-1]


def keras_timing(jobs):
    """Keras refuses XLA under the determinism that evoforecast turns on, and no public function turns that off."""
    from tensorflow.python.framework import config

    config.disable_op_determinism()
    try:
        return timing(partial(with_keras, [], jobs))
    finally:
        config.enable_op_determinism()


def pytorch_timing(lab, jobs):
    job = {"networks": [asdict(one.network) for one in jobs]} | asdict(jobs[0].training)
    held_x, held_y = jobs[0].validation
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "networks.json").write_text(json.dumps(job | {"least_seconds": LEAST_SECONDS}))
        np.savez(Path(folder, "data.npz"), x=jobs[0].x, y=jobs[0].y, held_x=held_x, held_y=held_y)
        run_script(installed(lab, "pytorch"), "pytorch_training.py", folder)
        return json.loads(Path(folder, "timing.json").read_text())


def measure(lab):
    threading = tensorflow().config.threading
    threading.set_inter_op_parallelism_threads(1)
    threading.set_intra_op_parallelism_threads(1)
    rows = []
    for title, jobs in workloads(lab):
        with_engine("cpu", jobs[:1])
        ways = {
            OURS: partial(timing, partial(with_engine, "cpu", jobs)),
            "tensorflow engine": partial(timing, partial(with_engine, "tensorflow", jobs)),
            "Keras, XLA": partial(keras_timing, jobs),
            "PyTorch": partial(pytorch_timing, lab, jobs),
        }
        for way, timed in ways.items():
            times = timed()
            print(f"{title}, {way}: {times['first']:.3g} s at first, {times['warm']:.3g} s warm", flush=True)
            loss = float(np.median(times.pop("losses")))
            rows.append({"network": title, "way": way, **times, "median validation loss": loss})
    return rows


def describe(page, scores):
    ours = scores[scores.way == OURS].set_index("network")
    scores = scores.assign(**{
        f"{key}, over the cpu engine": scores[key] / scores.network.map(ours[key]) for key in ("warm", "first")
    })  # fmt: skip
    sizes = " and ".join(
        f"an {kind.upper()} of {' and '.join(map(str, units))} units for {training.epochs} epochs on {rows:,} rows"
        for kind, (units, rows, training) in DEFAULT_SIZES.items()
    )
    page.text(
        "## Training networks",
        "Seconds to train the same networks on one thread, with dropout and validation, and without early stopping "
        f"or racing. The *default* ones are of the size that a run trains on hourly load (ONS): {sizes}. "
        "The *tiny* ones are "
        f"{GENOMES} random genomes of method A on 250 weeks of PLD North (CCEE and ONS), for {TINY.epochs} epochs.",
        "*Warm* is training alone, with every model already built and compiled, as the mean of calls that last at "
        f"least {LEAST_SECONDS} s together. *First* includes building and compiling each new shape, as a search must. "
        "The cpu engine compiles once for all shapes and keeps the result on disk, which is not counted. "
        "PyTorch's fused LSTM has tanh where the others have ReLU.",
        "**Go by the warm time of the default networks.** Keras's `fit` also has a fixed cost for each epoch, which "
        "is nearly all of its time on the tiny MLPs, so that ratio says little of arithmetic. The losses are those of "
        "the last epoch, with one seed.",
    )
    page.table(scores.rename(columns={"warm": "warm, s", "first": "first, s"}))
    warm = scores.pivot_table("warm, over the cpu engine", "network", "way", sort=False)
    page.bars("training", "warm training time, over the cpu engine's", warm, logx=True)
