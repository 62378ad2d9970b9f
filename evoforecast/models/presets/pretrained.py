"""The pretrained member's recipe, and the checks that come before any long work."""

from dataclasses import replace

from evoforecast._utils.notes import caution, say
from evoforecast.models.presets.recipe import Problem, Recipe
from evoforecast.models.pretrained.model import Pretrained, PretrainedSettings, reads_covariates
from evoforecast.models.pretrained.weights import find_weights, pipeline_of

PRETRAINED = "pretrained"


def pretrained(problem: Problem) -> Recipe:
    """Its cost grows with the steps that it reads, of the target and of each covariate."""
    has_covariates = bool(problem.training.known or problem.training.past)
    return Recipe(Pretrained, {"context": problem.by_effort(1024, 1024 if has_covariates else 2048, 4096)})


def with_weights_found(recipe: Recipe, problem: Problem) -> Recipe:
    """Return the recipe pinned to one revision, whose weights have been fetched and loaded."""
    options = PretrainedSettings.parse(recipe.settings_for({}))
    weights = find_weights(options.weights, options.revision)
    pipeline, series = pipeline_of(weights), problem.training
    say(f"The pretrained model is '{weights.name}', at revision {weights.revision}.")
    if problem.task.reach > (most := pipeline.model_prediction_length):
        caution(
            f"It forecasts {most:,} steps at once. Beyond those it reads its own forecasts, which is slow and worse."
        )
    read = options.covariates if reads_covariates(pipeline) else 0
    if (count := len(series.columns_of(series.known | series.past))) > read:
        say(f"It reads at most {read} of the {count} covariates.")
    return replace(recipe, pinned=recipe.pinned | {"weights": weights.name, "revision": weights.revision})
