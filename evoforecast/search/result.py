"""What a search has found."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.files import digest
from evoforecast._utils.settings import Json
from evoforecast.search.history import Birth
from evoforecast.search.importance import importance
from evoforecast.search.pareto import times_dominated
from evoforecast.search.space import Candidate
from evoforecast.search.trials import Trial

MOST_POINTS = 600
SETTINGS_ON_A_PAGE = 12


class SearchFailed(RuntimeError):
    """No trial gave a score. `SearchResult.best` raises it.

    Example:
        >>> SearchResult([], []).best
        Traceback (most recent call last):
        evoforecast.search.result.SearchFailed: No trial finished in time. Raise the time limit.
    """


@dataclass(frozen=True)
class SearchResult:
    """The trials of a search, and views of them.

    Attributes:
        trials: In the order in which they were proposed.
        generations: The genetic algorithm's `best` and `mean` score in each `generation`, and its `diversity`: the
            share of their bits in which two individuals differ.
        timed_out: Whether a time limit ended the search.
        genes: For each trial, the values of the space's dimensions, before any `express`.
        births: For each trial of the genetic algorithm, its generation, chromosome and parents.

    Example:
        >>> space = {"a": Float(0, 1), "b": Float(0, 1)}
        >>> result = minimize(lambda point: point["a"] + 0.01 * point["b"], space, Random(trials=50), workers=1)
        >>> result.importance().idxmax(), len(result.to_frame())
        ('a', 50)
    """

    trials: list[Trial]
    generations: list[dict[str, float]]
    timed_out: bool = False
    genes: list[Candidate] = field(default_factory=list, repr=False)
    births: list[Birth] = field(default_factory=list, repr=False)

    @property
    def ranking(self) -> list[Trial]:
        """Each successful candidate once: the best first, fully trained ones before raced-out ones."""
        distinct: dict[str, Trial] = {}
        for trial in sorted(self.trials, key=lambda trial: (-trial.budget, trial.scores)):
            distinct.setdefault(digest(trial.settings), trial)
        return [trial for trial in distinct.values() if trial.score is not None]

    @property
    def best(self) -> Trial:
        """The trial of the lowest score, or of the lowest first score."""
        if ranking := self.ranking:
            return ranking[0]
        if not self.trials:
            raise SearchFailed("No trial finished in time. Raise the time limit.")
        raise SearchFailed(f"All {len(self.trials)} trials failed. The last: {self.trials[-1].error}")

    @property
    def pareto_front(self) -> list[Trial]:
        """The fully trained trials that no other beats on one score without losing on another."""
        ranking = self.ranking
        trained = [trial for trial in ranking if trial.budget == ranking[0].budget]
        dominated = times_dominated(np.array([trial.scores for trial in trained]))
        return [trial for trial, count in zip(trained, dominated, strict=True) if not count]

    def to_frame(self) -> pd.DataFrame:
        """One row for each trial.

        The columns are `trial`, `score` (then `score_2` and so on), `budget`, `state`, `seconds` and `error`, and each
        setting under its name. A setting with one of those names gets `setting_` before it. The genetic
        algorithm adds `generation`, `chromosome`, and the trial numbers of the `parents`.
        """
        rows = []
        for number, trial in enumerate(self.trials, 1):
            further = {f"score_{place}": score for place, score in enumerate(trial.further_scores, 2)}
            row: Json = {"trial": number, "score": trial.score, **further, "budget": trial.budget}
            row |= {"state": trial.state.value, "seconds": trial.seconds, "error": trial.error}
            row |= {f"setting_{name}" if name in row else name: value for name, value in trial.settings.items()}
            birth = self.births[number - 1]._asdict() if self.births else {}
            rows.append(row | {name: value for name, value in birth.items() if name not in row})
        return pd.DataFrame(rows).astype({"score": float}) if rows else pd.DataFrame(columns=["trial", "score"])

    def comparable(self) -> tuple[pd.DataFrame, np.ndarray]:
        """The genes and the scores of the successful trials at the lowest budget, which every candidate has had."""
        budget = min((trial.budget for trial in self.trials), default=1)
        pairs = zip(self.genes or [trial.settings for trial in self.trials], self.trials, strict=True)
        kept = [(genes, trial.score) for genes, trial in pairs if trial.budget == budget and trial.score is not None]
        return pd.DataFrame([genes for genes, _ in kept]), np.array([score for _, score in kept])

    def importance(self) -> pd.Series:
        """Each setting's share in explaining the trials' ranks, by a random forest; the largest first."""
        return importance(*self.comparable())

    def plot(self) -> Any:
        """Return a Plotly figure of the genetic algorithm's fitness and diversity by generation."""
        from plotly.graph_objects import Figure

        from evoforecast.search.page import generations_figure

        if not self.generations:
            raise InputError("Only the genetic algorithm has generations to plot. Use write_report.")
        return Figure(generations_figure(self.generations, "score")).update_layout(template="plotly_white")

    def write_report(self, path: str | Path) -> Path:
        """Write an HTML page with the progress, the importance of each setting, and score against setting.

        Args:
            path: A file that does not exist yet.
        """
        if (path := Path(path)).exists():
            raise InputError(f"{path} exists already, and is never overwritten. Remove it or choose another path.")
        from evoforecast.search.page import write_search_page  # It loads the templates, which workers never need.

        write_search_page(path, self.best, summarise(self, SETTINGS_ON_A_PAGE), self.to_frame())
        return path


def _plain(column: pd.Series) -> list[float | str | None]:
    if column.dtype.kind in "if":
        return [None if math.isnan(value) else value for value in column.astype(float)]
    return ["off" if value is np.nan else str(value) for value in column]


def summarise(result: SearchResult, most_settings: int) -> Json:
    """Scores in the order of the trials, importances, the most important settings' values, and any Pareto front."""
    settings, scores = result.comparable()
    importance = result.importance()
    shown = slice(None, None, max(math.ceil(len(scores) / MOST_POINTS), 1))
    scored = [(number, trial) for number, trial in enumerate(result.trials, 1) if trial.score is not None]
    budget = max((trial.budget for _, trial in scored), default=1)
    trained = [(number, trial) for number, trial in scored if trial.budget == budget]
    summary = {
        "trials": len(result.trials),
        "failed": len(result.trials) - len(scored),
        "generations": result.generations,
        "progress": {"trial": [number for number, _ in trained], "score": [trial.score for _, trial in trained]},
        "seconds": np.cumsum([trial.seconds for trial in result.trials])[[number - 1 for number, _ in trained]].round(
            3
        ),
        "importance": importance.to_dict(),
        "scores": scores[shown].tolist(),
        "settings": {name: _plain(settings[name][shown]) for name in importance.index[:most_settings]},
    }
    if any(trial.further_scores for _, trial in trained):
        summary["all_scores"] = [trial.scores for _, trial in trained]
        summary["front"] = [{"scores": trial.scores, "settings": trial.settings} for trial in result.pareto_front]
    return summary
