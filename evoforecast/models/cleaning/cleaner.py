"""The default cleaner: rules, the autoassociative detector and genetic repair."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from evoforecast._utils.execution.workers import Failure, Workers
from evoforecast._utils.settings import Json
from evoforecast.data.series import Series, runs
from evoforecast.models.cleaning.autoassociator import Autoassociator
from evoforecast.models.cleaning.context import Shapes, bridge, from_scale, to_scale
from evoforecast.models.cleaning.detection import find_spikes, find_spikes_causally
from evoforecast.models.cleaning.repair import Repairer
from evoforecast.models.cleaning.rules import rule_faults


class Cleaned(NamedTuple):
    """A cleaned series, with the reason for each change.

    `reasons` is empty where the value is the original.
    """

    values: np.ndarray
    reasons: np.ndarray

    def to_frame(self, series: Series) -> pd.DataFrame:
        return pd.DataFrame(
            {"time": series.times[: len(series)], "value": self.values, "original": series.y, "flag": self.reasons}
        )


class Inspection(NamedTuple):
    """The faults that a cleaner has found in a series.

    `z` is the series on the cleaner's scale, with every fault hidden.
    """

    z: np.ndarray
    shapes: Shapes
    reasons: np.ndarray


@dataclass
class Cleaner:
    """Plain data throughout, so that it is saved with a model. A `causal` one never looks ahead of a point."""

    rules: Json
    scale: Json
    genes: Json
    causal: bool
    unit: float = 1.0
    weights: Any = None

    @property
    def network(self) -> Autoassociator:
        return Autoassociator(self.genes, self.causal, self.unit, self.weights)

    def _screen(self, y: np.ndarray) -> Inspection:
        reasons = rule_faults(y, self.rules, self.causal)
        z = np.where(reasons == "", to_scale(y, self.scale), np.nan)
        return Inspection(
            z, Shapes.of(z, self.scale["day"], self.scale["season"], self.genes["seasons"], self.causal), reasons
        )

    def fitted(self, y: np.ndarray, seed: int, epochs: int) -> "Cleaner":
        network, (z, shapes, _) = self.network, self._screen(y)
        network.fit(z, shapes, seed, epochs)
        return replace(self, unit=network.unit, weights=network.weights)

    def inspect(self, y: np.ndarray) -> Inspection:
        (z, shapes, reasons), exempt = self._screen(y), y <= 0
        if self.causal:
            exempt[: 2 * self.scale["day"] + self.genes["window"]] = True
        find = find_spikes_causally if self.causal else find_spikes
        spikes = find(z, shapes, self.network, self.genes["threshold"], exempt)
        reasons[spikes], z[spikes] = "spike", np.nan
        return Inspection(z, shapes, reasons)

    def clean(self, y: np.ndarray, workers: Workers | None = None, seed: int = 0) -> Cleaned:
        """Faults longer than two seasons, or causally than the window, become missing: filling them is fiction."""
        z, shapes, reasons = self.inspect(y)
        faulty, repaired = reasons != "", np.full(len(y), np.nan)
        if self.causal:
            # With nothing after a point to agree with, its reconstruction already is the best repair.
            repaired[faulty] = self.network.expect(z, np.flatnonzero(faulty), shapes)
        else:
            repairer = Repairer(self.network, z, bridge((z - shapes.seasonal)[None])[0] + shapes.seasonal, shapes, seed)
            faults = [
                (start, stop) for start, stop in runs(faulty) if stop - start <= max(2 * self.scale["season"], 24)
            ]
            workers = workers or Workers()
            for number, values, _ in workers.map(repairer, faults):
                repaired[slice(*faults[number])] = np.nan if isinstance(values, Failure) else values
        values = np.where(faulty, from_scale(repaired, self.scale), y)
        if self.rules["never_negative"]:
            values = np.where(faulty, np.maximum(values, 0), y)
        return Cleaned(values, reasons)
