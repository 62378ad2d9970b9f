"""What a block of inputs is computed from, and what it gives."""

from collections.abc import Callable, Hashable, Iterable
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from evoforecast.data.series import Scale, Windows
from evoforecast.models.features.cache import CACHE
from evoforecast.models.features.fitted import FittedInputs
from evoforecast.models.features.formulas import evaluate
from evoforecast.models.features.normalisation import Normaliser
from evoforecast.models.features.settings import InputSettings

T = TypeVar("T")


class Block(NamedTuple):
    """Named inputs: origins x columns or, if they differ by step, origins x steps x columns.

    `follows_target` marks those that are values of the target, which a model may extrapolate from.
    """

    name: str
    values: np.ndarray
    follows_target: bool = False


class View:
    """The series around a set of origins, in the model's units. Like `Windows`, it cannot read the future.

    `steps` are those of the windows that get a row: all of them, unless a sample is given.
    """

    def __init__(
        self, settings: InputSettings, fitted: FittedInputs, windows: Windows, steps: np.ndarray | None = None
    ) -> None:
        self.settings = settings
        self.fitted = fitted
        self.windows = windows
        self.steps = windows.steps if steps is None else steps
        self.day = fitted["day"]
        self.season = fitted["season"]
        self.stepwise = settings.strategy == "stepwise"

    @cached_property
    def normaliser(self) -> Normaliser:
        """Between the target's units and the model's."""
        return Normaliser(self.settings, self.fitted["target"], self.windows)

    @cached_property
    def normalisation_key(self) -> Hashable:
        """A cache key of all that `target` depends on."""
        settings = self.settings
        return settings.transform, settings.knee, settings.centre, settings.rescale, repr(self.fitted["target"])

    def remember(self, key: Hashable, compute: Callable[[], T]) -> T:
        """What `compute` gives, from the cache if it has been asked for at these windows and steps before.

        `key` must cover every setting and fitted value that it reads, except the strategy, the day and the season.
        """
        common = (self.windows.key, self.steps.tobytes(), self.stepwise, self.day, self.season)
        return CACHE.get((common, key), compute)

    def remember_blocks(self, key: Hashable, compute: Callable[[], Iterable[Block]]) -> list[Block]:
        """Compute blocks once, and cache them in the table's precision."""
        return self.remember(
            key, lambda: [block._replace(values=block.values.astype(np.float32)) for block in compute()]
        )

    def target(self, offsets: np.ndarray) -> np.ndarray:
        """The normalised target, origins x the shape of `offsets`."""
        # Steps share most of their offsets, so each is normalised once.
        distinct, places = np.unique(offsets, return_inverse=True)
        return self.normaliser.apply(self.windows.target(distinct)).take(places.reshape(offsets.shape), axis=1)

    def covariate(self, name: str, offsets: np.ndarray, windows: Windows | None = None) -> np.ndarray:
        """A scaled covariate, raw or derived, origins x the shape of `offsets`. Before its first value it is 0."""
        windows = windows or self.windows
        distinct, places = np.unique(offsets, return_inverse=True)
        formula = self.fitted.get("derived", {}).get(name)
        values = evaluate(formula, windows, distinct) if formula else windows.covariate(name, distinct)
        scaled = np.nan_to_num(Scale(*self.fitted["covariates"][name]).apply(values), copy=False)
        return scaled.take(places.reshape(offsets.shape), axis=1)

    def covariate_key(self, name: str) -> Hashable:
        """Return a cache key of all that `covariate` depends on."""
        return name, *self.fitted["covariates"][name], repr(self.fitted.get("derived", {}).get(name))

    def by_step(self, offsets: np.ndarray) -> np.ndarray:
        """Return offsets that are steps x columns as they are or, in a row per origin, each offset once."""
        return offsets if self.stepwise else np.unique(offsets)
