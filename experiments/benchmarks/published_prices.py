"""Thorough runs with refits, against the published day-ahead price forecasts of Lago et al. (2021)."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import pandas as pd

from evoforecast.evaluation.significance import diebold_mariano
from experiments.page import met
from experiments.recording import benchmark

SEEDS, REFIT_EVERY = 3, 14


def measure(lab):
    rows = []
    for seed in range(SEEDS):
        for market in ("NP", "DE"):
            theirs = pd.read_csv(
                lab.file(f"published/Forecasts_{market}_DNN_LEAR_ensembles.csv"), index_col=0, parse_dates=True
            )
            run = lab.run_task(
                f"price-{market.lower()}", f"{market}-{seed}", effort="thorough", refit_every=REFIT_EVERY, seed=seed
            )
            ours = run.backtest.pivot(index="time", columns="model", values="forecast")
            forecasts = theirs[["DNN Ensemble", "LEAR Ensemble"]].assign(
                evoforecast=ours[run.champion], naive=ours["seasonal-naive"]
            )
            daily = forecasts.sub(theirs["Real price"], axis=0).abs().dropna().resample("D").mean()
            test = diebold_mariano(daily["evoforecast"].to_numpy(), daily["DNN Ensemble"].to_numpy(), 1)
            rows.append(
                {
                    "market": market,
                    "seed": seed,
                    "model": run.champion,
                    "days": len(daily),
                    **daily.mean(),
                    **test._asdict(),
                }
            )
    return {"scores": pd.DataFrame(rows)}


def describe(page, scores):
    means = scores.groupby("market", sort=False)[["evoforecast", "DNN Ensemble", "LEAR Ensemble"]].mean()
    page.text(
        "# Against published price forecasts",
        f"Test MAE of `--effort thorough --refit-every {REFIT_EVERY}` on Nord Pool and German day-ahead prices. The "
        "ensembles of Lago, Marcjasz, De Schutter and Weron (2021) were recalibrated daily. The Diebold-Mariano test "
        "compares daily errors with the DNN ensemble's; a negative statistic favours evoforecast. Naive is the week "
        "before.",
    )
    page.table(scores)
    page.text(
        "Target, a lower error than the DNN ensemble in both markets: "
        f"{met((means.evoforecast < means['DNN Ensemble']).all())}."
    )
    page.text(
        "The German comparison is not on equal inputs. The published models read a forecast of wind and solar power, "
        "but the copy of the task used here shows no solar in its renewables column, which has no midday peak in "
        "summer. The two errors are alike at night, and part around noon."
    )
    page.bars("errors", "test MAE", means)


if __name__ == "__main__":
    benchmark(__file__, __doc__, measure, describe)
