"""Comparing variants and models over tasks and seeds, as Demšar (2006) advises.

The unit of evidence across tasks is a task, with its seeds averaged. Seeds tell only about their own task.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from evoforecast._utils.libraries import library, without_warnings
from evoforecast._utils.settings import Json
from evoforecast.models.presets.registry import BASELINES
from evoforecast.selection.significance import ALPHA, holm

FEWEST_TASKS, FEWEST_SEEDS = 6, 5
"""With fewer tasks, Wilcoxon's test cannot reach 5% whatever the errors are."""
ALL_TASKS, CHAMPION = "all tasks", "champion"
NO_EVIDENCE, NO_DIFFERENCE = "too little evidence", "no difference found"
TEST_COLUMNS = [
    "among",
    "over",
    "first",
    "second",
    "test",
    "n",
    "ratio",
    "ratio_low",
    "ratio_high",
    "wins",
    "p",
    "verdict",
]


class Standings(NamedTuple):
    """A comparison of errors.

    Attributes:
        summary: Each contender's spread over the seeds of each task, and its rank there.
        ranks: Its mean rank over the tasks.
        tests: A row for each pair.
        friedman: Friedman's test of all contenders, with the critical difference. Empty for too few.
    """

    summary: pd.DataFrame
    ranks: pd.DataFrame
    tests: pd.DataFrame
    friedman: Json


def mean_ranks(errors: pd.DataFrame) -> pd.DataFrame:
    """Return each column's mean rank over the rows, and its mean error over that of each row's best."""
    over_best = errors.div(errors.min(axis=1), axis=0).fillna(1.0)
    return pd.DataFrame({"mean_rank": errors.rank(axis=1).mean(), "mae_over_best": over_best.mean()})


def friedman(errors: pd.DataFrame) -> Json:
    """Return Friedman's test on tasks x contenders, and the difference in mean rank that Nemenyi's test needs."""
    (tasks, count), stats = errors.shape, library("scipy.stats")
    if tasks < 2 or count < 3 or (errors.nunique(axis=1) == 1).all():
        return {}
    statistic, p = stats.friedmanchisquare(*errors.to_numpy().T)
    scatter = np.sqrt(count * (count + 1) / (12 * tasks))
    critical = stats.studentized_range.isf(ALPHA, count, np.inf) * scatter
    return {"statistic": float(statistic), "p": float(p), "tasks": tasks, "critical_difference": float(critical)}


def _pair(first: pd.Series, second: pd.Series, are_tasks: bool) -> Json:
    stats = library("scipy.stats")
    tiny = 1e-9 * (first + second) + 1e-300
    logs = np.log((first + tiny) / (second + tiny)).dropna().round(12).to_numpy()
    count, varies = len(logs), len(np.unique(logs)) > 1
    with without_warnings():
        low, high = stats.t.interval(1 - ALPHA, count - 1, logs.mean(), stats.sem(logs)) if varies else (np.nan, np.nan)
        p = np.nan
        if are_tasks and count >= FEWEST_TASKS:
            p = stats.wilcoxon(logs, zero_method="zsplit").pvalue if logs.any() else 1.0
        elif not are_tasks and count >= FEWEST_SEEDS and varies:
            # Models that have no randomness give the same result for every seed, which is one result.
            p = stats.ttest_1samp(logs, 0).pvalue
        ratios = dict(zip(("ratio", "ratio_low", "ratio_high"), np.exp([logs.mean(), low, high]), strict=True))
        return {
            "test": "Wilcoxon" if are_tasks else "paired t",
            "n": count,
            **ratios,
            "wins": (1 - np.sign(logs).mean()) / 2,
            "p": p,
        }


def _verdict(row: pd.Series, tested: int) -> str:
    if row["p"] < ALPHA:
        return f"{'first' if row['ratio'] < 1 else 'second'} is better"
    could_not_tell = row["test"] == "Wilcoxon" and tested * 2.0 ** (1 - row["n"]) >= ALPHA
    return NO_EVIDENCE if np.isnan(row["p"]) or could_not_tell else NO_DIFFERENCE


def paired_tests(errors: pd.DataFrame, among: str) -> pd.DataFrame:
    """Test each pair of columns of errors by task and seed: over the tasks or, if those are too few, within each.

    `ratio` is the first's error over the second's, with its 95% interval. `wins` is the share of tasks or seeds on
    which the first is better. Holm's method corrects `p` for all the pairs.
    """
    by_task = errors.groupby("task", sort=False).mean()

    def scopes() -> Iterator[tuple[str, pd.DataFrame]]:
        yield from [(ALL_TASKS, by_task)] * (len(by_task) > 1)
        yield from errors.groupby("task", sort=False) if len(by_task) < FEWEST_TASKS else ()

    rows = [
        {"among": among, "over": over, "first": first, "second": second}
        | _pair(table[first], table[second], table is by_task)
        for over, table in scopes()
        for first, second in itertools.combinations(errors.columns, 2)
    ]
    tests = pd.DataFrame(rows, columns=TEST_COLUMNS).astype({"p": float})
    tests["p"] = holm(tests["p"].tolist())
    return tests.assign(verdict=[_verdict(row, int(tests["p"].count())) for _, row in tests.iterrows()])


def _by_cell(rows: pd.DataFrame, column: str, metric: str) -> pd.DataFrame:
    return rows.pivot_table(metric, ["task", "seed"], column, sort=False)


def with_contenders(scores: pd.DataFrame, metric: str) -> pd.DataFrame:
    """Return the scores under the names that they compete by, with the champions of variants in which those vary.

    A model that scores alike in every variant, as a naive one does, competes once.
    """
    champions = scores[scores["champion"]]
    varying = champions[champions.groupby("variant")["model"].transform("nunique") > 1]
    rows = pd.concat([varying.assign(model=CHAMPION), scores], ignore_index=True)
    is_alike = rows.groupby(["model", "task", "seed"])[metric].transform("nunique") <= 1
    is_one = is_alike.groupby(rows["model"]).transform("all") & (
        (rows["model"] != CHAMPION) | (rows["variant"].nunique() == 1)
    )
    rows["contender"] = rows["model"].where(is_one, rows["variant"] + ": " + rows["model"])
    return rows.drop_duplicates(["contender", "task", "seed"])


def _representatives(scores: pd.DataFrame) -> pd.DataFrame:
    """Each cell's champion or, where that is a naive forecast, which every variant has, its best own model."""
    is_rival = scores["pinball"].isna() if "pinball" in scores else False
    ranked = scores.assign(is_common=scores["model"].isin(BASELINES) | is_rival, is_other=~scores["champion"])
    order = ["is_common", "is_other", *scores.filter(like="validation_").columns[-1:]]
    return ranked.sort_values(order, kind="stable").drop_duplicates(["variant", "task", "seed"]).sort_index()


def compare_scores(scores: pd.DataFrame, metric: str = "mae") -> Standings:
    """Compare a table with a row for each `variant`, `task`, `seed` and `model`."""
    rows = with_contenders(scores, metric)
    errors = _by_cell(rows, "contender", metric)
    by_task = errors.groupby("task", sort=False).mean().dropna(axis=1)
    every = pd.concat([rows, scores]).drop_duplicates(["variant", "task", "seed", "model"])
    summary = (
        every.groupby(["variant", "task", "model"], sort=False)[metric]
        .agg(seeds="count", mean="mean", std="std", min="min", median="median", max="max")
        .reset_index()
    )
    summary["rank"] = summary.groupby("task")["mean"].rank()
    families = {"variants": _by_cell(_representatives(scores), "variant", metric), "models": errors}
    tests = [paired_tests(table, among) for among, table in families.items() if table.shape[1] > 1]
    ranks = mean_ranks(by_task).rename(columns={"mae_over_best": "over_best"}).sort_values("mean_rank").reset_index()
    return Standings(
        summary,
        ranks,
        pd.concat(tests, ignore_index=True) if tests else pd.DataFrame(columns=TEST_COLUMNS),
        friedman(by_task),
    )
