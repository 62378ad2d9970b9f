"""Letting adaptive committees correct themselves, through the validation span and on through the test span."""

from typing import NamedTuple

from evoforecast.committees import Correction
from evoforecast.evaluation.backtest import fit_origins
from evoforecast.evaluation.quantiles.calibration import Issue
from evoforecast.pipeline.plan import Plan
from evoforecast.series import Forecast, Windows


class Span(NamedTuple):
    """A committee's forecast from some windows, and those of its members."""

    windows: Windows
    committee: Forecast
    members: list[Forecast]


def adapt(plan: Plan, validation: Span, test: Span) -> tuple[Forecast, Forecast, Correction]:
    """The corrected forecasts of both spans, and the correction as it stands for the members' final fit."""
    split, bounds = plan.split, plan.scaled_bounds
    known = split.known_before_test
    validated = Issue(validation.committee, validation.windows, plan.series.head(known), bounds)
    validated, correction = Correction.start(validated, split.stride).issued(
        validated, [member.point for member in validation.members]
    )
    correction = correction.after_refit(split.validation_start - split.gap, known)
    tested, correction = correction.issued(
        Issue(test.committee, test.windows, plan.series, bounds), [member.point for member in test.members]
    )
    last_fit = int(fit_origins(split.test_origins, plan.experiment.refit_every)[-1]) + 1
    return validated.forecast, tested.forecast, correction.after_refit(last_fit, len(plan.series))
