"""Evolving one kind's portfolio. Each round is a genetic search for the genome that adds most to those before it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from evoforecast._utils.files import derive_seed, digest
from evoforecast.models.presets.portfolio import Genome
from evoforecast.portfolio.fitness import TrialCommittee, overall_fitness
from evoforecast.portfolio.forecasts import Forecasts
from evoforecast.portfolio.genome_space import GenomeSpace
from evoforecast.portfolio.tasks import EvolutionTask
from evoforecast.search import Genetic, Outcome, Proposal, Racing, Random, SearchResult, Study
from evoforecast.search.history import Searcher
from evoforecast.search.journal import Journal

FIRST_SHARE, FEWEST_FIRST_TASKS = 0.28, 2
"""Of the tasks, a candidate meets this share first."""
PROMOTED_SHARE = 0.25
PARENTS, RANDOM_NEWCOMERS, GENERATIONS = 8, 2, 3
FLIPS = 4.0
"""A child differs from its parents in about so many of the bits that count for its model."""


class Round(NamedTuple):
    """The genome that a round kept, its mean estimated seconds, each task's error over naive since, and the search."""

    genome: Genome
    work: float
    errors: dict[str, float]
    result: SearchResult


@dataclass
class Rounds:
    """The evolution of one kind's genomes.

    Attributes:
        name: Tells its searches from others in the journal.
        tasks: The tasks of that kind.
        forecasts: Where genomes' forecasts come from.
        journal: Where trials are recorded.
        seed: The seed of all randomness.
        trials: The new genomes in each round.
        breeds: Whether they are bred. Otherwise they are drawn at random, as a baseline.
        proven: Genomes that have met every task. The best of them are the next round's parents.
        failures: Why genomes failed on a task, by its name.
    """

    name: str
    tasks: Sequence[EvolutionTask]
    forecasts: Forecasts
    journal: Journal
    seed: int
    trials: int
    breeds: bool = True
    proven: list[Genome] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)
    _kept: list[Genome] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.genomes = GenomeSpace(self.tasks)
        self.committees = {task: TrialCommittee(task, task.naive) for task in self.tasks}
        space = self.genomes.space
        starts = [genome for genome in self.proven if self.genomes.has(genome)]
        self.proven = [space.decode(space.encode(self.genomes.genes(genome))) for genome in starts]

    def run(self, size: int, on_progress: Callable[[float], None]) -> list[Round]:
        """Fill so many places of the portfolio."""
        searches: list[SearchResult] = []
        for number in range(size):
            searches.append(self._search(number, lambda share: on_progress((len(searches) + share) / size)))
            self._keep_best()
        # A late round may have found what serves an early place better, and scoring again costs no fit.
        self.committees = {task: TrialCommittee(task, task.naive) for task in self.tasks}
        self.proven, self._kept = self._kept + self.proven, []
        rounds = [Round(*kept, result) for result in searches if (kept := self._keep_best())]
        on_progress(1.0)
        return rounds

    def _fitness(self, requests: Sequence[tuple[Genome, Sequence[EvolutionTask]]]) -> list[float]:
        made = iter(self.forecasts.of([(genome, task) for genome, tasks in requests for task in tasks]))
        scores = []
        for genome, tasks in requests:
            forecasts = {task: next(made) for task in tasks}
            self.failures |= {task.name: forecast.error for task, forecast in forecasts.items() if forecast.error}
            by_task = [self.committees[task].fitness(forecasts[task]) for task in tasks]
            # The first genome's gains on naive differ by task for reasons that are not its own.
            scores.append(overall_fitness(by_task, self.genomes.departures(genome), is_doubted=bool(self._kept)))
        return scores

    def _ranked(self) -> list[Genome]:
        scores = self._fitness([(genome, self.tasks) for genome in self.proven])
        return [self.proven[place] for place in np.argsort(scores, kind="stable")]

    def _keep_best(self) -> tuple[Genome, float, dict[str, float]] | None:
        if not self.proven:
            return None
        best = self._ranked()[0]
        self.proven.remove(best)
        self._kept.append(best)
        forecasts = self.forecasts.of([(best, task) for task in self.tasks])
        for task, forecast in zip(self.tasks, forecasts, strict=True):
            self.committees[task] = self.committees[task].joined_by(forecast)
        errors = {task.name: committee.error / task.error(task.naive) for task, committee in self.committees.items()}
        return self.genomes.shortened(best), float(np.mean([forecast.work for forecast in forecasts])), errors

    def _searcher(self) -> Searcher:
        if not self.breeds:
            return Random(trials=self.trials)
        # Each model's best comes first, so that none dies out. What is kept may still have a useful sibling.
        ranked = self._ranked()
        best_of_each = sorted({genome["model"]: genome for genome in reversed(ranked)}.values(), key=ranked.index)
        leaders = [*self._kept[-1:], *best_of_each[: PARENTS // 2], *ranked]
        parents = list({digest(genome): genome for genome in leaders}.values())[:PARENTS]
        children, space = max(self.trials // GENERATIONS, 1), self.genomes.space
        bits = sum(one.bits for one in space.dimensions.values() if "ga-mlp" in one.conditions.get("model", ()))
        return Genetic(
            trials=len(parents) + self.trials,
            population=max(PARENTS + RANDOM_NEWCOMERS, children + 1),
            elite=max(PARENTS + RANDOM_NEWCOMERS - children, 1),
            start=tuple(map(self.genomes.genes, parents)),
            mutation=min(FLIPS / max(bits, 1), 0.2),
            screening=1,
        )

    def _search(self, number: int, on_progress: Callable[[float], None]) -> SearchResult:
        seed = derive_seed(self.seed, number)
        order = [self.tasks[place] for place in np.random.default_rng(seed).permutation(len(self.tasks))]
        first = max(round(FIRST_SHARE * len(order)), FEWEST_FIRST_TASKS)
        racing = Racing(rungs=(first / len(order),) if first < len(order) else (), promote=PROMOTED_SHARE)
        study = Study(
            self.genomes.space, self._searcher(), racing=racing, seed=seed, journal=self.journal,
            name=f"{self.name} {number + 1}",
        )  # fmt: skip

        def tasks_of(proposal: Proposal) -> Sequence[EvolutionTask]:
            return order[: round(proposal.budget * len(order))]

        while proposals := study.ask():
            scores = self._fitness([(proposal.settings, tasks_of(proposal)) for proposal in proposals])
            for proposal, score in zip(proposals, scores, strict=True):
                study.tell(proposal, Outcome(score, {"tasks": len(tasks_of(proposal))}))
            on_progress(study.share_done)
        for trial in study.result.trials:
            if trial.budget == 1 and trial.settings not in (*self.proven, *self._kept):
                self.proven.append(trial.settings)
        return study.result
