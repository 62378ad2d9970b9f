"""Evolve the shipped portfolio on the training tasks, and put it into the package. It resumes if it is stopped."""

from pathlib import Path

import evoforecast
from evoforecast.cli.console import progress_bars
from evoforecast.models.presets.portfolio import SHIPPED, Portfolio, ProblemKind
from evoforecast.portfolio.tasks import read_tasks
from experiments.lab import Lab
from experiments.portfolio.tasks import competition_tasks, training_tasks, write_tasks
from experiments.recording import arguments

HAND_MADE = Path(__file__).with_name("hand_made.toml")
RANDOM = Path(__file__).with_name("random.toml")


def tasks_of_kind(lab: Lab, tasks: dict[str, dict], kind: str) -> dict[str, dict]:
    planned, _ = read_tasks(write_tasks(lab.runs / "tasks.toml", tasks), lab.data)
    return {task.name: tasks[task.name] for task in planned if task.plan.problem.kind == kind}


def with_kind(earlier: Portfolio, evolved: Portfolio, kind: str) -> Portfolio:
    """Kinds are evolved apart from each other, so one can be replaced alone."""
    provenance = {f"{kind}_{key}": evolved.provenance[key] for key in ("command", "evoforecast", "data_hash", "tasks")}
    return Portfolio(provenance=earlier.provenance | provenance, kinds=earlier.kinds | evolved.kinds)


def main():
    parser = arguments(__doc__)
    parser.add_argument("--random", action="store_true", help=f"make the baseline {RANDOM.name} instead")
    parser.add_argument("--kind", choices=[kind.value for kind in ProblemKind], help="evolve this kind alone anew")
    options = parser.parse_args()
    lab = Lab(options.data.resolve(), options.runs / "portfolio", options.results, options.runs)
    tasks, target = training_tasks(lab) | competition_tasks(lab.runs), RANDOM if options.random else SHIPPED
    name, command = "random" if options.random else "evolved", "python -m experiments.portfolio --data DATA"
    command += " --random" * options.random
    if options.kind:
        tasks = tasks_of_kind(lab, tasks, options.kind)
        name, command = f"{name}-{options.kind}", f"{command} --kind {options.kind}"
    with progress_bars() as progress:
        out = evoforecast.evolve(
            write_tasks(lab.runs / "tasks.toml", tasks), lab.runs / f"{name}.toml", portfolio=HAND_MADE,
            random=options.random, data_folder=lab.data, notify=print, progress=progress,
        )  # fmt: skip
    portfolio = Portfolio.read(out)
    portfolio = portfolio.model_copy(update={"provenance": {"command": command} | portfolio.provenance})
    if options.kind:
        portfolio = with_kind(Portfolio.read(target), portfolio, options.kind)
    target.write_text(portfolio.to_toml(), "utf-8")


if __name__ == "__main__":
    main()
