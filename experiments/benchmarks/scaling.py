"""How a run's time and memory grow with workers, trials, rows and series."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import numpy as np
import pandas as pd

import evoforecast
from experiments.meters import resident_gigabytes, stopwatch
from experiments.recording import benchmark


def generated(rows, count):
    random, times = np.random.default_rng(0), pd.date_range("2000", periods=rows, freq="h")
    shape = 100 + 20 * np.sin(np.arange(rows) * np.pi / 12)
    return pd.concat(
        pd.DataFrame({"unique_id": f"s{n}", "ds": times, "y": shape + random.normal(0, 3, rows)}) for n in range(count)
    )


def memory_by_trials(lab):
    """Sampled within one search, with both workers alive."""
    sizes = {}

    def sample(title, share):
        for trials in (200, 2000):
            if title == "ga-mlp" and trials not in sizes and round(share * 2001) >= trials:
                sizes[trials] = resident_gigabytes()

    model = {"preset": "published", "search": {"method": "random", "trials": 2001}, "settings": {"epochs": 5}}
    lab.run_task("pld-north", "memory", model={"ga-mlp": model}, progress=sample)
    return sizes[200], sizes[2000]


def measure(lab):
    with lab.afresh() as fresh:

        def search(workers, generations=3):
            model = {"ga-lstm": {"preset": "published", "search": {"generations": generations}}}
            return stopwatch(fresh.run_task, "pld-north", f"workers-{workers}", model=model, workers=workers)[0]

        def run(rows, count):
            out = fresh.runs / f"{rows}-{count}"
            return stopwatch(
                evoforecast.run, generated(rows, count), horizon=24, models="ridge,mlp,greedy", effort="quick", out=out
            )[0]

        memory = memory_by_trials(fresh)
        small = run(8000, 1)
        rows = [
            ("workers", "seconds of GA + LSTM with two workers, and with one", search(2), search(1)),
            ("trials", "GB after 200 trials, and after 2,000", *memory),
            ("rows", "seconds for 8,000 hours, and for 80,000", small, run(80_000, 1)),
            ("series", "seconds for one series, and for ten", small, run(8000, 10)),
        ]
    return {"scores": pd.DataFrame(rows, columns=["change", "measure", "first", "second"])}


def describe(page, scores):
    ratios = scores["second"] / scores["first"]
    page.text(
        "# Scaling",
        "Whole runs, start-up included. Workers and trials are measured on PLD North; rows and series on generated "
        "hours.",
    )
    page.table(scores.drop(columns="change").assign(ratio=ratios))
    page.bars("ratios", "second over first", ratios.set_axis(scores.change))


if __name__ == "__main__":
    benchmark(__file__, __doc__, measure, describe)
