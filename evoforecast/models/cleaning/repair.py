"""Genetic repair: the values for a fault that the network finds easiest to reconstruct."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from evoforecast.models.cleaning.autoassociator import Autoassociator
from evoforecast.models.cleaning.context import Shapes, take
from evoforecast.search import Float, Genetic
from evoforecast.search.study import Study

MOST_GENES = 8


def evolve_values(
    cost: Callable[[np.ndarray], np.ndarray], genes: dict[str, Float], genetic: Genetic, seed: int
) -> np.ndarray:
    """The values of lowest cost. `cost` takes a whole population, individuals x genes."""
    study = Study(genes, genetic, seed=seed)
    while proposals := study.ask():
        costs = cost(np.array([list(proposal.settings.values()) for proposal in proposals]))
        for proposal, value in zip(proposals, costs, strict=True):
            study.tell(proposal, value)
    return np.array(list(study.result.best.settings.values()))


@dataclass(frozen=True)
class Repairer:
    """Finds replacements for faulty values.

    `z` has every fault hidden, and `bridged` has them filled along the seasonal shape.
    """

    network: Autoassociator
    z: np.ndarray
    bridged: np.ndarray
    shapes: Shapes
    seed: int

    def first_estimate(self, start: int, stop: int) -> np.ndarray:
        """The reconstruction of the hidden run from windows centred in it, or the seasonal shape for a long one."""
        run, reach = np.arange(start, stop), self.network.genes["window"]
        if len(run) > reach:
            return self.bridged[run]
        windows = self.network.reconstruct(take(self.z, np.add.outer(run, self.network.offsets)), run, self.shapes)
        estimate = np.take_along_axis(windows, reach + run - run[:, None], 1).mean(axis=0)
        return np.where(np.isfinite(estimate), estimate, self.bridged[run])

    def __call__(self, fault: tuple[int, int]) -> np.ndarray:
        """A run is repaired jointly: each value must be reconstructable from the others and the surroundings."""
        (start, stop), network = fault, self.network
        estimate, run, middle = self.first_estimate(start, stop), np.arange(start, stop), network.genes["window"]
        count = min(len(run), MOST_GENES)
        # A long run is bent through a few knots, which keeps its seasonal shape.
        spread = np.array([np.interp(run, np.linspace(start, stop - 1, count), knot) for knot in np.eye(count)])
        positions = np.add.outer(run, network.offsets)
        inside, around = (positions >= start) & (positions < stop), take(self.z, positions)

        def cost(shifts: np.ndarray) -> np.ndarray:
            values = estimate + shifts @ spread
            windows = np.where(inside, values.take(positions - start, axis=1, mode="clip"), around)
            windows[..., middle] = np.nan
            expected = network.reconstruct(
                windows.reshape(-1, windows.shape[-1]), np.tile(run, len(values)), self.shapes
            )
            errors = np.nan_to_num(values - expected[:, middle].reshape(values.shape))
            # Alone, reconstruction error lets a run drift smoothly away; the first estimate anchors it.
            return (errors**2).sum(axis=1) + 0.5 * ((values - estimate) ** 2).sum(axis=1)

        genes = {str(number): Float(-2 * network.unit, 2 * network.unit, steps=31) for number in range(count)}
        genetic = Genetic(population=8 + 2 * count, generations=20, stagnation=3, start=(dict.fromkeys(genes, 0.0),))
        return estimate + evolve_values(cost, genes, genetic, self.seed + start) @ spread
