"""A model for steps that lie within the gap that it was fitted with, such as an intraday update of a day-ahead one."""

from dataclasses import replace

import numpy as np

from evoforecast._utils.errors import InputError
from evoforecast._utils.execution import Failure, attempt
from evoforecast._utils.notes import say
from evoforecast.data.series import Windows, outcomes
from evoforecast.ensemble.committees import Committee, CommitteeKind, Correction, Evidence, members_of
from evoforecast.ensemble.committees.combiner import ANY_DAY
from evoforecast.ensemble.ensemble import Ensemble
from evoforecast.ensemble.quantiles.calibration import Calibration, ForecastBatch
from evoforecast.fitted.part import MOST_REPLAYED_IF_COSTLY, SeriesModel

MOST_ORIGINS, MOST_VALUES, HELD_BACK_SHARE = 90, 200_000, 0.25


def _held_back(model: SeriesModel, origin: int) -> np.ndarray:
    """The origins of the last days, at the time of day of `origin`."""
    truth, task = model.history.truth, model.task
    most = min(MOST_ORIGINS, MOST_VALUES // (task.horizon * truth.count))
    if any(member.forecaster.is_costly for member in model.members.values()):
        most = min(most, MOST_REPLAYED_IF_COSTLY // truth.count)
    count = max(min(most, int(HELD_BACK_SHARE * origin) // task.stride), 1)
    return origin - task.stride * np.arange(count + (task.reach - 1) // task.stride, 0, -1)


def _reweighted(model: SeriesModel, points: dict[str, np.ndarray], windows: Windows) -> Ensemble:
    """Other members may be the best so near the origin. The old weights are the prior."""
    ensemble, common = model.ensemble, model.ensemble.combiner[ANY_DAY]
    if not ensemble.correction:
        return ensemble
    actual, prior = outcomes(model.history.sound, windows), dict(zip(common["members"], common["weights"], strict=True))
    evidence = Evidence(
        points, actual, windows.weekdays, rows=windows.rows, prior_weights=prior, separate_forecasts=len(windows)
    )
    return replace(ensemble, combiner=Committee(kind=CommitteeKind.ADAPTIVE).fit(evidence))


def retasked(model: SeriesModel, steps: range, origin: int) -> SeriesModel:
    """Fit the same members for those steps. The last days are held back at first, to give weights and intervals."""
    history, day = model.history, model.history.truth.day
    task = replace(model.task, horizon=len(steps), gap=steps.start - 1, stride=day)
    model = replace(model, members={title: replace(one, task=task, learned={}) for title, one in model.members.items()})
    origins, members = _held_back(model, origin), {}
    for title, member in model.members.items():
        if isinstance(fitted := attempt(member.fit, history.inputs.head(max(int(origins[0]) + 1, 0))), Failure):
            raise InputError(f"'{title}' cannot be fitted for a gap of {task.gap}. Fit a model for it. {fitted.reason}")
        members[title] = fitted
    model = replace(model, members=members)
    windows = model.windows(origins)
    forecasts = model.member_forecasts(windows)
    _, bounded = model.ensemble.combine(forecasts, windows, history)
    ensemble = _reweighted(model, {name: bounded[name].point for name in members_of(model.ensemble.combiner)}, windows)
    batch = ForecastBatch(
        ensemble.combine(forecasts, windows, history)[0], windows, history.sound, history.scaled_bounds
    )
    correction, mixture = ensemble.correction, ensemble.mixture
    ensemble = replace(
        ensemble,
        correction=correction and Correction.start(batch, day, correction.half_life, correction.prior),
        mixture=mixture and mixture.afresh(windows, day),
    )
    batch, ensemble = ensemble.correct(batch, bounded)
    calibration = Calibration.fit(batch, day, task.seed, correction is not None)
    _, ensemble = replace(ensemble, calibration=calibration).calibrate(batch, bounded)
    say(
        f"The model was fitted with a longer gap, so its members were fitted again for these steps. Its intervals "
        f"rest on the last {len(origins)} origins."
    )
    members = {title: members[title].fit(history.inputs.head(origin + 1), warm=True) for title in ensemble.titles}
    return replace(model, members=members, ensemble=ensemble.after_refit(int(origins[0]) + 1, origin + 1))
