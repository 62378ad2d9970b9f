"""Method A's GA + LSTM at its full size on PLD North: time and memory."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import pandas as pd

from experiments.meters import peak_memory
from experiments.recording import benchmark


def measure(lab):
    with lab.afresh() as fresh, peak_memory() as peak:
        run = fresh.run_task("pld-north", "run", model={"ga-lstm": {"preset": "published"}})
        search, errors = run.analysis["models"]["ga-lstm"]["search"], run.leaderboard.set_index("model").mae
    row = {"seconds": run.manifest["seconds"], "gigabytes": peak.gigabytes, "networks trained": search["trials"]}
    row |= {"mae": errors["ga-lstm"], "naive MAE": errors["naive"]}
    return {"scores": pd.DataFrame([row]), "fitness": pd.DataFrame(search["generations"])}


def describe(page, scores, fitness):
    page.text(
        "# Method A's search at full size",
        f"`ga-lstm` with the preset `published`, for {len(fitness)} generations on PLD North (CCEE and ONS). The "
        "study's GA took about nine days, on other hardware. Memory is that of all processes.",
    )
    page.table(scores)
    with page.plot("fitness", "Best and mean fitness by generation") as axes:
        fitness.set_index("generation").plot(ax=axes, ylabel="validation MSE", logy=True)


if __name__ == "__main__":
    benchmark(__file__, __doc__, measure, describe)
