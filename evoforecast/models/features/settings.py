"""The settings that turn a series into a table, shared by every tabular model."""

from typing import Literal

from pydantic import Field

from evoforecast._utils.settings import Settings
from evoforecast.data.series.scaling import Scaling


class InputSettings(Settings):
    """The settings that choose a model's inputs; see docs/models.md."""

    strategy: Literal["direct", "stepwise", "recursive"] = "direct"
    lags: int = Field(default=12, ge=0)
    daily_lags: int = Field(default=0, ge=0)
    weekly_lags: int = Field(default=0, ge=0)
    seasonal_lags: int = Field(default=0, ge=0)
    autocorrelated_lags: int = Field(default=0, ge=0)
    summaries: bool = False
    changes: bool = False
    bends: bool = False
    surroundings: bool = False
    regularity: bool = False
    ordinals: bool = False
    guide: bool = False
    local_days: int = Field(default=0, ge=0)
    covariates: tuple[str, ...] | None = None
    derived: tuple[tuple[str | int | float, ...], ...] = ()
    covariate_lags: int | None = Field(default=None, ge=0)
    known_context: int = Field(default=0, ge=0, le=2)
    identity: bool = False
    neighbours: bool = False
    calendar: bool = False
    annual: bool = False
    scaling: Scaling = "standard"
    transform: Literal["none", "asinh", "log"] = "none"
    knee: float = Field(default=2.0, gt=0)
    centre: Literal["none", "last", "recent", "season"] = "none"
    rescale: bool = False
    level: bool = False
    history: float = Field(default=1.0, gt=0, le=1)
    max_rows: int = Field(default=60_000, ge=10)
    thin: bool = False
    bounded: bool = False
    despike: bool = True
    base: Literal["none", "ridge", "smoothing"] = "none"
    per_time_of_day: bool = False
    per_weekday: bool = False
    holiday_factor: float = Field(default=1.0, gt=0)
    day_after_factor: float = Field(default=1.0, gt=0)
