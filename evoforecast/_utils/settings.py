"""The base of every validated group of settings."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from evoforecast._utils.errors import InputError, unknown
from evoforecast._utils.limits import check_setting

Parameters = dict[str, Any]
"""A model's hyperparameters by name. Users' own models may have any."""
Json = dict[str, Any]
"""Plain data, as it is stored."""


class Settings(BaseModel):
    """Frozen settings in which an unknown key is an error that suggests the nearest one."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            return values
        # Files may spell a key as its flag does: test-start for test_start.
        values = {str(key).replace("-", "_"): value for key, value in values.items()}
        for key in values:
            if key not in cls.model_fields:
                raise unknown("setting", key, cls.model_fields)
        return values

    @model_validator(mode="after")
    def _refuse_past_limits(self) -> Self:
        for name in self.model_fields_set:
            check_setting(name, getattr(self, name))
        return self

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        """Validate `values`, reporting the first fault as an `InputError`."""
        try:
            return cls.model_validate(dict(values))
        except ValidationError as error:
            fault = error.errors()[0]
            place = ".".join(str(part) for part in fault["loc"])
            if fault["type"] == "value_error":
                message = str(fault["ctx"]["error"])
                raise InputError(f"In '{place}': {message}" if place else message) from None
            if fault["type"] == "missing":
                raise InputError(f"The setting '{place}' is required. Give it a value.") from None
            raise InputError(f"Setting '{place}' is {fault['input']!r}. {fault['msg']}.") from None
