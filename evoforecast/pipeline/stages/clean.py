"""Repairing the models' inputs."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from evoforecast.cleaning import Cleaner, evolve_cleaner
from evoforecast.pipeline.context import RunContext
from evoforecast.pipeline.time_budget import Stage
from evoforecast.series import Series
from evoforecast.storage import write_csv


class ModelInputs(NamedTuple):
    """The series as models read it, and the cleaner that made it so, if any."""

    series: Series
    cleaner: Cleaner | None


def clean(context: RunContext) -> ModelInputs:
    """The cleaner learns from the training span and never looks ahead."""
    plan, series = context.plan, context.plan.series
    if not plan.experiment.clean:
        return ModelInputs(series, None)
    cleaner = evolve_cleaner(
        series.head(plan.split.validation_start),
        context.workers,
        context.journal,
        plan.task.seed,
        causal=True,
        deadline=context.budget.deadline(Stage.CLEANING),
        on_progress=partial(context.progress, Stage.CLEANING.title),
    )
    cleaned = cleaner.clean(series.y)
    changes = cleaned.to_frame(series)[cleaned.reasons != ""]
    changes = changes[changes["time"].isin(plan.loaded.series.times)]  # An hour that the clocks skip is no fault.
    write_csv(context.folder / "cleaning.csv", changes)
    context.notes.append(
        f"Cleaning changed {len(changes)} of the models' inputs; cleaning.csv lists them. Scores use the originals."
    )
    return ModelInputs(replace(series, y=cleaned.values), cleaner)
