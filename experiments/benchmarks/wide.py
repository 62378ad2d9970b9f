"""The default run on 28 tasks of many kinds and on M3, beside everyday peers and other portfolios."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats

from experiments.portfolio.__main__ import HAND_MADE, RANDOM
from experiments.recording import benchmark
from experiments.wide.cached import cache_folder, cached_backtest, forecast_table
from experiments.wide.peers import peer_scores
from experiments.wide.scoring import THIRDS, read_panel, score

M3 = "m3-monthly"
OURS = "evolved"


def scored(lab, name, title, settings):
    task, file = lab.tables()[name], lab.task_file(name)
    settings = lab.task(name) | settings | ({"quantiles": 99} if task.get("score") == "pinball" else {})
    tested = cached_backtest(file, settings, cache_folder(lab.environments.parent) / name)
    champion = tested.tuning.leaderboard.champion
    scores = score(task, read_panel(file), forecast_table(tested, champion))
    print(f"{name}, {title}: MASE {scores['mase']:.4f}", flush=True)
    return {"task": name, "role": task.get("role"), "portfolio": title, "champion": champion} | scores


def peers_of(wide, names):
    """Those that come with the data, or else as computed here, which takes ten minutes."""
    if (stored := wide.data / "wide/peers.csv").exists():
        return pd.read_csv(stored).dropna().query("task in @names")
    jobs = [
        delayed(wide.kept)(f"peers-{name}", peer_scores, wide.tables()[name], read_panel(wide.task_file(name)))
        for name in names
    ]
    table = pd.DataFrame(Parallel(-1)(jobs)).assign(task=names)
    return table.melt("task", var_name="peer", value_name="mase").dropna()


def measure(lab):
    wide, others = lab.wide, {"hand-made": HAND_MADE, "random": RANDOM}
    names = wide.chosen(wide.tables())
    checks = [name for name in names if wide.tables()[name]["role"] == "check"]
    jobs = [] if lab.only else [delayed(scored)(lab, M3, OURS, {"pooled": True})]
    jobs += [delayed(scored)(wide, name, OURS, {}) for name in names]
    rows = Parallel(-1)(jobs)
    for title, path in others.items():
        rows += Parallel(-1)(delayed(scored)(wide, name, title, {"portfolio": path}) for name in checks)
    return {"scores": pd.DataFrame(rows), "peers": peers_of(wide, names)}


def ratios(scores, peers):
    """The shipped portfolio's rows, with the best peer and our MASE over its."""
    best = peers.sort_values("mase").groupby("task").first()
    ours = scores[(scores.portfolio == OURS) & (scores.task != M3)].set_index("task")
    return ours.assign(**{"best peer": best.peer, "ratio": ours.mase / best.mase})


def describe_portfolios(page, scores):
    errors = scores[scores.role == "check"].pivot(index="task", columns="portfolio", values="mase")
    rows = []
    for other in errors.columns.drop(OURS):
        logarithms = np.log(errors[OURS] / errors[other])
        low, high = np.exp(stats.ttest_1samp(logarithms, 0).confidence_interval())
        row = {"Against": other, "MASE of the evolved over it": np.exp(logarithms.mean())}
        rows.append(
            row | {"95% interval": f"{low:.3f}-{high:.3f}", "tasks won": f"{(logarithms < 0).sum()} of {len(errors)}"}
        )
    page.text(
        "## What evolving the portfolio adds",
        "The same runs on the check tasks, with another portfolio. The interval is over tasks. The hand-made "
        "portfolio gave evolution its first parents, and has fewer genomes. The random one is picked in the same way "
        "from equally many random genomes.",
    )
    page.table(pd.DataFrame(rows))


def describe(page, scores, peers):
    table = ratios(scores, peers)
    page.text(
        "# Many kinds of energy series",
        "The default run on operators' load, substations, homes, charging, heat, gas, prices, wind and solar, from "
        "five minutes to a month a step, with one seed. A task's *ratio* is our MASE over that of the [peer]"
        "(../../experiments/wide/peers.py) that turned out best on it, which no user could have known. The peers are "
        "naive forecasts, seasonal medians, LightGBM, the mean of ETS and Theta, and the operator's own forecast. "
        "The data's `wide/tasks.toml` defines and credits each task.",
        "**The portfolio was evolved on the training tasks, test spans included, so only the check tasks are "
        "evidence.** Evolution never saw those. Their spans before the test span informed the design, and earlier "
        "test scores on them were known. No rule or constant was chosen on them.",
    )
    by_role = table.groupby("role").ratio
    summary = {"tasks": by_role.size(), "geometric mean ratio": by_role.agg(stats.gmean), "worst": by_role.max()}
    page.table(pd.DataFrame(summary | {"lost": by_role.agg(lambda values: (values > 1).sum())}))
    page.bars("ratios", "MASE, % below the best peer's", 100 - 100 * table.ratio.sort_values())
    page.table(table[["role", "champion", "mase", "best peer", "ratio", "coverage_80"]])
    page.text(
        "## Contests",
        "Our score over the best published one: the pinball loss for GEFCom2014, whose tasks differ a little from the "
        "contests, and the scaled quantile loss for fev-bench. Above 1 is a loss.",
    )
    page.table(table.over_published.dropna().to_frame("over the best published"))
    if len(m3 := scores[scores.task == M3]):
        page.text(f"On the 1,428 monthly series of M3, pooled, the sMAPE is {m3.smape.item():.2f}.")
    page.text("## Through the day", "The % of values within the 80% interval, on the sub-daily check tasks.")
    page.table(table.query("role == 'check'")[THIRDS].dropna(how="all"))
    describe_portfolios(page, scores)


if __name__ == "__main__":
    benchmark(__file__, __doc__, measure, describe)
