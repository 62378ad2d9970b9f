"""Measure the outdated benchmarks anew, and then the README's table. Run again, it goes on where it stopped."""

import json
import subprocess
import sys
from pathlib import Path

from experiments.recording import arguments
from experiments.staleness import ROOT, code_of_page

BENCHMARKS = sorted(path.stem for path in (ROOT / "experiments/benchmarks").glob("*.py"))
"""`other_tools` builds on `accuracy`, which sorts before it."""


def outdated(results: Path) -> dict[str, float | None]:
    """The benchmarks whose measured code has changed, each with the minutes that it took, if that was recorded."""
    pages = {}
    for page in (name.replace("_", "-") for name in BENCHMARKS):
        path = results / page / "provenance.json"
        made = json.loads(path.read_text()) if path.exists() else {}
        if made.get("code") != code_of_page(page):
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
        for words in [
            *([f"experiments/benchmarks/{page.replace('-', '_')}.py"] for page in pages),
            ["-m", "experiments.headline"],
        ]:
            subprocess.run([sys.executable, *words, *sys.argv[1:]], cwd=ROOT, check=True)


if __name__ == "__main__":
    main()
