"""What every stage of a run works with: workers, journal, stored results, clock and progress."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from evoforecast.experiment.members import Member
from evoforecast.search.journal import Journal
from evoforecast.search.workers import Failure, Workers
from evoforecast.storage import digest, read_state, write_state

Progress = Callable[[str, float], None]
"""Called with a stage's title and the share of it that is done."""


@dataclass
class Bench:
    workers: Workers
    journal: Journal
    work: Path
    progress: Progress
    started: float
    time_limit: float | None
    seconds: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    cut_short: bool = False

    def deadline(self, share: float) -> float:
        """When that share of the time limit has passed."""
        return self.started + share * self.time_limit if self.time_limit else math.inf

    def slice_of_time(self, until: float, parts: int) -> float:
        """The deadline for the next of `parts` equal claims on what is left before the share `until`."""
        now = time.monotonic()
        return now + (self.deadline(until) - now) / parts

    def each(
        self, title: str, job: Callable[[Member], Any], members: Mapping[str, Member], until: float
    ) -> tuple[dict[str, Any], dict[str, str]]:
        """Results and failures by name. Finished jobs are stored, so that a resumed run skips them."""
        paths = {name: self.work / digest([title, m.model, m.settings, m.task.seed]) for name, m in members.items()}
        stored = {name: read_state(path) for name, path in paths.items() if path.exists()}
        pending = [name for name in members if name not in stored]

        def keep(names: list[str], workers: Workers, deadline: float) -> None:
            for number, result, seconds in workers.map(job, [members[name] for name in names], deadline):
                outcome = {"error": result.reason} if isinstance(result, Failure) else result
                write_state(paths[names[number]], outcome | {"seconds": seconds})
                stored[names[number]] = read_state(paths[names[number]])
                self.progress(title, len(stored) / len(members))

        # Baselines cost nothing and run here, so that even a spent time limit leaves a result.
        free = [name for name in pending if members[name].forecaster.instant]
        keep(free, Workers(), math.inf)
        keep([name for name in pending if name not in free], self.workers, self.deadline(until))
        results, failures = {}, {}
        for name, member in members.items():
            self.cut_short |= name not in stored
            outcome = stored.get(name, {"error": "The time limit ran out before it finished.", "seconds": 0})
            self.seconds[member.model] += outcome["seconds"]
            if "error" in outcome:
                failures[name] = outcome["error"]
            else:
                results[name] = outcome
        return results, failures
