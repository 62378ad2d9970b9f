"""Method A: evolved networks, SVR, ARIMA and committees on four price regions and on wind."""

import tomllib
from pathlib import Path

import pandas as pd

import evoforecast

HERE = Path(__file__).parent
REGIONS = {"north": "NORTE", "northeast": "NORDESTE", "southeast": "SUDESTE", "south": "SUL"}
STEPS, SEEDS = [1, 3, 8, 12], 3


def _cases(lab):
    """Each run's series, seed, experiment file and changes to what the file reads."""
    drivers = tomllib.loads((HERE / "pld.toml").read_text())["sources"][0]
    for seed in range(1 if lab.toy else SEEDS):
        for region in list(REGIONS)[: 1 if lab.toy else None]:
            sources = [drivers | {"files": str(lab.data / f"tasks/pld-{region}.csv")}]
            yield f"pld-{region}", seed, HERE / "pld.toml", {"target": REGIONS[region], "sources": sources}
    yield "wind-petrolina", 0, HERE / "wind.toml", {}


def measure(lab):
    scores, fitness = [], []
    for series, seed, experiment, changes in _cases(lab):
        run = lab.run(experiment, f"{series}-{seed}", seed=seed, **changes)
        values = evoforecast.read(experiment, data_folder=lab.data, **changes)[run.analysis["target"]]
        steps = run.steps[run.steps.step.isin(STEPS)].filter(["model", "step", "mae", "rmse", "mse"])
        # The study's scale spans the whole series. Here it serves only to report the errors.
        steps["scaled_mse"] = steps.mse / (values.max() - values.min()) ** 2
        scores.append(steps.assign(series=series, seed=seed, champion=steps.model == run.champion))
        for model in ("ga-mlp", "ga-lstm"):
            history = run.analysis["models"][model]["search"]["generations"]
            fitness.append(pd.DataFrame(history).assign(series=series, seed=seed, model=model))
    return {"scores": pd.concat(scores), "fitness": pd.concat(fitness)}


def describe(page, scores, fitness):
    published, order = pd.read_csv(HERE / "published.csv", index_col="series"), scores.model.unique()
    first = scores[scores.step == 1].pivot_table("scaled_mse", "series", "model", sort=False)
    page.text(
        "# Method A: evolved networks and committees",
        "Weekly PLD prices (CCEE, with drivers from ONS) and daily wind speed at Petrolina (INMET). Each model "
        f"forecasts {max(STEPS)} steps at once. Prices are means over {scores.seed.nunique()} seeds; wind has one. "
        "Every search is at its published size, without racing.",
        "## One-step MSE on the 0-1 scale, beside the study's",
    )
    beside = {"naive": first["naive"]}
    for model in published:
        beside |= {model: first[model], f"{model}, study": published[model].reindex(first.index)}
    page.table(pd.DataFrame(beside))
    page.text(
        "The scale is the whole series' range, as in the study. The study reports its best fitness as its error, so "
        "its test span seems to have steered its search; here the search sees only validation. Our networks also "
        "serve every step, not the first alone.",
        "The prices' test span holds the spike of early 2008, far above anything in validation. Networks that read "
        "raw min-max levels cannot follow it, and lose to the naive forecast one step ahead. The South had never seen "
        "such prices, and its LSTMs extrapolate wildly. [The default run](../accuracy/README.md) searches the inputs "
        "and their scaling too.",
    )
    with page.plot("fitness", "Best fitness by generation", 2) as panels:
        for axes, (model, own) in zip(panels, fitness.groupby("model", sort=False), strict=True):
            own = own.assign(best=own.best / own.groupby(["series", "seed"]).best.transform("first"))
            own.pivot_table("best", "generation", "series").plot(
                ax=axes, title=model, ylabel="best fitness over the first", marker="."
            )
    for series, own in scores.groupby("series", sort=False):
        champions = ", ".join(own[own.champion & (own.step == 1)].model)
        page.text(f"## {series}", f"Test errors in the data's units. Champion on validation, by seed: {champions}.")
        table = own.pivot_table(["mae", "rmse"], "model", "step").reindex(order).dropna()
        page.table(table.set_axis([f"{metric.upper()} {step}" for metric, step in table.columns], axis=1))
