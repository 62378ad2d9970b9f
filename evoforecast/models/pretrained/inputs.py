"""What a pretrained model is shown from one origin."""

import hashlib
from typing import NamedTuple

import numpy as np

from evoforecast.data.series import Windows

DAYS_OFF = "days off"
DAYS_AFTER_A_HOLIDAY = 2


class Inputs(NamedTuple):
    """The target up to the origin, and the covariates by name. A known one goes on through the horizon."""

    target: np.ndarray
    covariates: dict[str, np.ndarray]

    @property
    def form(self) -> tuple[object, ...]:
        """Inputs of one form can share a batch."""
        return (len(self.target), *self.covariates)

    def key(self, model: str) -> str:
        """A hash that is equal only where that model is shown the same."""
        hashed = hashlib.sha256(f"{model} {self.form}".encode())
        for values in (self.target, *self.covariates.values()):
            hashed.update(values.tobytes())
        return hashed.hexdigest()

    def for_pipeline(self) -> dict[str, object]:
        """Return them as chronos-forecasting takes them."""
        length = len(self.target)
        return {
            "target": self.target,
            "past_covariates": {name: values[:length] for name, values in self.covariates.items()},
            "future_covariates": {
                name: values[length:] for name, values in self.covariates.items() if len(values) > length
            },
        }


def _column(window: Windows, names: list[str], offsets: np.ndarray, is_text: bool) -> np.ndarray:
    values = np.array([window.covariate(name, offsets, filled=False)[0] for name in names], np.float32)
    if not is_text:
        return values[0]
    # Numbers would be read as quantities.
    return np.where(np.nansum(values, axis=0) > 0, np.nan_to_num(values).argmax(axis=0), -1).astype("U3")


def inputs_at(window: Windows, context: int, columns: list[dict], day: int) -> Inputs:
    """Return the last `context` steps of one window, with gaps as gaps. A day of 0 steps leaves the calendar out."""
    offsets = np.arange(1 - min(max(int(window.lengths[0]), 1), context), window.reach + 1)
    past = offsets[offsets <= 0]
    covariates = {
        f"column {number}": _column(window, one["names"], offsets if one["is_known"] else past, one["is_text"])
        for number, one in enumerate(columns)
    }
    # The calendar costs as much as the target, and the model finds the weekends by itself.
    if day and window.calendar("special_days", offsets[offsets > -DAYS_AFTER_A_HOLIDAY * day])[..., 0].any():
        is_off = (window.calendar("weekday", offsets) > 4) | (window.calendar("holiday_code", offsets) == 1)
        covariates[DAYS_OFF] = is_off[0].astype(np.float32)
    return Inputs(window.target(past, filled=False)[0].astype(np.float32), covariates)
