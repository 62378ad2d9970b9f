"""Trials, and the append-only file that records them."""

import json
import math
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from evoforecast.errors import InputError
from evoforecast.storage import to_json


@dataclass(frozen=True)
class Trial:
    """One evaluation. `budget` is the share of full training that it got; a failed one has no score."""

    search: str
    key: str
    settings: dict[str, Any]
    budget: float
    seed: int
    state: str
    score: float | None
    seconds: float
    details: dict[str, Any] = field(default_factory=dict)
    error: str = ""
    traceback: str = ""

    @property
    def loss(self) -> float:
        """The score for ranking: a failure ranks last, and NaN never appears."""
        return math.inf if self.score is None else self.score


class Journal:
    """Finished trials by key, kept in a JSON Lines file if `path` is given."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = path
        self.trials: dict[str, Trial] = {}
        self._whole_bytes = 0
        if path is not None and path.exists():
            self._load(path)

    def _load(self, path: Path) -> None:
        *lines, torn = path.read_bytes().split(b"\n")
        opening = b'{"search"'
        for number, line in enumerate([*lines, torn], 1):
            # A kill can tear the last line. That trial simply runs again.
            if number > len(lines) and opening.startswith(torn[: len(opening)]):
                return
            try:
                trial = Trial(**json.loads(line))
            except (ValueError, TypeError):
                raise InputError(f"Line {number} of {path} is not a trial. Remove it or use a new journal.") from None
            self.trials[trial.key] = trial
            self._whole_bytes += len(line) + 1

    def record(self, trial: Trial) -> None:
        if self.path is not None:
            line = (to_json(asdict(trial)) + "\n").encode()
            with self.path.open("ab") as file:
                file.truncate(self._whole_bytes)
                file.write(line)
            self._whole_bytes += len(line)
        self.trials[trial.key] = trial
