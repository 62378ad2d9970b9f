"""Which models a run compares when it is told none."""

from evoforecast.models.presets.genomes import genomes_for, suits
from evoforecast.models.presets.recipe import Effort, Problem

LONGEST_HORIZON_FOR_LAGS = 1000
COMMITTEES = ("greedy", "adaptive")


def default_models(problem: Problem) -> list[str]:
    """Return the models of the portfolio's genomes, and the committees."""
    series, horizon = problem.training, problem.task.horizon
    # These cost next to nothing, and cannot overfit a short history.
    smoothing = ["ets", "theta", "seasonal-median"] if series.day == 1 else []
    if not problem.is_panel and (horizon > LONGEST_HORIZON_FOR_LAGS or horizon > len(series) / 3):
        # Too few whole windows to learn from lags.
        # Once the forest has seen every season twice, the last weeks' median is no match for it.
        median = ["seasonal-median"] if len(series) < 2 * series.year else []
        return ["stream-forest", "arima-auto", *(smoothing or median), *COMMITTEES]
    models = [str(genome["model"]) for genome in genomes_for(problem)] + smoothing
    if problem.effort != Effort.QUICK:
        models += [model for model in ("ga-mlp", "ga-lstm") if suits(model, problem)]
    if problem.effort == Effort.THOROUGH and suits("ga-direct", problem):
        models.append("ga-direct")
    return [*dict.fromkeys(models or ["ridge"]), "vote", *COMMITTEES]
