import pytest

from evoforecast.models.presets.genomes import candidate_of
from evoforecast.selection.planning.config import Experiment
from evoforecast.selection.planning.plan import plan_all
from evoforecast.selection.validation import Validation
from tests.samples import zones_frame


def plan_of(count, horizon=24):
    settings = {"horizon": horizon, "stride": horizon, "target": "load", "by": "zone", "pooled": True}
    [plan] = plan_all(Experiment.parse(settings), zones_frame(count))
    return plan


@pytest.mark.parametrize("days", [1, 3])
def test_a_committee_counts_each_series_and_day_as_evidence(days):
    plan = plan_of(3, 24 * days)
    validation = Validation.of(plan.series, plan.series, plan.split, plan.history.scaled_bounds, (0.5,))
    origins = len(plan.split.validation_origins)
    assert validation.separate_forecasts(plan.task.stride) == origins
    assert validation.separate_days(plan.task.stride) == origins * 3 * days


def test_a_large_panel_gets_more_rows_and_less_weight_decay():
    def settings(count):
        recipe = plan_of(count).models.specs["ga-mlp"].recipe
        return candidate_of(recipe.starts[0] | {"rows": 10_000, "weight_decay": 1.0}, recipe.space)

    small, large = settings(3), settings(300)
    assert (small["max_rows"], small["weight_decay"]) == (10_000, 1.0)
    assert (large["max_rows"], large["weight_decay"]) == (150_000, 0.0667)
