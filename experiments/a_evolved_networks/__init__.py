"""Method A: evolved networks, SVR, ARIMA and committees on four price regions and on wind."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

import evoforecast

HERE = Path(__file__).parent
SWEEP = HERE / "sweep.toml"
STEPS = [1, 3, 8, 12]
PUBLISHED, DEFAULT_RUN = "published", "default run"


def measure(lab):
    sweep, scores, fitness = lab.sweep(SWEEP), [], []
    for variant, series, seed, *_ in (cell for cell in sweep.cells if cell.variant == PUBLISHED):
        run, labels = sweep.run(variant, series, seed), {"series": series, "seed": seed}
        values = evoforecast.load(run)._model.series_of(None).y
        steps = run.steps[run.steps.step.isin(STEPS)].filter(["model", "step", "mae", "rmse", "mse"])
        # The study's scale spans the whole series. Here it serves only to report the errors.
        steps["scaled_mse"] = steps.mse / (np.nanmax(values) - np.nanmin(values)) ** 2
        scores.append(steps.assign(**labels, champion=steps.model == run.champion))
        for model in ("ga-mlp", "ga-lstm"):
            fitness.append(
                pd.DataFrame(run.analysis["models"][model]["search"]["generations"]).assign(**labels, model=model)
            )
    rows = sweep.scores.query("variant == @PUBLISHED or champion").rename(columns={"task": "series"})
    overall = rows.assign(model=rows.model.where(rows.variant == PUBLISHED, DEFAULT_RUN))
    return {
        "scores": pd.concat(scores),
        "fitness": pd.concat(fitness),
        "overall": overall[["model", "mae", "seconds", "series", "seed"]],
    }


def describe_findings(page, overall):
    errors = overall.pivot_table("mae", "series", "model", sort=False)
    committees = tomllib.loads(SWEEP.read_text())["variant"][PUBLISHED]["committee"]
    over_best = pd.DataFrame(
        {name: errors[name] / errors[table["members"]].min(axis=1) for name, table in committees.items()}
    )
    over_mean = pd.DataFrame(
        {name: errors[name] / errors[table["members"]].mean(axis=1) for name, table in committees.items()}
    )
    findings = pd.DataFrame({
        "evolved over fixed MLP": errors["ga-mlp"] / errors["mlp"],
        "evolved over fixed LSTM": errors["ga-lstm"] / errors["lstm"],
        "committee over its mean member": over_mean.mean(axis=1),
        "committee over its best member": over_best.mean(axis=1),
    })  # fmt: skip
    wins = [f"{count} of {len(findings)}" for count in (findings < 1).sum()]
    page.text(
        "## Do the study's findings hold?",
        "The study found that evolved networks beat fixed ones, and that committees beat their members. "
        f"Here the evolved MLP wins on {wins[0]} series, and the evolved LSTM on {wins[1]}. The committees "
        f"beat their mean member on {wins[2]}, and their best, which is known only afterwards, on {wins[3]}. "
        f"These are ratios of the test MAE over all steps, as means over the {len(committees)} committees:",
    )
    page.table(findings)
    page.text("The test MAE itself, beside that of evoforecast's default run on the same data:")
    page.table(
        errors[["naive", "mlp", "ga-mlp", "lstm", "ga-lstm"]]
        .assign(committees=errors[list(committees)].mean(axis=1))
        .join(errors[DEFAULT_RUN])
    )
    minutes = overall[(overall.model == "ga-lstm") & overall.series.str.startswith("pld")].seconds.mean() / 60
    page.text(
        f"On prices, an LSTM's search takes {minutes:.1f} minutes of one core. "
        "The study's took about nine days, on other hardware."
    )


def describe(page, scores, fitness, overall):
    published, order = pd.read_csv(HERE / "published.csv", index_col="series"), scores.model.unique()
    first = scores[scores.step == 1].pivot_table("scaled_mse", "series", "model", sort=False)
    page.text(
        "# Method A: evolved networks and committees",
        "Weekly PLD prices (CCEE, with drivers from ONS) and daily wind speed at Petrolina (INMET). Each model "
        f"forecasts {max(STEPS)} steps at once. Seeds: {scores.seed.nunique()} for prices, and one for wind. "
        "Every search is at its published size, without racing.",
    )
    describe_findings(page, overall)
    page.text("## One-step MSE on the 0-1 scale, beside the study's")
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
        "such prices, and its LSTMs extrapolate wildly. [The default run](../accuracy/README.md) has other inputs "
        "and scales them anew at each origin.",
    )
    with page.plot("fitness", "Best fitness by generation", 2) as panels:
        for axes, (model, rows) in zip(panels, fitness.groupby("model", sort=False), strict=True):
            rows = rows.assign(best=rows.best / rows.groupby(["series", "seed"]).best.transform("first"))
            rows.pivot_table("best", "generation", "series").plot(
                ax=axes, title=model, ylabel="best fitness over the first", marker="."
            )
    for series, rows in scores.groupby("series", sort=False):
        champions = ", ".join(rows[rows.champion & (rows.step == 1)].model)
        page.text(f"## {series}", f"Test errors in the data's units. Champion on validation, by seed: {champions}.")
        table = rows.pivot_table(["mae", "rmse"], "model", "step").reindex(order).dropna()
        page.table(table.set_axis([f"{metric.upper()} {step}" for metric, step in table.columns], axis=1))
