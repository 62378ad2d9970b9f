"""The report of an evolution."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from evoforecast._utils.html import charts
from evoforecast._utils.html.blocks import Block, write_page
from evoforecast._utils.html.formatting import spelt
from evoforecast.models.presets.portfolio import ProblemKind
from evoforecast.portfolio.evolve import EvolvedKind


def _mean_error(errors: dict[str, float]) -> float:
    return float(np.exp(np.log(list(errors.values())).mean()))


def _blocks(evolved: EvolvedKind) -> Iterator[Block]:
    rounds = evolved.rounds
    places, errors = np.arange(1, len(rounds) + 1), [_mean_error(one.errors) for one in rounds]
    figure = charts.figure([charts.line("error", places, errors)], "genomes", "error over seasonal naive", 260)
    yield Block("Error as genomes join", "The geometric mean over the tasks' validation spans.", figure)
    by_task = {"task": list(rounds[0].errors), "first genome": list(rounds[0].errors.values())}
    table = pd.DataFrame(by_task | {"all genomes": list(rounds[-1].errors.values())})
    yield Block("Each task", "Its error over that of seasonal naive.", table=table)
    genomes = {
        f"{place}. {one.genome['model']}, {one.work:.2f} s": spelt(
            {name: value for name, value in one.genome.items() if name != "model"}
        )
        or "its defaults"
        for place, one in zip(places, rounds, strict=True)
    }
    correction = evolved.portfolio.model_dump(exclude={"genomes"})
    text = "In order, with the estimated time of a fit and the genes that differ from the defaults."
    yield Block("Genomes", text, facts=genomes | {"correction": spelt(correction)}, wide=True)


def evolution_verdict(kinds: dict[ProblemKind, EvolvedKind]) -> list[str]:
    """Return what was evolved, in a few sentences."""
    tasks = sum(len(evolved.rounds[0].errors) for evolved in kinds.values())
    sentences = [f"A portfolio evolved on {tasks} task{'s' * (tasks > 1)}."]
    for kind, evolved in kinds.items():
        first, last = (_mean_error(evolved.rounds[place].errors) for place in (0, -1))
        sentences.append(
            f"On {kind} data its first genome has {first:.3f} of the seasonal naive error, and all "
            f"{len(evolved.rounds)} have {last:.3f}, after {evolved.fits:,} fits in {evolved.seconds:,.0f} s of work."
        )
    return [*sentences, "The genomes were chosen on these same spans, so judge the portfolio on other tasks."]


def write_evolution_page(path: Path, kinds: dict[ProblemKind, EvolvedKind], notes: Sequence[str]) -> None:
    """Write the report."""
    sections = {kind.value.capitalize(): list(_blocks(evolved)) for kind, evolved in kinds.items()}
    write_page(path, "Portfolio", evolution_verdict(kinds), {"Notes": [Block(text=note) for note in notes]} | sections)
