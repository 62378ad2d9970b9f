"""The method as it was run, and the verdict, in words."""

import pandas as pd

from evoforecast._utils.settings import Json
from evoforecast._utils.wording import listed, quoted, with_singulars
from evoforecast.models.presets.registry import BASELINES
from evoforecast.runs.results import Results
from evoforecast.runs.sweeps.statistics import ALL_TASKS, FEWEST_SEEDS, FEWEST_TASKS, NO_EVIDENCE
from evoforecast.runs.sweeps.stored import SweepResults
from evoforecast.search.searchers.genetic.operators import operator_name

MOST_DESCRIBED, MOST_FINDINGS = 12, 4
_METHODS = {"bayesian": "Bayesian search with a Gaussian process", "random": "random search", "grid": "grid search"}


def _search(name: str, search: Json) -> str:
    method = _METHODS.get(search["method"], "a genetic algorithm")
    if sizes := search.get("sizes"):
        select, mate, mutate = (sizes[role] and operator_name(sizes[role]) for role in ("select", "mate", "mutate"))
        parts = [
            f"population {sizes['population']}",
            f"elite {sizes['elite']}",
            "Gray code" if sizes["gray"] else "plain binary code",
            select or f"tournaments of {sizes['tournament']}",
            f"{mate or 'two-point crossover'} at a rate of {sizes['crossover']:g}",
            f"{mutate or 'bit flips'} at a rate of {sizes['mutation']:.2g}",
            "children screened by a Gaussian process" if sizes["screening"] > 1 else "no screening",
        ]
        method += f" ({', '.join(parts)})"
    racing = (
        f", raced at {listed([f'{rung:.0%}' for rung in search['rungs']])} of full training"
        if search.get("rungs")
        else ""
    )
    return f"{name} was tuned by {method} in {search['trials']} trials{racing}"


def _first_part(run: Results) -> Results:
    return next(iter(run.series.values())) if run.series and not run.is_pooled else run


def _variant(name: str, run: Results) -> str:
    models = _first_part(run).analysis["models"]
    searches = [_search(model, about["search"]) for model, about in models.items() if "search" in about]
    compared = listed([model for model in run.leaderboard["model"].unique() if model not in BASELINES], MOST_DESCRIBED)
    return f"Variant '{name}' had {compared}; {'; '.join(searches) or 'nothing was searched'}."


def _task(run: Results) -> str:
    part = _first_part(run)
    settings, spans = part.settings, {key: time[:10] for key, time in part.analysis["spans"].items()}
    gap = f" after a gap of {settings['gap']}" if settings.get("gap") else ""
    return (
        f"{settings['horizon']} steps of {settings['freq']} were forecast{gap}, with data from "
        f"{spans['start']}, validation from {spans['validation']}, and {part.analysis['origins']} test origins from "
        f"{spans['test']} to {spans['end']}."
    )


def _tasks(runs: dict[str, Results]) -> list[str]:
    """Tasks that were run alike share a sentence."""
    names: dict[str, list[str]] = {}
    for name, run in runs.items():
        names.setdefault(_task(run), []).append(name)
    return [f"On {quoted(alike, MOST_DESCRIBED)}, {text}" for text, alike in names.items()]


def method(sweep: SweepResults) -> str:
    """Return a paragraph that says what was run, from what the runs themselves have recorded."""
    scores, metric = sweep.scores, sweep.manifest["metric"].upper()
    finished = set(scores[["variant", "task", "seed"]].itertuples(index=False, name=None))
    cells = [cell for cell in sweep.cells if cell[:3] in finished]
    variants, tasks = (
        {getattr(cell, key): Results(sweep.folder / cell.place) for cell in reversed(cells)}
        for key in ("variant", "task")
    )
    seeds = scores.groupby(["variant", "task"])["seed"].nunique()
    sentences = [
        f"With evoforecast {sweep.manifest['versions']['evoforecast']}, {len(variants)} variants were run on "
        f"{len(tasks)} tasks, with {'up to ' * (seeds.nunique() > 1)}{seeds.max()} seeds each; {len(cells)} of the "
        f"{len(sweep.cells)} runs finished.",
        *_tasks({name: tasks[name] for name in scores["task"].unique()[:MOST_DESCRIBED]}),
        *(_variant(name, variants[name]) for name in scores["variant"].unique()[:MOST_DESCRIBED]),
        "Searches and each run's choice of champion saw only the training and validation spans.",
        f"Variants were compared by the test {metric} of their champions, or of their best other model on validation "
        "where the champion was a naive forecast.",
    ]
    if len(tasks) >= FEWEST_TASKS:
        sentences.append(
            "Errors were averaged over the seeds, and their log ratios tested over the tasks by Wilcoxon's "
            "signed-rank test."
        )
    else:
        sentences.append(
            "The tasks are too few for a test across them, so log ratios were tested within each task by a "
            "paired t-test over the seeds."
        )
    sentences.append("Holm's method corrected the p-values, among variants and among models apart; the level was 5%.")
    if sweep.manifest["friedman"]:
        sentences.append(
            "Mean ranks over the tasks were compared by Friedman's test, with Nemenyi's critical difference."
        )
    return with_singulars(" ".join(sentences))


def _finding(row: pd.Series) -> str:
    better, worse = (row["first"], row["second"]) if row["ratio"] < 1 else (row["second"], row["first"])
    place = f"over {row['n']} tasks" if row["test"] == "Wilcoxon" else f"on '{row['over']}'"
    gain = 100 * (1 - min(row["ratio"], 1 / row["ratio"]))
    return f"'{better}' beats '{worse}' {place}, with {gain:.2g}% less error."


def sweep_verdict(tests: pd.DataFrame) -> list[str]:
    """Return a headline and then sentences: on the variants or, if there is only one, on the models."""
    among = "variants" if (tests["among"] == "variants").any() else "models"
    tests = tests[tests["among"] == among]
    judged = tests[tests["verdict"] != NO_EVIDENCE]
    if judged.empty:
        return [
            f"There is too little evidence for a verdict on the {among}.",
            f"One on a task needs {FEWEST_SEEDS} seeds and models that vary with them. One across tasks needs "
            f"at least {FEWEST_TASKS} tasks, and more for many pairs.",
        ]
    found = [_finding(row) for _, row in judged[judged["verdict"].str.endswith("better")].sort_values("p").iterrows()]
    sentences = found[:MOST_FINDINGS] or [
        f"No difference between the {among} was found.",
        "That does not show that there is none: see the intervals.",
    ]
    if len(found) > MOST_FINDINGS:
        sentences.append(f"The tests have {len(found) - MOST_FINDINGS} more differences.")
    if ALL_TASKS not in set(judged["over"]):
        sentences.append(
            f"This holds for {quoted(judged['over'].unique())} alone. Seeds are not tasks: a verdict on other "
            f"data needs at least {FEWEST_TASKS} of those."
        )
    return sentences
