"""Train the same random 53-bit genomes on PLD North with each engine, with Keras and with PyTorch."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import json
import tempfile
import timeit
from dataclasses import asdict
from functools import partial

import numpy as np
import pandas as pd

from evoforecast.networks import Job, Network, Training, load_engine
from evoforecast.networks.keras_model import to_keras
from evoforecast.networks.quiet_tensorflow import tensorflow
from evoforecast.presets.published.evolved_networks import published_genome
from evoforecast.series import Scale
from experiments.meters import stopwatch
from experiments.recording import benchmark
from experiments.rivals.environments import installed, run_script

GENOMES, EPOCHS, BATCH, LAGS = 4, 30, 32, 12
LEAST_SECONDS = 3
OURS = "cpu engine"


def make_jobs(path: Path, kind: str) -> list[Job]:
    values = pd.read_csv(path, index_col="time").ffill().to_numpy()
    values = values[: len(values) * 3 // 4]
    cut = len(values) * 4 // 5
    scaled = np.column_stack([Scale.of(column[:cut], "minmax").apply(column) for column in values.T]).astype("float32")
    x = np.array([scaled[end - LAGS : end].ravel() for end in range(LAGS, len(scaled))])
    y, rows = scaled[LAGS:, :1], cut - LAGS
    space, random, jobs = published_genome(), np.random.default_rng(0), []
    shape = {"steps": LAGS, "channels": scaled.shape[1]} if kind == "lstm" else {}
    for seed in range(GENOMES):
        genes = space.decode(random.integers(2, size=space.bits))
        network = Network(kind, x.shape[1], 1, tuple(genes["units"]), tuple(genes["dropout"]), **shape)
        jobs.append(Job(network, Training(EPOCHS, BATCH), x[:rows], y[:rows], (x[rows:], y[rows:]), seed))
    return jobs


def timing(train):
    """The first call's seconds and losses, and the mean seconds of enough further calls."""
    first, losses = stopwatch(train)
    calls = [stopwatch(train)[0]]
    if repeats := int(LEAST_SECONDS / calls[0]):
        calls += timeit.repeat(train, number=1, repeat=repeats)
    return {"first": first, "warm": np.mean(calls), "losses": losses}


def with_engine(name, jobs):
    return [trained.validation_loss[-1] for trained in load_engine(name).train(jobs)]


def with_keras(models, jobs, **options):
    """`models` keeps each one from the first call on, so that later calls build and compile nothing."""
    for job in jobs[len(models) :]:
        models.append(to_keras(job.network, job.starting_weights()))
        models[-1].compile("rmsprop", "mse", **options)
        if not models[-1].jit_compile:
            raise RuntimeError("Keras refused XLA, so this would not time what the page says.")
    fits = [
        model.fit(job.x, job.y, BATCH, EPOCHS, verbose=0, validation_data=job.validation)
        for model, job in zip(models, jobs, strict=True)
    ]
    return [fit.history["val_loss"][-1] for fit in fits]


def keras_timing(jobs):
    """Keras refuses XLA under the determinism that evoforecast turns on, and no public function turns that off."""
    from tensorflow.python.framework import config

    batches = -(-len(jobs[0].x) // BATCH)
    config.disable_op_determinism()
    try:
        return timing(partial(with_keras, [], jobs, jit_compile=True, steps_per_execution=batches))
    finally:
        config.enable_op_determinism()


def pytorch_timing(lab, jobs):
    job = {"networks": [asdict(own.network) for own in jobs], "epochs": EPOCHS, "batch_size": BATCH}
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
    for kind in ("mlp", "lstm"):
        jobs = make_jobs(lab.file("tasks/pld-north.csv"), kind)
        with_engine("cpu", jobs[:1])
        timings = {
            OURS: timing(partial(with_engine, "cpu", jobs)),
            "tensorflow engine": timing(partial(with_engine, "tensorflow", jobs)),
            "Keras, XLA": keras_timing(jobs),
            "PyTorch": pytorch_timing(lab, jobs),
        }
        for way, own in timings.items():
            loss = np.median(own.pop("losses"))
            rows.append({"network": kind, "way": way, **own, "median validation loss": loss})
    return {"scores": pd.DataFrame(rows)}


def describe(page, scores):
    ours = scores[scores.way == OURS].set_index("network")
    scores = scores.assign(**{
        f"{key}, over the cpu engine": scores[key] / scores.network.map(ours[key]) for key in ("warm", "first")
    })  # fmt: skip
    page.text(
        "# Training speed",
        f"Seconds to train the same {GENOMES} random 53-bit genomes on PLD North (CCEE and ONS), on one thread: "
        f"{EPOCHS} epochs in batches of {BATCH}, with dropout and validation, and without early stopping or racing.",
        "*Warm* is training alone, with every model already built and compiled, as the mean of calls that last at "
        f"least {LEAST_SECONDS} s together. *First* includes building and compiling each new shape, as a search must; "
        "that is nearly all of Keras's time there. The cpu engine compiles once for all shapes and keeps the result "
        "on disk, which is not counted. PyTorch's fused LSTM has tanh where the others have ReLU. These networks are "
        "small, and the lead shrinks as they grow.",
    )
    page.table(scores.rename(columns={"warm": "warm, s", "first": "first, s"}))
    warm = scores.pivot_table("warm, over the cpu engine", "network", "way", sort=False)
    page.bars("speed", "warm training time, over the cpu engine's", warm)


if __name__ == "__main__":
    benchmark(__file__, __doc__, measure, describe)
