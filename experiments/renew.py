"""Measure every results page anew, and then the README's table. The same command again goes on where it stopped."""

import json
import subprocess
import sys
from pathlib import Path

from experiments.__main__ import STUDIES
from experiments.recording import ROOT, arguments, code_state

BENCHMARKS = sorted(path.stem for path in (ROOT / "experiments/benchmarks").glob("*.py"))
"""`other_tools` builds on `accuracy`, which sorts before it."""


def commands() -> dict[str, list[str]]:
    """Python's arguments for each page."""
    found = {name: [f"experiments/benchmarks/{name}.py"] for name in BENCHMARKS}
    found |= {name: ["-m", "experiments", letter] for letter, name in STUDIES.items()}
    return {name.replace("_", "-"): words for name, words in found.items()}


def outdated(results: Path) -> dict[str, float | None]:
    """The pages that other code made, each with the minutes that it took then, if that was recorded."""
    current, pages = code_state(), {}
    for page in commands():
        path = results / page / "provenance.json"
        made = json.loads(path.read_text()) if path.exists() else {}
        if made.get("code") != current:
            pages[page] = made.get("minutes")
    return pages


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--list", action="store_true", help="only say what is left, and how long it took last time")
    options = parser.parse_args()
    pages = outdated(options.results)
    for page, minutes in pages.items():
        print(f"{page}: {'not timed yet' if minutes is None else f'{minutes:.0f} minutes'}")
    print(f"{len(pages)} pages to renew. The timed ones took {sum(filter(None, pages.values())):.0f} minutes.")
    if not options.list:
        for words in [*(commands()[page] for page in pages), ["-m", "experiments.headline"]]:
            subprocess.run([sys.executable, *words, *sys.argv[1:]], cwd=ROOT, check=True)


if __name__ == "__main__":
    main()
