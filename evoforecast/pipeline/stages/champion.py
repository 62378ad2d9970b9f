"""Choosing the champion, on the validation span alone."""

from evoforecast.evaluation.champion import choose_champion
from evoforecast.evaluation.metrics import mean_present
from evoforecast.evaluation.significance import loss_series, over_series
from evoforecast.pipeline.plan import Plan
from evoforecast.pipeline.stages.backtest import Contender
from evoforecast.pipeline.stages.calibrate import Calibrated
from evoforecast.presets.recipe import Complexity


def crown(plan: Plan, contenders: dict[str, Contender], calibrated: dict[str, Calibrated]) -> str:
    """The champion's name."""
    losses, latest, complexity, overlap = {}, {}, {}, 1
    for name, contender in contenders.items():
        by_origin = over_series(calibrated[name].validation_losses, plan.series.count)
        losses[name], overlap = loss_series(by_origin, plan.split.overlap, plan.series.day)
        recipe = plan.lineup.entries[contender.members[0].model].recipe
        complexity[name] = Complexity.COMMITTEE if contender.is_committee else recipe.complexity
        latest[name] = mean_present(
            by_origin[plan.split.validation_origins + plan.split.gap >= plan.split.validation_start - 1]
        )
    # Earlier folds leave a model less to learn from than it will have. A baseline must lead without them too.
    leader = min(latest, key=lambda name: (float(f"{latest[name]:.9g}"), complexity[name]))
    if plan.split.earlier_folds and complexity[leader] != Complexity.BASELINE:
        losses = {name: own for name, own in losses.items() if complexity[name] != Complexity.BASELINE}
    return choose_champion(losses, complexity, overlap)
