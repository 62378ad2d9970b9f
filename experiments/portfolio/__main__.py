"""Evolve the shipped portfolio on the training tasks, and put it into the package. It resumes if it is stopped."""

from pathlib import Path

import evoforecast
from evoforecast.cli.console import progress_bars
from evoforecast.presets.portfolio import SHIPPED, Portfolio
from experiments.lab import Lab
from experiments.portfolio.tasks import competition_tasks, training_tasks, write_tasks
from experiments.recording import arguments

HAND_MADE = Path(__file__).with_name("hand_made.toml")
RANDOM = Path(__file__).with_name("random.toml")


def main():
    parser = arguments(__doc__)
    parser.add_argument("--random", action="store_true", help=f"make the baseline {RANDOM.name} instead")
    options = parser.parse_args()
    lab = Lab(options.data.resolve(), options.runs / "portfolio", options.results, options.runs)
    tasks = write_tasks(lab.runs / "tasks.toml", training_tasks(lab) | competition_tasks(lab.runs))
    with progress_bars() as progress:
        out = evoforecast.evolve(
            tasks, lab.runs / ("random.toml" if options.random else "evolved.toml"), portfolio=HAND_MADE,
            random=options.random, data_folder=lab.data, notify=print, progress=progress,
        )  # fmt: skip
    portfolio = Portfolio.read(out)
    command = {"command": "python -m experiments.portfolio --data DATA" + " --random" * options.random}
    portfolio = portfolio.model_copy(update={"provenance": command | portfolio.provenance})
    (RANDOM if options.random else SHIPPED).write_text(portfolio.to_toml(), "utf-8")


if __name__ == "__main__":
    main()
