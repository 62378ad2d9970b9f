"""The tasks that a portfolio is evolved on."""

import tomllib
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from evoforecast._utils.errors import InputError
from evoforecast._utils.execution import Failure, attempt
from evoforecast._utils.files import derive_seed, digest
from evoforecast._utils.settings import Json
from evoforecast.data.series.windows import same_phase
from evoforecast.models.contract.member import Member
from evoforecast.models.metrics import mean_present
from evoforecast.models.presets.genomes import EVOLVABLE, candidate_of, genes_of, suits
from evoforecast.models.presets.portfolio import Genome
from evoforecast.models.presets.recipe import Effort, Recipe
from evoforecast.models.presets.registry import recipe_of
from evoforecast.search.journal import Journal
from evoforecast.selection.covariates.stage import with_inputs
from evoforecast.selection.planning.config import Experiment, with_paths_from
from evoforecast.selection.planning.plan import Plan, plan_all
from evoforecast.selection.validation import Validation


@dataclass(frozen=True, eq=False)
class EvolutionTask:
    """One series or panel, on whose validation span genomes are scored. It holds nothing from a test span.

    Attributes:
        name: Its table's name.
        plan: As for a fit on it.
        validation: The windows and actual values.
        recipes: Those of the models that suit it, by name.
        key: A hash of its data and spans.
    """

    name: str
    plan: Plan = field(repr=False)
    validation: Validation = field(repr=False)
    recipes: dict[str, Recipe] = field(repr=False)
    key: str

    def member(self, genome: Genome) -> Member | None:
        """Return what the genome stands for here; None if its model does not suit the task."""
        if (recipe := self.recipes.get(model := str(genome["model"]))) is None:
            return None
        settings = recipe.settings_for(candidate_of(genes_of(genome, recipe), recipe.space), final=True)
        task = replace(self.plan.task, seed=derive_seed(self.plan.task.seed, settings))
        return Member(model, recipe.forecaster, settings, task)

    @property
    def naive(self) -> np.ndarray:
        """The seasonal naive forecast of the validation span."""
        windows = self.validation.windows
        return windows.target(same_phase(windows.steps, self.validation.series.season))

    def error(self, point: np.ndarray) -> float:
        """Return a forecast's mean absolute error."""
        return mean_present(np.abs(point - self.validation.actual))


def _task_of(name: str, plan: Plan) -> EvolutionTask:
    plan, _ = with_inputs(plan, Journal())
    history, problem = plan.history, replace(plan.problem, effort=Effort.STANDARD)
    validation = Validation.of(history.inputs, history.truth, plan.split, history.scaled_bounds, plan.experiment.levels)
    recipes = {model: recipe_of(model, None, problem) for model in EVOLVABLE if suits(model, problem)}
    key = digest([validation.series.key, plan.split.fold_starts, repr(plan.task), list(validation.bounds)])
    task = EvolutionTask(name, plan, validation, recipes, key)
    if not task.error(task.naive) > 0:
        raise InputError("The seasonal naive forecast has no error on it, so it cannot tell genomes apart.")
    return task


def _tasks_of_table(name: str, table: Json, folder: Path, data_folder: Path | None) -> list[EvolutionTask]:
    settings = with_paths_from({key.replace("-", "_"): value for key, value in table.items()}, folder, data_folder)
    plans = plan_all(Experiment.parse({"engine": "cpu"} | settings), has_test_span=False)
    return [_task_of(f"{name}: {plan.loaded.name}" if plan.loaded.grouped else name, plan) for plan in plans]


def read_tasks(path: Path, data_folder: Path | None) -> tuple[list[EvolutionTask], dict[str, str]]:
    """Return the tasks in a file, and why each table that is left out is. One that fails costs only itself."""
    try:
        tables = tomllib.loads(path.read_text("utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"{path} is not a readable file of tasks: {error}. Correct it.") from None
    if not tables or not all(isinstance(table, dict) for table in tables.values()):
        raise InputError(f"{path} must have a table for each task, such as [load] with its files and horizon below.")
    tasks, failures = [], {}
    for name, table in tables.items():
        outcome = attempt(_tasks_of_table, name, table, path.parent, data_folder)
        if isinstance(outcome, Failure):
            failures[name] = outcome.reason.removeprefix("InputError: ")
        else:
            tasks += outcome
    if not tasks:
        name, reason = next(iter(failures.items()))
        raise InputError(f"No task in {path} can be used. The first, '{name}': {reason}")
    return tasks, failures
