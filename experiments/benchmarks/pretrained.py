"""The default run with and without the pretrained member, beside that model alone. It needs the extra `pretrained`."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import os
import tempfile

import numpy as np
import pandas as pd

from evoforecast.ensemble.quantiles.levels import DECILES, quantile_name
from evoforecast.models.metrics import pinball
from evoforecast.models.pretrained.weights import find_weights, pipeline_of
from experiments.page import with_geometric_mean
from experiments.recording import benchmark
from experiments.releases import LAST_RELEASE, last_release, timed_run
from experiments.tasks import TIMED
from experiments.wide.scoring import THIRDS, coverage_by_third, mase_scale, read_panel

WITH, WITHOUT, ALONE, EARLIER = "with", "without", "Chronos-2", f"commit {LAST_RELEASE}"
COLUMNS = [quantile_name(level) for level in DECILES]


def sampled(lab, name):
    """Chronos-2's own forecasts of up to 120 origins, with each one's times, actual and scale."""
    task, panel, parts = lab.tables()[name], read_panel(lab.task_file(name)), []
    stored = pd.read_csv(lab.file(f"recent/chronos-2/{name}.csv.gz"), keep_default_na=False, dtype={"series": str})
    for series, rows in stored.groupby("series"):
        data, at = panel[series or None], rows.start + rows.step
        times = {"origin": data.index[rows.start - task.get("gap", 0) - 1], "time": data.index[at]}
        parts.append(rows.assign(**times, actual=data.y.to_numpy()[at], scale=mase_scale(task, data)))
    return pd.concat(parts).dropna(subset="actual")


def loss(sample, forecasts):
    keys = [key for key in ("series", "origin", "time") if key in forecasts]
    rows = sample.drop(columns=COLUMNS).merge(forecasts[[*keys, *COLUMNS]], "left", keys)
    return np.mean(pinball(rows.actual.to_numpy(), rows[COLUMNS].to_numpy(), DECILES) / rows.scale.to_numpy())


def scored(lab, name, title, **settings):
    with tempfile.TemporaryDirectory() as os.environ["EVOFORECAST_CACHE"]:
        run, cost = timed_run(lab, name, f"{name}-{title}", workers=2, **settings)
    rows = run.backtest[run.backtest.model == run.analysis["champion"]]
    weight = run.analysis.get("mixed_in", {}).get("pretrained", 0.0)
    return (
        {"task": name, "run": title, "pinball": loss(sampled(lab, name), rows), "weight": weight}
        | cost
        | coverage_by_third(rows)
    )


def measure(lab):
    recent, stored = lab.recent, lab.scores_to_keep("pretrained", "run", [EARLIER])
    names = list(recent.tables())
    rows = [{"task": name, "run": ALONE, "pinball": loss(*[sampled(recent, name)] * 2)} for name in names]
    rows += [scored(recent, name, EARLIER, code=last_release(lab, TIMED)) for name in names if stored.empty]
    lab.run_task("solar-farm", "compiling", effort="quick")
    for name in names:
        rows += [scored(recent, name, WITHOUT), scored(recent, name, WITH, pretrained="chronos-2")]
    precision = str(pipeline_of(find_weights("chronos-2")).inner_model.dtype).removeprefix("torch.")
    return {"scores": pd.concat([pd.DataFrame(rows).assign(precision=precision), stored])}


def describe(page, scores):
    losses, seconds, memory, weights = (
        scores.pivot_table(name, "task", "run", sort=False) for name in ("pinball", "seconds", "gigabytes", "weight")
    )
    pairs = [(WITH, ALONE), (WITH, WITHOUT), (WITH, EARLIER), (WITHOUT, ALONE)]
    page.text(
        "# A pretrained member",
        "Ten tasks whose test spans begin after the release of Chronos-2 (Ansari et al., 2025), so that it cannot have "
        "seen them. The data's `recent/tasks.toml` credits each. The figures are ratios of pinball losses over the "
        "deciles, on up to 120 origins of each task and with one seed; above 1 is a loss. *With* and *without* are the "
        "default run, with `--pretrained chronos-2` and without. Alone, Chronos-2 has 2,048 steps of context, the "
        f"covariates and a flag for days off. {EARLIER.capitalize()} is the default run of release 0.3.",
        "The constants of the mixture were chosen on the training tasks. These ten tasks' figures for release 0.3 and "
        "for Chronos-2 were known.",
    )
    page.table(
        with_geometric_mean(
            pd.DataFrame({f"{ours} over {theirs}": losses[ours] / losses[theirs] for ours, theirs in pairs})
        )
    )
    page.text(
        "## Cost",
        "Whole runs on two workers, with no forecast kept from before. The member ran in "
        f"{scores.precision.dropna().iloc[0]}. The weight is its own at the end of validation; at 0 it was left out.",
    )
    costs = {
        "seconds without": seconds[WITHOUT],
        "seconds with": seconds[WITH],
        "times as long": seconds[WITH] / seconds[WITHOUT],
    }
    page.table(pd.DataFrame(costs | {"GB with": memory[WITH], "weight": weights[WITH]}))
    page.text(
        "## Through the day", "The % of values within the 80% interval, without the member. Solar nights are left out."
    )
    page.table(scores[scores.run == WITHOUT].set_index("task")[THIRDS].dropna(how="all"))


if __name__ == "__main__":
    benchmark(__file__, __doc__, measure, describe)
