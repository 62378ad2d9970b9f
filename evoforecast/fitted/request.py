"""What one call asks of a fitted model, where that differs from what it was fitted for."""

from typing import Any

from pydantic import Field, field_validator

from evoforecast._utils.errors import InputError
from evoforecast.ensemble.quantiles.levels import parse_levels
from evoforecast.models.contract.forecaster import Task
from evoforecast.selection.planning.config import ScenarioSettings


class Request(ScenarioSettings):
    """The settings of one forecast. Each that is None is as the model was fitted.

    Attributes:
        origin: The last time whose value the forecast may know.
        explain: Whether to add what each group of inputs contributes.
        whole_days: Whether a horizon of whole days covers whole local days, also where the clocks change.
    """

    origin: str | None = None
    horizon: int | None = Field(default=None, ge=1)
    gap: int | None = Field(default=None, ge=0)
    quantiles: tuple[float, ...] | None = None
    explain: bool = False
    whole_days: bool = True

    @field_validator("origin", mode="before")
    @classmethod
    def _as_text(cls, given: Any) -> Any:
        return None if given is None else str(given)

    @field_validator("quantiles", mode="before")
    @classmethod
    def _as_levels(cls, given: Any) -> Any:
        return None if given is None else parse_levels(given)

    def steps_of(self, task: Task) -> range:
        """Return the steps after the origin that are asked for. They must lie within the task's reach."""
        gap = task.gap if self.gap is None else self.gap
        horizon = self.horizon or max(min(task.horizon, task.reach - gap), 1)
        if gap + horizon > task.reach:
            raise InputError(
                f"A gap of {gap} and a horizon of {horizon} reach {gap + horizon} steps ahead, but the model was "
                f"fitted to reach {task.reach}. Ask for less, or fit it with a longer --horizon."
            )
        return range(gap + 1, gap + horizon + 1)
