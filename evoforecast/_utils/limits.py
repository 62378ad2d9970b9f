"""Every size past which work is refused before it begins. docs/limits.md has the same table."""

from enum import Enum

from evoforecast._utils.errors import InputError

_COARSER = "Split the data, or make it coarser."
_LOWER = "Give a smaller number."


class Limit(Enum):
    """What is counted, the most that is allowed, the way out, and the settings that give the count."""

    FILE_BYTES = "bytes in a file", 4 * 2**30, _COARSER
    UNPACKED_BYTES = "bytes unpacked from an archive", 8 * 2**30, _COARSER
    ROWS = "rows", 100_000_000, _COARSER
    STEPS = "steps in a series", 50_000_000, _COARSER
    COVARIATES = "covariates", 5_000, "Name fewer with --known and --past."
    INDICATORS = "rows times the categories of a column", 200_000_000, _COARSER
    SERIES = "series", 200_000, "Pick some with --where."
    SEPARATE_SERIES = "series with a model each", 10_000, "Give --pooled, or pick some with --where."
    PANEL_VALUES = "pooled series times their steps", 200_000_000, "Leave out early rows with --start."
    FORECASTS = "values that a model forecasts in one span", 20_000_000, "Raise --stride."
    QUANTILES = "quantiles that a model forecasts in one span", 100_000_000, "Raise --stride, or ask for fewer levels."
    LEVELS = "quantile levels", 999, _LOWER
    PATH_VALUES = "values in all sample paths", 50_000_000, "Ask for fewer with --paths."
    REACH = "steps in a horizon, a gap or a season", 1_000_000, _LOWER, "horizon gap season"
    FOLDS = "validation folds", 1_000, _LOWER, "folds"
    WORKERS = "workers, or trials under way", 4_096, _LOWER, "workers parallel batch"
    TRIALS = "trials in a search", 1_000_000, _LOWER, "trials initial"
    POPULATION = "individuals in a generation or a tournament", 100_000, _LOWER, "population tournament elite screening"
    MEMBERS = "members of a model or a portfolio", 10_000, _LOWER, "pool finalists repeats size"
    LAGS = (
        "lags or days that a model reads", 100_000, _LOWER,
        "lags daily_lags weekly_lags seasonal_lags covariate_lags autocorrelated_lags local_days count",
    )  # fmt: skip
    ORDERS = "orders and harmonics of ARIMA", 1_000, _LOWER, "p d q max_order harmonics"
    UNITS = "units in a layer", 16_384, _LOWER, "units"
    ROUNDS = "epochs or trees", 1_000_000, _LOWER, "epochs n_estimators trees"
    CELLS = "runs in a sweep", 100_000, "Give fewer seeds, tasks or variants."
    WHOLE_NUMBER = "any other whole number in a setting", 2**31 - 1, _LOWER

    def __init__(self, counted: str, most: int, advice: str, settings: str = "") -> None:
        self.counted, self.most, self.advice, self.settings = counted, most, advice, settings.split()

    def check(self, size: int, place: str = "") -> None:
        """Raise an `InputError` if `size` is over the limit. `place` says whose size it is."""
        if size > self.most:
            opening = f"{place}: {size:,}" if place else f"{size:,}"
            raise InputError(f"{opening} is over the limit of {self.most:,} for {self.counted}. {self.advice}")


_BY_SETTING = {setting: limit for limit in Limit for setting in limit.settings}


def check_setting(name: str, value: object) -> None:
    """Refuse a setting's whole number, or any in its list, that is over its limit."""
    for item in value if isinstance(value, tuple | list) else [value]:
        if isinstance(item, int):
            _BY_SETTING.get(name, Limit.WHOLE_NUMBER).check(item, name)
