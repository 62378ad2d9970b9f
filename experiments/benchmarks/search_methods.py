"""The GA against random search and Optuna's TPE with Hyperband, on the same space and total epochs."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import json
from dataclasses import replace
from functools import partial

import numpy as np
import optuna
import pandas as pd
from evoforecast.pipeline.batch import plan_all
from joblib import Parallel, delayed

from evoforecast.evaluation.backtest import backtest
from evoforecast.evaluation.metrics import mean_present
from evoforecast.evaluation.validation import Objective, Validation
from evoforecast.execution.workers import Failure, attempt, single_threaded
from evoforecast.pipeline.config import Experiment
from evoforecast.search import Choice, Random, minimize
from evoforecast.series import actuals
from experiments.page import met
from experiments.recording import benchmark

TASKS, SEEDS, FULL_TRAININGS = ("load-southeast", "price-np", "wind-petrolina"), 5, 36
OURS, PLAIN = "GA with racing", "plain GA"


class Spent(BaseException):
    """Passes through the search's guard against failing trials."""


class Meter:
    """Scores candidates until the epochs are spent, and keeps every fully trained one."""

    def __init__(self, objective):
        self.objective, self.spent, self.finished = objective, 0.0, []

    def __call__(self, candidate, budget, seed, already=0.0):
        self.spent += budget - already
        if self.spent > FULL_TRAININGS + 1e-9:
            raise Spent
        outcome = attempt(self.objective, candidate, budget, seed)
        score = np.inf if isinstance(outcome, Failure) else outcome.score
        if budget == 1:
            self.finished.append((score, self.spent, candidate))
        return score


def evolve(meter, recipe, seed, **changes):
    # No method gets the product's hand-made starting points.
    minimize(
        meter,
        recipe.space,
        recipe.searcher.model_copy(update={"generations": 1000, "start": ()} | changes),
        seed=seed,
        workers=1,
    )


def draw(meter, recipe, seed):
    minimize(meter, recipe.space, Random(trials=2 * FULL_TRAININGS), seed=seed, workers=1)


def tpe_with_hyperband(meter, recipe, seed):
    """A promoted trial pays only for its further epochs; the GA pays for all."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    rungs = (1 / 9, 1 / 3, 1.0)

    def objective(trial):
        candidate = recipe.space.at([
            trial.suggest_categorical(name, range(own.levels))
            if isinstance(own, Choice) and isinstance(own.values[0], str | bool)
            else trial.suggest_int(name, 0, own.levels - 1)
            for name, own in recipe.space.dimensions.items()
        ])  # fmt: skip
        for before, budget in zip((0, *rungs), rungs, strict=False):
            score = meter(candidate, budget, 1000 * seed + trial.number, before)
            trial.report(score, round(budget / rungs[0]))
            if budget < 1 and trial.should_prune():
                raise optuna.TrialPruned
        return score

    pruner = optuna.pruners.HyperbandPruner(1, round(1 / rungs[0]), 3)
    optuna.create_study(study_name=str(seed), sampler=optuna.samplers.TPESampler(seed=seed), pruner=pruner).optimize(
        objective
    )


METHODS = {
    OURS: evolve,
    PLAIN: partial(evolve, racing=(), screening=1, population=12, elite=1, mutation=None),
    "random search": draw,
    "TPE with Hyperband": tpe_with_hyperband,
}


def one_search(lab, task, method, seed):
    path = lab.runs / f"{task}-{method}-{seed}.json"
    if not path.exists():
        [plan] = plan_all(
            Experiment.parse(
                lab.task(task) | {"files": lab.file(f"tasks/{task}.csv"), "models": "ga-mlp", "effort": "quick"}
            )
        )
        recipe, validation = plan.field.entries["ga-mlp"].recipe, Validation.of(plan.series, plan.series, plan.split)
        meter = Meter(Objective(validation, recipe.forecaster, plan.task, recipe.settings, {}, recipe.fitness))
        with single_threaded():
            try:
                METHODS[method](meter, recipe, seed)
            except Spent:
                best = min(meter.finished, key=lambda entry: entry[0])[2]
            model, origins = (
                recipe.forecaster(recipe.settings | best, replace(plan.task, seed=seed)),
                plan.split.test_origins,
            )
            error = mean_present(
                np.abs(backtest(model, plan.series, origins) - actuals(plan.series, origins, plan.task.horizon))
            )
        path.write_text(json.dumps({"trace": [entry[:2] for entry in meter.finished], "mae": error}))
    stored = json.loads(path.read_text())
    return [
        {
            "task": task,
            "method": method,
            "seed": seed,
            "trainings": spent,
            "mae": stored["mae"] if spent == FULL_TRAININGS else None,
        }
        | {"validation": min((score for score, at in stored["trace"] if at <= spent + 1e-9), default=np.inf)}
        for spent in range(6, FULL_TRAININGS + 1, 3)
    ]


def measure(lab):
    lab.runs.mkdir(parents=True, exist_ok=True)
    searches = (
        delayed(one_search)(lab, task, method, seed) for seed in range(SEEDS) for task in TASKS for method in METHODS
    )
    return {"scores": pd.DataFrame([row for rows in Parallel(-1, verbose=5)(searches) for row in rows])}


def describe(page, scores):
    medians = scores.pivot_table("validation", ["task", "trainings"], "method", "median", sort=False)
    final, third = (medians.xs(spent, level="trainings") for spent in (FULL_TRAININGS, FULL_TRAININGS // 3))
    wins, early = final[OURS] < final.drop(columns=[OURS, PLAIN]).min(axis=1), third[OURS] <= final[PLAIN]
    page.text(
        "# Search methods",
        f"Each method tunes the wide genome of `ga-mlp` with the epochs of {FULL_TRAININGS} full trainings. Figures "
        f"are medians over {SEEDS} seeds. `{OURS}` is the product's search, with its screening of children but "
        "without its starting points. Optuna pays only for the further epochs of a promoted trial, while the GA pays "
        "for training it anew.",
        "The GA's own settings were chosen on these tasks' validation spans, and Optuna's are its defaults, so the "
        "comparison leans towards the GA. The plain GA has neither racing nor screening.",
        "## Validation error",
    )
    page.table(final.assign(**{f"{OURS}, a third of the epochs": third[OURS]}))
    page.text(
        f"The GA is below both random search and TPE on {wins.sum()} of {len(wins)} tasks ({met(wins.all())}). Racing "
        f"reaches the plain GA's error in a third of the epochs on {early.sum()} of {len(early)} ({met(early.all())})."
    )
    with page.plot("progress", "Best validation error by epochs spent", len(TASKS)) as panels:
        for axes, task in zip(panels, TASKS, strict=True):
            medians.loc[task].plot(ax=axes, title=task, xlabel="epochs, in full trainings")
    page.text("## Test MAE of each search's winner, as a single network")
    page.table(scores.pivot_table("mae", "task", "method", "median", sort=False))


if __name__ == "__main__":
    benchmark(__file__, __doc__, measure, describe)
