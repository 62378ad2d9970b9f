"""Rerun the studies. The same command again goes on where it stopped."""

import importlib
import sys
from pathlib import Path

from evoforecast import InputError
from experiments.recording import arguments, record, shown_flags
from experiments.toy_data import write_toy_data

STUDIES = {
    "a": "a_evolved_networks", "b": "b_outlier_repair", "c": "c_component_pool",
    "d": "d_daily_trees", "e": "e_year_ahead",
}  # fmt: skip


def main(words: list[str]) -> None:
    parser = arguments(__doc__)
    parser.add_argument("studies", nargs="+", choices=[*STUDIES, "all"])
    parser.add_argument("--toy", action="store_true", help="tiny searches on generated data, all under RUNS/toy")
    options = parser.parse_args(words)
    if options.toy:
        toy = Path(options.runs) / "toy"
        options.data, options.results, options.runs = write_toy_data(toy / "data"), toy / "results", toy / "runs"
    for letter in STUDIES if "all" in options.studies else options.studies:
        study = importlib.import_module(f"experiments.{STUDIES[letter]}")
        command = f"python -m experiments {letter} {shown_flags(parser, options)}"
        try:
            record(STUDIES[letter].replace("_", "-"), command, study.measure, study.describe, options, is_study=True)
        except InputError as error:
            parser.exit(2, f"Error: {error}\n")


if __name__ == "__main__":
    main(sys.argv[1:])
