"""Choosing the engine for `auto`: by timing both, on a machine that has a GPU."""

import json
import platform
import time
from contextlib import suppress
from dataclasses import replace

import numpy as np
from platformdirs import user_cache_path

from evoforecast._utils.errors import logger
from evoforecast._utils.execution import count_cores, single_threaded
from evoforecast._utils.files import digest, write_text
from evoforecast._utils.notes import say
from evoforecast.models.networks import engines, quiet_tensorflow
from evoforecast.models.networks.spec import Network, Training, TrainingJob

TIMED_SHAPES = ((150, (96, 48)), (120, (64,)), (180, (128, 64, 64)))
"""Inputs and layers. A search's candidates differ in both, and TensorFlow compiles a program for each shape."""
TIMED_ROWS, TIMED_EPOCHS, NETWORKS_OF_A_SHAPE = 20_000, 10, 2


def _timed_jobs() -> list[TrainingJob]:
    random, training = np.random.default_rng(0), Training(TIMED_EPOCHS, 128, "adam", loss="mae")
    jobs = []
    for inputs, units in TIMED_SHAPES:
        x, y = (random.standard_normal((TIMED_ROWS, columns), np.float32) for columns in (inputs, 1))
        network = Network("mlp", inputs, 1, units, (0.0,) * len(units))
        jobs += [TrainingJob(network, training, x, y, seed=seed) for seed in range(NETWORKS_OF_A_SHAPE)]
    return jobs


def time_engines() -> dict[str, float]:
    """Return the seconds that one worker of each engine takes for a few typical candidates."""
    jobs, seconds = _timed_jobs(), {}
    with single_threaded():
        # The cpu engine compiles once for good, which must not count.
        engines.load_engine("cpu").train([replace(jobs[0], training=replace(jobs[0].training, epochs=1))])
        for name in ("cpu", "tensorflow"):
            engine, started = engines.load_engine(name), time.perf_counter()
            engine.train(jobs)
            seconds[name] = time.perf_counter() - started
    return seconds


def _remembered_times(gpus: int) -> dict[str, float]:
    machine = [platform.node(), platform.machine(), gpus, quiet_tensorflow.tensorflow().__version__]
    path = user_cache_path("evoforecast") / f"engines-{digest(machine)}.json"
    with suppress(OSError, ValueError, KeyError, TypeError):
        return {name: float(json.loads(path.read_text("utf-8"))[name]) for name in ("cpu", "tensorflow")}
    seconds = time_engines()
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_text(path, json.dumps(seconds))
    return seconds


def _note_processor() -> None:
    from llvmlite.binding import get_host_cpu_features

    with suppress(RuntimeError):
        if get_host_cpu_features().get("avx"):
            return
    say(
        "The cpu engine's kernels are made for x86 processors with AVX, which this is not. Networks may train "
        "several times more slowly; the results are as good."
    )


def _faster_engine() -> str:
    try:
        if not (gpus := engines.count_gpus()):
            return "cpu"
        engines.load_engine("tensorflow")
        seconds = _remembered_times(gpus)
    except Exception as error:  # Drivers and compilers fail with errors of many kinds.
        logger.warning("TensorFlow failed on the GPU.", exc_info=True)
        say(f"TensorFlow fails on this GPU ({type(error).__name__}: {error!s:.200}), so networks train on the CPU.")
        return "cpu"
    cores = count_cores()
    on_cores, on_gpus = seconds["cpu"] / cores, seconds["tensorflow"] / gpus
    chosen = "tensorflow" if on_gpus < on_cores else "cpu"
    say(
        f"Networks train on the {chosen} engine: a few took {on_cores:.2g} s shared among {cores} cores, and "
        f"{on_gpus:.2g} s among {gpus} GPUs. Choose another with --engine."
    )
    return chosen


def resolve_engine(name: str) -> str:
    """Return the name of the engine to use. `auto` is `tensorflow` only if it has been timed as the faster."""
    chosen = _faster_engine() if name == "auto" else name
    if chosen == "cpu":
        _note_processor()
    return chosen
