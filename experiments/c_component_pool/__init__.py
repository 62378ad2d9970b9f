"""Method C: a pool of components and three combiners, on a week of hourly load."""

from pathlib import Path

import pandas as pd

from evoforecast.runs.backtest.groups import compare_field

EXPERIMENT = Path(__file__).with_name("pool.toml")
PUBLISHED = {"vote": 1.78, "weighted-vote": 1.79, "stack": 1.47}


def _daily_mape(run, model):
    rows = run.backtest[run.backtest.model == model]
    return (100 * (rows.forecast / rows.actual - 1).abs()).groupby(rows.time.dt.strftime("%m-%d %a")).mean()


def measure(lab):
    pool, default = lab.run(EXPERIMENT, "pool"), lab.run_default(EXPERIMENT, "default")
    components = pool.leaderboard.model[pool.leaderboard.model.str.match("mlp|gp|linear")]
    shown = {name: name for name in (*PUBLISHED, "seasonal-naive")}
    shown |= {"best component": components.iloc[0], "worst component": components.iloc[-1]}
    daily = {title: _daily_mape(pool, model) for title, model in shown.items()}
    daily["default run"] = _daily_mape(default, default.champion)
    field = compare_field("stack", {title: days.to_numpy() for title, days in daily.items() if "worst" not in title}, 1)
    tests = pd.DataFrame.from_dict(field["models"], orient="index")[["tukey_p", "scott_knott"]]
    facts = {
        "components": sum(pool.analysis["models"][kind]["members"] for kind in ("mlp", "gp", "linear")),
        "seconds": pool.manifest["seconds"], "anova_f": field["anova"]["statistic"], "anova_p": field["anova"]["p"],
        "best": shown["best component"], "worst": shown["worst component"], "default_champion": default.champion,
    }  # fmt: skip
    table = pd.DataFrame(daily).T
    return {
        "scores": table.assign(mean=table.mean(axis=1)).join(tests).reset_index(names="model"),
        "facts": pd.DataFrame([facts]),
    }


def describe(page, scores, facts):
    scores, facts = scores.set_index("model"), facts.iloc[0]
    best, naive = scores["mean"][list(PUBLISHED)].min(), scores["mean"]["seasonal-naive"]
    page.text(
        "# Method C: a pool of components",
        "Daily MAPE (%) of day-ahead forecasts of ONS Southeast load in the study's test week. The study's own utility "
        "data is not public, so its figures are context. The best and worst components are those of validation "
        f"(`{facts.best}` and `{facts.worst}`); the default run's champion is `{facts.default_champion}`.",
    )
    page.table(scores.astype({"scott_knott": "Int64"}).assign(Study=pd.Series(PUBLISHED)))
    page.text(
        f"ANOVA with days as blocks: F {facts.anova_f:.3g}, p {facts.anova_p:.2g}. Tukey's p is against `stack`. The "
        "worst component, whose learning rate is too high to converge, is left out of the tests, since its variance "
        "would hide every difference.",
        f"{facts.components:,} components took {facts.seconds:.0f} s. The best combiner scores {best:.2f}%, and "
        f"seasonal naive {naive:.2f}%. Both are below the study's figures, which shows only that this load is easier "
        "to forecast than the study's. Each weekday's components are chosen on one validation day, which favours lucky "
        "ones, and they see neither the latest hours nor holidays.",
    )
    page.bars("mape", "mean daily MAPE, %", scores["mean"].drop("worst component").sort_values())
