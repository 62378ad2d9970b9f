"""How a run that was made again differs from the first."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from evoforecast._utils.wording import listed, number
from evoforecast.runs.results import Results

_HASHES = {
    "data_hash": "The data differ", "series_hash": "The data differ", "plugin_hash": "The plugins differ",
    "portfolio_hash": "The portfolio differs", "model_hash": "The code of your own models differs",
    "pretrained_revision": "The pretrained weights differ",
    "metric_hash": "The metric differs, since a function of your own is not stored",
}  # fmt: skip
TOLERANCE = 1e-9


@dataclass(frozen=True)
class Rerun:
    """The outcome of making a run or a sweep again.

    Attributes:
        folder: Where the new one is.
        inputs: A sentence for each way in which the data, the plugins or the portfolio differ.
        versions: Likewise for the versions of Python and the libraries.
        scores: Likewise for the scores. Seconds are none.

    Example:
        >>> first = evoforecast.run("load.csv", horizon=24, models=["linear"])
        >>> evoforecast.rerun(first.folder, out="again").same
        True
    """

    __module__ = "evoforecast"
    folder: Path
    inputs: list[str]
    versions: list[str]
    scores: list[str]

    @property
    def same(self) -> bool:
        """Whether the same inputs gave the same scores."""
        return not (self.inputs or self.scores)


def version_differences(old: dict[str, str], new: dict[str, str]) -> list[str]:
    """Return a sentence on the libraries whose versions differ, if any do."""
    changed = [f"{name} was {old[name]} and is {new[name]}" for name in old if new.get(name, old[name]) != old[name]]
    return [f"The versions differ: {listed(changed, len(changed))}."] if changed else []


def input_differences(old: Results, new: Results) -> list[str]:
    """Return a sentence for each input whose hash differs."""
    changed = [
        text for key, text in _HASHES.items() if key in old.settings and old.settings[key] != new.settings.get(key)
    ]
    files = listed([Path(name).name for name in new.manifest["recipe"].get("files", ())] or ["the table"])
    return [f"{text}{f' in {files} or its sources' * ('data' in text)}." for text in dict.fromkeys(changed)]


def score_differences(old: Results, new: Results) -> list[str]:
    """Return a sentence on the largest difference between two leaderboards, if they have any."""
    keys = [key for key in ("series", "model") if key in old.leaderboard]
    before, now = (run.leaderboard.set_index(keys).drop(columns="seconds").astype(float) for run in (old, new))
    if lone := [str(name) for name in before.index.symmetric_difference(now.index)]:
        return [f"The scores differ: only one run has {listed(lone)}."]
    now = now.reindex_like(before)
    is_close = np.isclose(before, now, TOLERANCE, 0, equal_nan=True)
    if is_close.all():
        return []
    changes = ((now - before).abs() / (now.abs() + before.abs())).fillna(1).mask(is_close, 0)
    column = "mae" if changes["mae"].any() else changes.max().idxmax()
    name = changes[column].idxmax()
    was, now_is = number(before.loc[name, column]), number(now.loc[name, column])
    return [f"The scores differ in {(~is_close).sum():,} values. The {column} of {name} was {was}, and is {now_is}."]
