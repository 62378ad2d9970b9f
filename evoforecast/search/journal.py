"""The append-only file that records trials."""

import json
from dataclasses import replace
from pathlib import Path

from evoforecast.errors import InputError, warn
from evoforecast.search.trials import Trial, TrialState
from evoforecast.storage import to_json

_OPENING = b'{"search"'
_ONLY_IF_SET = ("traceback", "further_scores", "objective")


class Journal:
    """Finished trials by key, kept in a JSON Lines file if `path` is given.

    `objective` is a fingerprint. Trials that were recorded under another one stay in the file, but answer nothing.
    """

    def __init__(self, path: Path | None = None, objective: str = "") -> None:
        self.path = path
        self.trials: dict[str, Trial] = {}
        self._objective = objective
        self._whole_bytes = 0
        if path is not None and path.exists():
            self._keep_matching(self._read(path))

    def _read(self, path: Path) -> list[Trial]:
        *lines, last = path.read_bytes().split(b"\n")
        # A kill can tear the last line. That trial simply runs again.
        if not _OPENING.startswith(last[: len(_OPENING)]):
            lines.append(last)
        trials = []
        for number, line in enumerate(lines, 1):
            try:
                trial = Trial(**json.loads(line))
                trials.append(replace(trial, state=TrialState(trial.state), further_scores=tuple(trial.further_scores)))
            except (ValueError, TypeError):
                raise InputError(f"Line {number} of {path} is not a trial. Remove it or use a new journal.") from None
            self._whole_bytes += len(line) + 1
        return trials

    def _keep_matching(self, trials: list[Trial]) -> None:
        matching = [trial for trial in trials if not self._objective or trial.objective in ("", self._objective)]
        self.trials = {trial.key: trial for trial in matching}
        if trials and not matching:
            warn(f"The trials in {self.path} are of another objective, or of other data, so none of them is reused.")
        elif self._objective and any(not trial.objective for trial in matching):
            warn(f"{self.path} does not say which objective its trials are of. If it has changed, use a new journal.")

    def record(self, trial: Trial) -> None:
        """Add a finished trial."""
        trial = replace(trial, objective=self._objective) if self._objective else trial
        if self.path is not None:
            fields = {name: value for name, value in vars(trial).items() if value or name not in _ONLY_IF_SET}
            line = (to_json(fields) + "\n").encode()
            with self.path.open("ab") as file:
                file.truncate(self._whole_bytes)
                file.write(line)
            self._whole_bytes += len(line)
        self.trials[trial.key] = trial
