"""Thorough runs with refits, against the published day-ahead price forecasts of Lago et al. (2021)."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import pandas as pd

from evoforecast.evaluation.significance import diebold_mariano
from experiments.recording import benchmark

REFIT_EVERY = 182
NBEATSX = {"NP": 1.58, "DE": 3.29}
"""Olivares et al. (2023), whose forecasts are not at hand to test against."""


def measure(lab):
    rows = []
    for seed in range(lab.seeds):
        for market in NBEATSX:
            path = lab.file(f"published/Forecasts_{market}_DNN_LEAR_ensembles.csv")
            theirs = pd.read_csv(path, index_col=0, parse_dates=True)
            settings = {"effort": "thorough", "refit_every": REFIT_EVERY, "seed": seed}
            run, cost = lab.metered(f"price-{market.lower()}", f"{market}-{seed}", **settings)
            ours = run.backtest.pivot(index="time", columns="model", values="forecast")
            forecasts = theirs[["DNN Ensemble", "LEAR Ensemble"]].assign(evoforecast=ours[run.champion])
            daily = forecasts.sub(theirs["Real price"], axis=0).abs().dropna().resample("D").mean()
            test = diebold_mariano(daily["evoforecast"].to_numpy(), daily["DNN Ensemble"].to_numpy(), 1)
            rows.append({"market": market, "seed": seed, "days": len(daily), **daily.mean(), **test._asdict(), **cost})
    return {"scores": pd.DataFrame(rows)}


def describe(page, scores):
    scores = scores.assign(NBEATSx=scores.market.map(NBEATSX))
    models = ["evoforecast", "NBEATSx", "DNN Ensemble", "LEAR Ensemble"]
    page.text(
        "# Against published price forecasts",
        f"Test MAE of `--effort thorough --refit-every {REFIT_EVERY}` on Nord Pool and German day-ahead prices. The "
        "ensembles of Lago, Marcjasz, De Schutter and Weron (2021) were recalibrated daily. NBEATSx (Olivares et al., "
        "2023) has the lowest figures that we know of in later papers. Ours are [not blind](../accuracy/README.md).",
        "The Diebold-Mariano test compares daily errors with the DNN ensemble's; a negative statistic favours "
        "evoforecast.",
    )
    page.table(scores[["market", "seed", "days", *models, "statistic", "p", "seconds", "gigabytes"]])
    page.bars("errors", "test MAE", scores.groupby("market", sort=False)[models].mean())


if __name__ == "__main__":
    benchmark(__file__, __doc__, measure, describe)
