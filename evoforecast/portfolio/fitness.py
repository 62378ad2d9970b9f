"""A genome's fitness: what it adds to the committee of those already kept, for the time it costs."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from evoforecast.portfolio.forecasts import GenomeForecast
from evoforecast.portfolio.tasks import EvolutionTask

COST_OF_A_SECOND = 0.001
"""A fit must lower the committee's error by this share for each second that it takes."""
COST_OF_A_FAILURE = 0.02
COST_OF_A_DEPARTURE = 0.0002
"""And by this share for each gene that leaves its default. Otherwise genes that the tasks cannot judge would drift."""
DOUBT = 0.5
"""So many standard errors over the tasks are added, so that a gain on most outranks a large one on a few."""
WEIGHT_FACTORS = np.array([0.0, 0.5, 1.0, 1.5])
"""A newcomer's weight, over an equal one. A run, too, weighs its members on its own data."""
MOST_CHANGE = 1.0
"""In the logarithm of the error, so that no one task decides."""


@dataclass(frozen=True)
class TrialCommittee:
    """The kept genomes' forecast on one task. Before the first, it is the seasonal naive forecast."""

    task: EvolutionTask
    point: np.ndarray
    members: tuple[np.ndarray, ...] = ()

    @property
    def error(self) -> float:
        """Its mean absolute error."""
        return self.task.error(self.point)

    def joined_by(self, forecast: GenomeForecast) -> Self:
        """Return it with one more member, whose weight on each half of the span is chosen on the other half."""
        if (newcomer := forecast.point) is None:
            return self
        if not self.members:
            return type(self)(self.task, newcomer, (newcomer,))
        validation, lead = self.task.validation, newcomer - self.point
        weights = WEIGHT_FACTORS / (len(self.members) + 1)
        losses = np.nansum(np.abs(self.point + weights[:, None, None] * lead - validation.actual), axis=-1)
        origins = validation.windows.origins
        is_late = origins > np.median(origins)
        for_late, for_early = (weights[losses[:, half].sum(axis=1).argmin()] for half in (~is_late, is_late))
        chosen = np.where(is_late, for_late, for_early)[:, None]
        return type(self)(self.task, self.point + chosen * lead, (*self.members, newcomer))

    def fitness(self, forecast: GenomeForecast) -> float:
        """Return the change in the logarithm of its error with the newcomer, plus the costs. Lower is better."""
        change = math.log(max(self.joined_by(forecast).error / self.error, 1e-9))
        return min(change, MOST_CHANGE) + COST_OF_A_SECOND * forecast.work + COST_OF_A_FAILURE * bool(forecast.error)


def overall_fitness(by_task: list[float], departures: int, is_doubted: bool) -> float:
    """Return a genome's fitness, from that on each task and the number of its genes that are no defaults."""
    standard_error = np.std(by_task) / math.sqrt(len(by_task))
    return float(np.mean(by_task) + DOUBT * is_doubted * standard_error + COST_OF_A_DEPARTURE * departures)
