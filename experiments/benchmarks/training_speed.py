"""Train the same 16 random 53-bit genomes on PLD North with each engine and with Keras."""

import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

from evoforecast.execution.workers import count_cores
from evoforecast.networks import Job, Network, Training, load_engine
from evoforecast.networks.keras_model import to_keras
from evoforecast.networks.quiet_tensorflow import tensorflow
from evoforecast.presets.published.evolved_networks import published_genome
from evoforecast.series import Scale
from experiments.meters import stopwatch
from experiments.page import met
from experiments.recording import benchmark

TARGETS = {"mlp": 150, "lstm": 20}
GENOMES, EPOCHS, BATCH, LAGS = 16, 30, 32, 12
COLD_START = """
import time, numpy as np
from evoforecast.networks import *
start = time.perf_counter()
load_engine("cpu").train([Job(Network("mlp", 1, 1, (1,), (0.0,)), Training(1), np.ones((2, 1)), np.ones((2, 1)))])
print(time.perf_counter() - start)
"""


def make_jobs(path: Path, kind: str) -> list[Job]:
    values = pd.read_csv(path, index_col="time").ffill().to_numpy()
    values = values[: len(values) * 3 // 4]
    cut = len(values) * 4 // 5
    scaled = np.column_stack([Scale.of(column[:cut], "minmax").apply(column) for column in values.T]).astype("float32")
    x = np.array([scaled[end - LAGS : end].ravel() for end in range(LAGS, len(scaled))])
    y, rows = scaled[LAGS:, :1], cut - LAGS
    space, random, jobs = published_genome(), np.random.default_rng(0), []
    for seed in range(GENOMES):
        genes = space.decode(random.integers(2, size=space.bits))
        shape = {"steps": LAGS, "channels": scaled.shape[1]} if kind == "lstm" else {}
        network = Network(kind, x.shape[1], 1, tuple(genes["units"]), tuple(genes["dropout"]), **shape)
        jobs.append(Job(network, Training(EPOCHS, BATCH), x[:rows], y[:rows], (x[rows:], y[rows:]), seed))
    return jobs


def with_cpu_engine(jobs):
    with ThreadPoolExecutor(count_cores()) as pool:
        return [trained.validation_loss[-1] for [trained] in pool.map(load_engine("cpu").train, [[j] for j in jobs])]


def with_tensorflow_engine(jobs):
    return [trained.validation_loss[-1] for trained in load_engine("tensorflow").train(jobs)]


def with_keras(jobs, **options):
    losses = []
    for job in jobs:
        tensorflow().keras.utils.set_random_seed(job.seed)
        model = to_keras(job.network, job.starting_weights())
        model.compile("rmsprop", "mse", **options)
        fit = model.fit(job.x, job.y, BATCH, EPOCHS, verbose=0, validation_data=job.validation)
        losses.append(fit.history["val_loss"][-1])
    return losses


def operations(job: Job) -> float:
    """Two per weight and use in a forward pass, and twice that again in a backward pass."""
    sizes = [array.size for array in job.starting_weights()]
    forward = 2 * (job.network.steps * sum(sizes[:-2]) + sum(sizes[-2:]))
    return EPOCHS * forward * (3 * len(job.x) + len(job.validation[0]))


def measure(lab):
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        cold = float(subprocess.check_output([sys.executable, "-c", COLD_START], env=environment))
    matrix = np.ones((3000, 3000), np.float32)
    peak = 2 * len(matrix) ** 3 / min(stopwatch(np.matmul, matrix, matrix)[0] for _ in range(3)) / 1e9
    tensorflow()
    rows = []
    for kind in ("mlp", "lstm"):
        jobs = make_jobs(lab.file("tasks/pld-north.csv"), kind)
        with_cpu_engine(jobs[:1])
        first_call = stopwatch(with_tensorflow_engine, jobs)[0]
        best = {"jit_compile": True, "steps_per_execution": -(-len(jobs[0].x) // BATCH)}
        timings = {
            "cpu engine": stopwatch(with_cpu_engine, jobs),
            "tensorflow engine": stopwatch(with_tensorflow_engine, jobs),
            "Keras fit": stopwatch(with_keras, jobs),
            "Keras, XLA": stopwatch(with_keras, jobs, **best),
        }
        compiling = {"cpu engine": cold, "tensorflow engine": first_call - timings["tensorflow engine"][0]}
        for way, (seconds, losses) in timings.items():
            rate = sum(map(operations, jobs)) / seconds / 1e9
            rows.append({
                "network": kind, "way": way, "seconds": seconds, "speed_up": timings["Keras fit"][0] / seconds,
                "median_validation_loss": np.median(losses),
                "loss_over_keras": np.median(losses) / np.median(timings["Keras fit"][1]),
                "cold_compile_seconds": compiling.get(way), "gflops": rate, "share_of_matrix_product": rate / peak,
            })  # fmt: skip
    return {"scores": pd.DataFrame(rows)}


def describe(page, scores):
    page.text(
        "# Training speed",
        f"The same {GENOMES} random 53-bit genomes on PLD North: {EPOCHS} epochs in batches of {BATCH}, with dropout "
        "and validation, and without early stopping, cache or racing. Every way may use all cores. The engines are "
        "timed once compiled; Keras builds each model anew, as a search must. `Keras, XLA` sets `jit_compile` and "
        "`steps_per_execution`, and loses its gain to compiling each shape.",
    )
    page.table(scores.rename(columns=lambda name: name.replace("_", " ").replace("gflops", "GFLOP/s")))
    for row in scores[scores.way == "cpu engine"].itertuples():
        good = row.speed_up >= TARGETS[row.network] and abs(row.loss_over_keras - 1) <= 0.1
        page.text(
            f"{row.network.upper()}: {row.speed_up:,.0f} times Keras (target {TARGETS[row.network]}, at a like loss: "
            f"{met(good)})."
        )
    page.bars("speed", "speed over Keras fit", scores.pivot_table("speed_up", "network", "way", sort=False), logx=True)


if __name__ == "__main__":
    scores = benchmark(__file__, __doc__, measure, describe)["scores"]
    print(json.dumps(scores[scores.way == "cpu engine"].set_index("network").speed_up.round(1).to_dict()))
