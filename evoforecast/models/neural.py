"""MLP and LSTM forecasters."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from evoforecast._utils.errors import InputError
from evoforecast._utils.settings import Parameters
from evoforecast.data.series.forecast import LEVELS
from evoforecast.models.contract.hooks import Description, Learned
from evoforecast.models.contract.learner import Examples, Learner
from evoforecast.models.contract.tabular import Tabular
from evoforecast.models.networks import Network, Trained, Training, TrainingJob, load_engine, outputs_of

SECONDS_PER_WEIGHT = 7e-11
WARM_EPOCH_SHARE = 0.1
WARM_RATE_SHARE = 0.2


class MlpLearner(Learner):
    """A multilayer perceptron.

    `repeats` networks with different seeds are averaged.
    """

    kind: ClassVar[Literal["mlp", "lstm"]] = "mlp"
    takes_missing_targets = True

    units: tuple[Annotated[int, Field(ge=1)], ...] = Field(default=(30, 25, 25), min_length=1)
    dropout: tuple[Annotated[float, Field(ge=0, lt=1)], ...] | Annotated[float, Field(ge=0, lt=1)] = 0.0
    activation: Literal["relu", "tanh"] = "relu"
    skip: bool = False
    optimizer: Literal["rmsprop", "adam", "sgd"] = "rmsprop"
    learning_rate: float = Field(default=1e-3, gt=0)
    momentum: float = Field(default=0.0, ge=0, lt=1)
    weight_decay: float = Field(default=0.0, ge=0)
    loss: Literal["mse", "mae", "huber", "pinball"] = "mse"
    schedule: Literal["constant", "cosine"] = "constant"
    epochs: int = Field(default=100, ge=1)
    batch_size: int = Field(default=32, ge=1)
    patience: int = Field(default=0, ge=0)
    min_delta: float = Field(default=1e-10, ge=0)
    repeats: int = Field(default=1, ge=1)

    @property
    def stops_early(self) -> bool:
        return self.patience > 0

    def sequence_shape(self, examples: Examples) -> tuple[int, int]:
        """The steps and channels of the sequence that opens a row."""
        return 1, 0

    def jobs(self, examples: Examples) -> list[TrainingJob]:
        """One training job for each repeat."""
        dropout = self.dropout if isinstance(self.dropout, tuple) else (self.dropout,) * len(self.units)
        if len(dropout) != len(self.units):
            raise InputError(f"dropout has {len(dropout)} rates for {len(self.units)} layers. Give one, or one each.")
        levels = LEVELS if self.loss == "pinball" else ()
        sizes = (examples.x.shape[1], examples.y.shape[1] * max(len(levels), 1), self.units, dropout)
        network = Network(self.kind, *sizes, self.activation, self.skip, *self.sequence_shape(examples))
        shared = {
            name: getattr(self, name) for name in Training.__dataclass_fields__ if name in type(self).model_fields
        }
        training = Training(**shared, levels=levels)
        share, starts, seed = examples.task.budget, [None] * self.repeats, examples.task.seed
        if examples.warm_start:
            share, starts = WARM_EPOCH_SHARE, examples.warm_start["weights"]
            training = replace(training, learning_rate=WARM_RATE_SHARE * self.learning_rate)
        elif examples.checkpoint and not examples.checkpoint["diverged"]:
            # The schedule starts again for the epochs that are left, so that each rung ends on settled weights.
            share, starts = share - examples.checkpoint["budget"], examples.checkpoint["weights"]
            seed += examples.checkpoint["epochs"]
        training = replace(training, epochs=max(round(share * self.epochs), 1))
        y = _for_each_level(examples.y, levels)
        validation = examples.validation and (examples.validation[0], _for_each_level(examples.validation[1], levels))
        return [
            TrainingJob(network, training, examples.x, y, validation, seed + repeat, start)
            for repeat, start in enumerate(starts)
        ]

    @classmethod
    def fit_many(cls, work: Sequence[tuple[Any, Examples]]) -> list[Learned]:
        if not work:
            return []
        task, groups = work[0][1].task, [learner.jobs(examples) for learner, examples in work]
        trained = iter(load_engine(task.engine).train([job for jobs in groups for job in jobs]))
        return [
            _summarise(jobs[0].network, [next(trained) for _ in jobs]) | {"budget": examples.task.budget}
            for jobs, (_, examples) in zip(groups, work, strict=True)
        ]

    def predict(self, learned: Learned, x: np.ndarray) -> np.ndarray:
        if learned["diverged"]:
            raise FloatingPointError("The network diverged. Lower its learning_rate or use tanh.")
        network = stored_network(learned)
        return np.mean([outputs_of(network, weights, x) for weights in learned["weights"]], axis=0)

    def work(self, learned: Learned, rows: int, columns: int) -> float:
        weights, steps = learned["weights"][0], stored_network(learned).steps
        per_row = sum(array.size for array in weights) + (steps - 1) * sum(array.size for array in weights[:2])
        return SECONDS_PER_WEIGHT * learned["epochs"] * rows * per_row * (1 + 16 / self.batch_size)

    def describe(self, learned: Learned, columns: list[str]) -> Description:
        return {name: learned[name] for name in ("network", "loss", "validation_loss", "best_epoch")}


class LstmLearner(MlpLearner):
    """An LSTM network.

    More lags than `max_steps` are read several at a time.
    """

    kind = "lstm"
    max_steps: int = Field(default=12, ge=1)

    def sequence_shape(self, examples: Examples) -> tuple[int, int]:
        if examples.lags == 0:
            raise InputError("An LSTM needs a sequence. Set lags to at least 1.")
        steps = next(count for count in range(self.max_steps, 0, -1) if examples.lags % count == 0)
        return steps, examples.channels * examples.lags // steps


def _for_each_level(y: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    return np.repeat(y.astype(np.float32), max(len(levels), 1), axis=1)


def _summarise(network: Network, results: list[Trained]) -> Learned:
    return {
        "network": asdict(network),
        "weights": [result.weights for result in results],
        "diverged": any(result.diverged for result in results),
        "epochs": sum(len(result.loss) for result in results),
        "best_epoch": round(np.mean([result.best_epoch for result in results])),
        "loss": [loss for loss in results[0].loss if np.isfinite(loss)],
        "validation_loss": [loss for loss in results[0].validation_loss if np.isfinite(loss)],
    }


def stored_network(learned: Learned) -> Network:
    """The architecture of a learner's fit."""
    fields = learned["network"]
    return Network(**fields | {"units": tuple(fields["units"]), "dropout": tuple(fields["dropout"])})


class Mlp(Tabular):
    """A multilayer perceptron on the input table."""

    learner_type: ClassVar[type[Learner]] = MlpLearner
    uses_engine = True
    continues = True

    @classmethod
    def cost(cls, settings: Mapping[str, Any]) -> float:
        units = settings.get("units")
        size = sum(width**2 for width in units if isinstance(width, int)) if isinstance(units, list) else 0
        return size * epochs if isinstance(epochs := settings.get("epochs"), int) else size

    def settled(self) -> Parameters:
        stops = [fit["best_epoch"] for fit in self.learned["fits"].values() if fit["validation_loss"]]
        return {"epochs": max(round(np.mean(stops)), 1)} if stops else {}

    def size(self) -> int:
        return sum(array.size for fit in self.learned["fits"].values() for array in fit["weights"][0])

    def epochs(self) -> int:
        return sum(fit["epochs"] for fit in self.learned["fits"].values())


class Lstm(Mlp):
    """An LSTM over the latest values, with the other inputs joining at its output."""

    learner_type = LstmLearner
