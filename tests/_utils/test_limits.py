from pathlib import Path

import numpy as np
import pytest
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestRegressor

import evoforecast
from evoforecast._utils import memory
from evoforecast._utils.limits import Limit
from evoforecast._utils.serialization.trees import check_trees
from evoforecast._utils.wording import quoted, with_singulars
from evoforecast.search import Genetic
from tests.samples import daily_frame


def test_the_manual_has_the_table():
    page = (Path(__file__).parents[2] / "docs/limits.md").read_text()
    for limit in Limit:
        assert f"| {limit.counted.capitalize()} | {limit.most:,} |".lower() in page.lower()


@pytest.mark.parametrize(
    "settings",
    [
        {"folds": 10**9}, {"horizon": 10**9}, {"gap": 10**9}, {"season": 10**12}, {"workers": 10**6},
        {"quantiles": 10**9}, {"paths": 10**9}, {"stride": 10**30}, {"model": {"ridge": {"pool": 10**8}}},
        {"model": {"linear": {"settings": {"lags": 10**9}}}}, {"model": {"mlp": {"settings": {"units": [10**7]}}}},
        {"model": {"ga-mlp": {"search": {"population": 10**9}}}}, {"known": [f"x{n}" for n in range(20_000)]},
    ],
    ids=lambda settings: str(settings)[:50],
)  # fmt: skip
def test_a_refusal_names_the_limit(settings):
    with pytest.raises(evoforecast.InputError, match=r"over the limit of \d"):
        evoforecast.AutoForecaster(**{"horizon": 7} | settings).fit(daily_frame())


def test_searches_and_evolutions_have_limits_too(tmp_path):
    with pytest.raises(ValueError, match="trials in a search"):
        Genetic(trials=10**8)
    with pytest.raises(evoforecast.InputError, match="trials in a search"):
        evoforecast.evolve("tasks.toml", tmp_path / "out.toml", trials=10**8)


def test_a_delay_longer_than_the_history():
    with pytest.raises(evoforecast.InputError, match="3,600 steps"):
        evoforecast.AutoForecaster(7, past="x", delay=3600).fit(daily_frame().assign(x=np.arange(160)))


def test_paths_that_the_memory_would_not_hold(monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 10**9)
    with pytest.raises(evoforecast.InputError, match="free memory"):
        evoforecast.AutoForecaster(7, paths=2_000_000).fit(daily_frame())


def test_a_nested_groups_limit_counts_less_what_is_in_use(tmp_path):
    (job := tmp_path / "slurm/job").joinpath("step").mkdir(parents=True)
    (tmp_path / "memberships").write_text("0::/slurm/job/step\n")
    for name, text in {"max": "9000", "current": "4000", "stat": "anon 3000\ninactive_file 1000\n"}.items():
        (job / f"memory.{name}").write_text(text)
    assert memory.memory_limit(tmp_path, tmp_path / "memberships") == 6000


def test_a_tree_that_points_outside_itself_is_refused():
    x = np.random.default_rng(0).normal(size=(200, 3))
    forest, boosted = (
        RandomForestRegressor(2).fit(x, x[:, 0]),
        HistGradientBoostingRegressor(max_iter=2).fit(x, x[:, 0]),
    )
    check_trees([forest, boosted])
    forest.estimators_[1].tree_.children_left[0] = 10**6
    boosted._predictors[1][0].nodes["feature_idx"][0] = 3
    for damaged in (forest, boosted):
        with pytest.raises(ValueError, match="out of range"):
            check_trees({"estimators": [damaged]})


def test_wording():
    assert with_singulars("From 1 origins; 1 rows lie off; 21 rows lie") == "From 1 origin; 1 row lies off; 21 rows lie"
    assert quoted(range(100), 3) == "'0', '1' and 98 others"
