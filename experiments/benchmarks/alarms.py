"""How often the checks of `predict` raise an alarm on real data, morning by morning through each test span."""

import sys
from pathlib import Path

from evoforecast._utils.notes import collecting
from evoforecast.fitted.observing import observe
from evoforecast.fitted.serving import check_latest_rows

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import re

import pandas as pd

from evoforecast import AutoForecaster
from evoforecast.data.checks import gaps_in_horizon
from evoforecast.selection.planning.config import Experiment
from evoforecast.selection.planning.plan import plan_all
from experiments.recording import benchmark


def replay(lab, task):
    settings = lab.task(task) | {"models": ["naive"], "workers": 1}
    [plan] = plan_all(Experiment.parse(settings | {"files": [str(lab.task_file(task))]}))
    split, reach = plan.split, plan.task.reach
    origins = plan.series.times[split.test_origins[:: max(plan.series.day // split.stride, 1)]]
    settings = {key: value for key, value in settings.items() if key not in ("test_start", "refit_every")}
    model = AutoForecaster(**settings, end=str(origins[0])).fit(lab.task_file(task))._model
    whole = observe(model, {"files": [str(lab.task_file(task))]}, None).model
    for origin in origins:
        now = whole.until(dict.fromkeys(whole.names, origin))
        with collecting() as findings:
            check_latest_rows(model, now, now.names, for_training=False)
        findings += [gap for name in now.names for gap in gaps_in_horizon(now.series_of(name), reach, [])]
        yield {"task": task, "origin": origin, "findings": " | ".join(findings)}


def measure(lab):
    mornings = pd.DataFrame(row for task in lab.chosen(lab.wide.tables()) for row in replay(lab.wide, task))
    counts = (mornings.findings != "").groupby(mornings.task, sort=False).agg(mornings="size", alarms="sum")
    return {"scores": counts.reset_index(), "alarms": mornings[mornings.findings != ""]}


def describe(page, scores, alarms):
    kinds = alarms.findings.map(lambda text: re.search(r"' (stays|lacks|reaches|lies|has|never)", text)[1])
    titles = {"stays": "stuck", "lacks": "gaps", "reaches": "wild value", "lies": "new level"}
    others = int((kinds != "lacks").sum())
    page.text(
        "# Alarms on real data",
        f"A model is fitted before each [wide task](../wide/README.md)'s test span. The [checks]"
        f"(../../docs/checks.md) then see the data as of each origin, at most once a day. {scores.alarms.sum()} of "
        f"{scores.mornings.sum():,} mornings got an alarm ({scores.alarms.sum() / scores.mornings.sum():.1%}). "
        "The table counts them by their first finding. The data has real gaps and spikes, and none was taken out. "
        f"All but {others} of the alarms ({others / scores.mornings.sum():.1%} of the mornings) name values that are "
        "missing from the file. A long gap is named for a week, since forecasts read that far back.",
        "The figures are not blind: the rules were made with a replay of these mornings known.",
    )
    page.table(scores.set_index("task").join(pd.crosstab(alarms.task, kinds.replace(titles))).fillna(0).astype(int))


if __name__ == "__main__":
    benchmark(__file__, __doc__, measure, describe)
