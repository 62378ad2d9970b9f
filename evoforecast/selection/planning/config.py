"""An experiment's settings, from flags, keywords or a TOML file."""

import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from evoforecast._utils.errors import InputError
from evoforecast._utils.settings import Json, Parameters, Settings
from evoforecast.data.reading.options import Names, Reading, Text
from evoforecast.ensemble.committees import Committee, CommitteeKind
from evoforecast.ensemble.quantiles.levels import DECILES, parse_levels
from evoforecast.ensemble.scenarios.whole_periods import PERIOD_NAMES, Period
from evoforecast.models.metrics import OwnMetric
from evoforecast.models.presets.recipe import Effort, Fitness, Metric, Preset
from evoforecast.models.presets.registry import MODEL_NAME
from evoforecast.search import Racing
from evoforecast.selection.planning.regressors import UserRegressor, split_models

OPERATIONAL = ("workers", "scheduler", "time_limit", "trial_timeout", "out", "ledger", "files", "plugins", "portfolio")
"""Settings that say how or where a run is carried out. They may change when it is resumed."""


class ModelTable(Settings):
    """A `[model.NAME]` table: changes to the recipe of `kind`, which is NAME unless given."""

    kind: str | None = None
    preset: Preset | None = None
    settings: Parameters = Field(default_factory=dict)
    space: Parameters | None = None
    search: Parameters = Field(default_factory=dict)
    fitness: Fitness | None = None
    racing: Racing | None = None
    objectives: tuple[Literal["error", "size"], ...] | None = Field(default=None, min_length=1)
    finalists: int | None = Field(default=None, ge=1)
    final: Parameters | None = None
    pool: int | None = Field(default=None, ge=1)


class ScenarioSettings(Settings):
    """The periods whose sums and peaks are wanted, and the number of sample paths."""

    per: Period | None = None
    paths: int | None = Field(default=None, ge=1)

    @field_validator("per", mode="before")
    @classmethod
    def _as_letter(cls, given: Any) -> Any:
        spellings = {name: letter for letter, word in PERIOD_NAMES.items() for name in (letter.lower(), word)}
        return (spellings | {"ms": "M", "me": "M"}).get(str(given).lower(), given)


class Experiment(Reading, ScenarioSettings):
    """An experiment's settings; see docs/experiment-files.md.

    A setting that run format 1 lacks is None by default, so that such a run is still recognised as the same.
    """

    horizon: int = Field(ge=1)
    gap: int | None = Field(default=None, ge=0)
    quantiles: tuple[float, ...] | None = None
    metric: Metric | None = None
    own_metric: Callable[..., Any] | None = Field(default=None, exclude=True)
    """A `metric` that was given as a function. It counts in a run's identity through its `metric_hash`."""
    min: float | None = None
    max: float | None = None
    select: Literal["auto", "always", "never"] | None = None
    keep: Names | None = None
    pooled: bool | None = None
    total: bool | None = None
    folds: int | None = Field(default=None, ge=1)
    stride: int | None = Field(default=None, ge=1)
    test_start: Text | None = None
    validation_start: Text | None = None
    refit_every: Annotated[int, Field(ge=0)] | Literal["auto"] = "auto"
    models: Names = ()
    regressors: dict[str, UserRegressor] = Field(default_factory=dict, exclude=True)
    """Those of `models` that were given as objects. They count in a run's identity through its `model_hash`."""
    model: dict[str, ModelTable] = Field(default_factory=dict)
    committee: dict[str, Committee] = Field(default_factory=dict)
    portfolio: str | None = None
    pretrained: str | None = None
    effort: Effort = Effort.STANDARD
    clean: bool = False
    seed: int = Field(default=0, ge=0, lt=2**31)
    engine: Literal["auto", "cpu", "tensorflow"] = "auto"
    plugins: Names = ()
    workers: int | None = Field(default=None, ge=1)
    scheduler: str | None = None
    time_limit: float | None = Field(default=None, gt=0)
    trial_timeout: float = Field(default=3600.0, gt=0)
    out: str | None = None
    ledger: str | None = None

    def identity(self) -> Json:
        """The settings that decide a run's results. The sources count through the data that they give."""
        return self.model_dump(exclude={*OPERATIONAL, "sources"})

    @property
    def own(self) -> OwnMetric | None:
        """The user's own metric, if there is one."""
        return OwnMetric(self.own_metric) if self.own_metric else None

    @property
    def levels(self) -> tuple[float, ...]:
        """The quantile levels to forecast."""
        return self.quantiles or DECILES

    @model_validator(mode="before")
    @classmethod
    def _set_regressors_apart(cls, values: Any) -> Any:
        if not isinstance(values, dict) or values.get("models") is None:
            return values
        names, regressors = split_models(values["models"])
        return values | {"models": names, "regressors": regressors}

    @model_validator(mode="before")
    @classmethod
    def _set_own_metric_apart(cls, values: Any) -> Any:
        if not isinstance(values, dict) or not callable(function := values.get("metric")):
            return values
        actual = np.arange(1.0, 11.0)
        try:
            exact, far = (OwnMetric(function)(actual, actual + error) for error in (0, 5 * (-1) ** np.arange(10) / 6))
        except Exception as error:
            raise ValueError(f"metric must take two arrays, (actual, forecast), but raised {error!r}.") from None
        if not exact <= far:
            raise ValueError("metric must give a number that is lower for a better forecast. Negate a score.")
        return values | {"metric": None, "own_metric": function}

    @field_validator("quantiles", mode="before")
    @classmethod
    def _as_levels(cls, given: Any) -> Any:
        return None if given is None else parse_levels(given)

    @field_validator("gap", "pooled", "total")
    @classmethod
    def _off_as_none(cls, value: int | None) -> int | None:
        return value or None

    @field_validator("select", "keep")
    @classmethod
    def _default_as_none(cls, value: Any) -> Any:
        return None if value in ("auto", ()) else value

    @model_validator(mode="after")
    def _check_combinations(self) -> Self:
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise ValueError(f"min ({self.min:g}) must lie below max ({self.max:g}). Correct one of them.")
        if self.pooled and self.clean:
            raise ValueError("A pooled run cannot clean. Use 'evoforecast clean' first, and run on what it writes.")
        return self

    @field_validator("models")
    @classmethod
    def _split_models(cls, lists: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name.strip() for text in lists for name in text.split(",") if name.strip()))

    @field_validator("committee", mode="before")
    @classmethod
    def _kind_from_name(cls, tables: Any) -> Any:
        if not isinstance(tables, dict):
            return tables
        return {
            name: {"kind": name} | table if name in list(CommitteeKind) and isinstance(table, dict) else table
            for name, table in tables.items()
        }

    @field_validator("out", "ledger", "portfolio", "pretrained", mode="before")
    @classmethod
    def _path_as_text(cls, path: Any) -> Any:
        return str(path) if isinstance(path, Path) else path

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        for name in (*self.model, *self.committee, *self.regressors):
            if not re.fullmatch(MODEL_NAME, name) or (name in self.model and name in self.committee):
                raise ValueError(f"'{name}' cannot name a model. Use letters, digits and dashes, and each name once.")
        return self


def read_toml(path: Path) -> Json:
    """Return the content of an experiment's or a sweep's file."""
    try:
        return tomllib.loads(path.read_text("utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"{path} is not a readable experiment file: {error}. Correct it.") from None


def load_experiment_file(path: Path, data: Path | None = None) -> Json:
    """The file's settings. Its data files are looked for under `data`, or else beside it."""
    if (values := read_toml(path)).keys() & {"seeds", "task", "variant", "grid"}:
        raise InputError(f"{path} describes a sweep. Run it with 'evoforecast sweep'.")
    return with_paths_from(values, path.parent, data)


def with_paths_from(values: Json, home: Path, data: Path | None) -> Json:
    """Return the settings of a file in the folder `home`, with paths that hold from anywhere."""

    def rebase(table: Any, key: str, folder: Path) -> None:
        if isinstance(table, dict) and key in table:
            names = table[key] if isinstance(table[key], list) else [table[key]]
            table[key] = [str(folder / Path(str(name)).expanduser()) for name in names]

    sources = values.get("sources")
    for table in (values, *(sources if isinstance(sources, list) else ())):
        rebase(table, "files", data or home)
    rebase(values, "plugins", home)
    if isinstance(days := values.get("holidays"), str | list):
        listed = days if isinstance(days, list) else [days]
        values["holidays"] = [str(home / str(day)) if (home / str(day)).is_file() else day for day in listed]
    if isinstance(values.get("pretrained"), str) and (home / values["pretrained"]).is_dir():
        values["pretrained"] = str(home / values["pretrained"])
    for key in ("portfolio", "ledger"):
        if isinstance(values.get(key), str):
            values[key] = str(home / Path(values[key]).expanduser())
    return values
