"""Evolving a portfolio from end to end, in a folder from which it resumes."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from pydantic import Field

from evoforecast._utils.errors import InputError, Progress
from evoforecast._utils.execution import JobStore, Workers
from evoforecast._utils.settings import Settings
from evoforecast.models.presets.portfolio import KindPortfolio, Portfolio, ProblemKind
from evoforecast.portfolio.correction_genes import evolve_correction
from evoforecast.portfolio.forecasts import Forecasts
from evoforecast.portfolio.rounds import Round, Rounds
from evoforecast.portfolio.tasks import EvolutionTask
from evoforecast.search.journal import Journal


class EvolutionSettings(Settings):
    """The settings that decide an evolution's result; see `evoforecast.evolve`."""

    size: int = Field(default=12, ge=1)
    trials: int = Field(default=16, ge=1)
    seed: int = Field(default=0, ge=0, lt=2**31)
    random: bool = False


class EvolvedKind(NamedTuple):
    """One kind's portfolio, its rounds, why genomes failed on a task, and the count and seconds of its fits."""

    portfolio: KindPortfolio
    rounds: list[Round]
    failures: dict[str, str]
    fits: int
    seconds: float


@dataclass(frozen=True)
class Evolver:
    """What the evolution of every kind works with. `start` has the first round's parents."""

    settings: EvolutionSettings
    start: Portfolio
    workers: Workers
    journal: Journal
    store: JobStore
    progress: Progress

    def evolve(self, tasks: list[EvolutionTask]) -> dict[ProblemKind, EvolvedKind]:
        """Evolve the genomes for each kind of problem among the tasks. The kinds share the workers."""
        by_kind = {kind: [task for task in tasks if task.plan.problem.kind == kind] for kind in ProblemKind}
        steps = {kind: partial(self._evolve_kind, kind, chosen) for kind, chosen in by_kind.items() if chosen}
        return dict(zip(steps, self.workers.overlap(list(steps.values())), strict=True))

    def _evolve_kind(self, kind: ProblemKind, tasks: list[EvolutionTask]) -> EvolvedKind:
        settings, start = self.settings, self.start.kinds[kind]
        forecasts = Forecasts(tasks, self.workers, self.store)
        parents = [] if settings.random else list(start.genomes)
        rounds = Rounds(
            kind, tasks, forecasts, self.journal, settings.seed, settings.trials, not settings.random, parents
        )
        kept = rounds.run(settings.size, partial(self.progress, kind.value))
        committees = [committee for committee in rounds.committees.values() if committee.members]
        if not committees:
            reason = next(iter(rounds.failures.values()), "")
            raise InputError(f"No genome could be fitted to any {kind} task. Leave those out. {reason}")
        genes = evolve_correction(committees, start, self.workers, self.journal, f"{kind} correction", settings.seed)
        portfolio = KindPortfolio(genomes=tuple(one.genome for one in kept), **genes)
        return EvolvedKind(portfolio, kept, rounds.failures, len(forecasts.seconds), sum(forecasts.seconds.values()))
