"""The speed of the network engines, the streaming forest, the reader and the genetic search, beside their peers."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

import pandas as pd

from experiments.recording import benchmark
from experiments.speed import forest, reading, searcher, training

PARTS = {"training": training, "forest": forest, "reading": reading, "searcher": searcher}


def measure(lab):
    return {name: pd.DataFrame(lab.kept(name, part.measure, lab)) for name, part in PARTS.items()}


def describe(page, **tables):
    page.text("# Speed of the parts", "[Whole runs](../accuracy/README.md#time) are timed on another page.")
    for name, part in PARTS.items():
        part.describe(page, tables[name])


if __name__ == "__main__":
    benchmark(__file__, __doc__, measure, describe)
