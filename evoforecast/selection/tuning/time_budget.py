"""Sharing out a time limit among the stages."""

import math
import time
from dataclasses import dataclass
from enum import Enum


class Stage(Enum):
    """The stages of a run, each with the share of a time limit by which it must end."""

    COVARIATES = 0.14
    CLEANING = 0.15
    SEARCH = 0.5
    VALIDATION = 0.68
    BACKTEST = 0.86
    FINAL_FIT = 0.95

    @property
    def title(self) -> str:
        """What the progress bar says."""
        return self.name.lower().replace("_", " ")


@dataclass(frozen=True)
class TimeBudget:
    """A time limit, and each stage's part of it.

    `limit` seconds from `started`, which is a value of `time.monotonic`. Without a limit there is no deadline.
    """

    started: float
    limit: float | None

    def deadline(self, stage: Stage) -> float:
        """When the stage must end."""
        return self.started + stage.value * self.limit if self.limit else math.inf

    def next_deadline(self, stage: Stage, claims: int) -> float:
        """The deadline for the next of so many equal claims on what is left of the stage."""
        now = time.monotonic()
        return now + (self.deadline(stage) - now) / claims

    def part(self, claims: int) -> "TimeBudget":
        """A budget for the next of so many equal claims on all that is left."""
        now = time.monotonic()
        return TimeBudget(now, self.limit and max(self.started + self.limit - now, 1e-3) / claims)
