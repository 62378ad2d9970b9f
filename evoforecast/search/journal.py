"""The append-only file that records trials."""

import json
import os
import threading
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

from filelock import FileLock

from evoforecast._utils.errors import InputError, warn
from evoforecast._utils.files import to_json
from evoforecast.search.trials import Callback, Trial, TrialState

_OPENING = b'{"search"'
_WRITING, _CALLING = threading.Lock(), threading.RLock()
_ONLY_IF_SET = ("traceback", "further_scores", "objective")


class Journal:
    """Finished trials by key, kept in a JSON Lines file if `path` is given.

    Args:
        path: The file. Several studies and processes may write to it.
        objective: A fingerprint. Trials that were recorded under another stay in the file, but answer nothing.
        earlier_objective: The fingerprint that release 0.2 gave the same objective.
        locked: Whether the caller holds a lock that covers the file already.
        callbacks: Called with each trial that is recorded, one at a time.
    """

    def __init__(
        self,
        path: Path | None = None,
        objective: str = "",
        earlier_objective: str = "",
        locked: bool = False,
        callbacks: Sequence[Callback] = (),
    ) -> None:
        self.path = path
        self.trials: dict[str, Trial] = {}
        self._objective = objective
        self._locked = locked
        self._callbacks = callbacks
        if path is not None and path.exists():
            self._keep_matching(self._read(path), earlier_objective)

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
        return trials

    def _keep_matching(self, trials: list[Trial], earlier_objective: str) -> None:
        accepted = ("", self._objective, earlier_objective)
        matching = [trial for trial in trials if not self._objective or trial.objective in accepted]
        self.trials = {trial.key: trial for trial in matching}
        if trials and not matching:
            warn(f"The trials in {self.path} are of another objective, or of other data, so none of them is reused.")
        elif self._objective and any(trial.objective != self._objective for trial in matching):
            warn(f"{self.path} does not say which objective its trials are of. If it has changed, use a new journal.")

    def record(self, trial: Trial) -> None:
        """Add a finished trial."""
        trial = replace(trial, objective=self._objective) if self._objective else trial
        if self.path is not None:
            fields = {name: value for name, value in vars(trial).items() if value or name not in _ONLY_IF_SET}
            file_lock = nullcontext() if self._locked else FileLock(self.path.with_name(f".{self.path.name}.lock"))
            with _WRITING, file_lock:
                _append(self.path, (to_json(fields) + "\n").encode())
        self.trials[trial.key] = trial
        for callback in self._callbacks:
            with _CALLING:
                callback(trial)


def _append(path: Path, line: bytes) -> None:
    with path.open("a+b") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - 1, 0))
        if file.read(1) not in (b"", b"\n"):
            file.seek(0)
            file.truncate(file.read().rfind(b"\n") + 1)  # What a kill has left of a line.
        file.write(line)
