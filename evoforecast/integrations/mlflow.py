"""Logging trials to MLflow."""

import math
import re

from evoforecast.search.trials import Trial

try:
    from mlflow import MlflowClient
    from mlflow.entities import Metric, Param
except ImportError as error:
    raise ImportError("MLflowCallback needs MLflow. Install evoforecast with its extra 'mlflow'.") from error

LONGEST_VALUE = 500


class MLflowCallback:
    """A callback that logs each search as an MLflow run, and each of its trials as a run nested in that.

    A trial's run has its settings as parameters, and `score`, `budget` and `seconds` as metrics. The search's run has
    `score` and `best` by step. In a sweep, both are tagged with their `variant`, `task` and `seed`.

    Args:
        experiment: The name of the MLflow experiment, which is created if there is none.
        tracking_uri: Where to log; by default where MLflow itself would.
    """

    def __init__(self, experiment: str = "evoforecast", tracking_uri: str | None = None) -> None:
        self._client = MlflowClient(tracking_uri)
        found = self._client.get_experiment_by_name(experiment)
        self._experiment = found.experiment_id if found else self._client.create_experiment(experiment)
        self._searches: dict[str, str] = {}
        self._scores: dict[str, list[float]] = {}

    def __call__(self, trial: Trial) -> None:
        """Log a finished trial."""
        tags = {key: str(value) for key, value in trial.details.get("cell", {}).items()}
        name = " / ".join([*tags.values(), trial.search])
        if name not in self._searches:
            self._searches[name] = self._client.create_run(self._experiment, tags=tags, run_name=name).info.run_id
        parent, scores = self._searches[name], self._scores.setdefault(name, [])
        scores.append(trial.loss if trial.budget == 1 else math.inf)
        run = self._client.create_run(
            self._experiment, tags=tags | {"mlflow.parentRunId": parent}, run_name=f"trial {len(scores)}"
        )

        def metrics(**values: float) -> list[Metric]:
            return [
                Metric(key, value, run.info.start_time, len(scores))
                for key, value in values.items()
                if math.isfinite(value)
            ]

        settings = [
            Param(re.sub(r"[^\w. /-]", "_", key), str(value)[:LONGEST_VALUE]) for key, value in trial.settings.items()
        ]
        self._client.log_batch(
            run.info.run_id, metrics(score=trial.loss, budget=trial.budget, seconds=trial.seconds), settings
        )
        self._client.set_terminated(run.info.run_id, "FAILED" if trial.score is None else "FINISHED")
        self._client.log_batch(parent, metrics(score=scores[-1], best=min(scores)))
        self._client.set_terminated(parent)
