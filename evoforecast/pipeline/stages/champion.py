"""Choosing the champion, on the validation span alone."""

from evoforecast.evaluation.champion import choose_champion
from evoforecast.evaluation.metrics import mean_present
from evoforecast.evaluation.significance import loss_series, over_series
from evoforecast.pipeline.plan import Plan
from evoforecast.pipeline.stages.backtest import Contender
from evoforecast.pipeline.stages.calibrate import Calibrated
from evoforecast.presets.recipe import Complexity


def _complexity(plan: Plan, contender: Contender) -> Complexity:
    if contender.is_committee:
        return Complexity.ADAPTIVE_COMMITTEE if contender.correction else Complexity.COMMITTEE
    return plan.lineup.entries[contender.members[0].model].recipe.complexity


def crown(plan: Plan, contenders: dict[str, Contender], calibrated: dict[str, Calibrated]) -> str:
    """The champion's name."""
    split, losses, latest, overlap = plan.split, {}, {}, 1
    in_latest_fold = split.validation_origins + split.gap >= split.validation_start - 1
    for name in contenders:
        by_origin = over_series(calibrated[name].validation_losses, plan.series.count)
        losses[name], overlap = loss_series(by_origin, split.overlap, plan.series.day)
        latest[name] = mean_present(by_origin[in_latest_fold])
    complexity = {name: _complexity(plan, contender) for name, contender in contenders.items()}
    return choose_champion(losses, complexity, overlap, latest if split.earlier_folds else None)
