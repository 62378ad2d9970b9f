"""Which code each results page measures, so that it goes out of date only when that changes."""

import ast
import re
from collections.abc import Iterable
from pathlib import Path

from evoforecast._utils.files import digest

ROOT = Path(__file__).resolve().parents[1]
MEMBERS = ("data/series", "models", "selection/validation.py", "selection/tuning/validate.py", "runs/backtest/walk.py")
"""What turns a member's settings and inputs into its forecasts."""
_FORECASTS = ("search", "data", "models", "ensemble", "selection", "fitted", "runs/backtest")
_TIMES = (*_FORECASTS, "runs", "_utils/execution")
_MEASURED = {
    "alarms": ("data", "fitted/serving.py"),
    "searchers": ("search",),
    "tables": ("search",),
    "sweeps": _TIMES,
    "pretrained": _TIMES,
    "speed": ("search", "data/reading", "models"),
    "cores": _TIMES,
    "scaling": _TIMES,
    "large-panels": _TIMES,
    "covariates": _TIMES,
    "daily-routine": _TIMES,
    "pooling": _TIMES,
    "workers": (*_TIMES, "portfolio"),
}
_PROSE = re.compile(r"([A-Za-z]+[,.]? ){4}")


class _WhatRuns(ast.NodeTransformer):
    """Leaves out docstrings, imports and the wording of messages. The tree has no comments or layout to begin with."""

    def visit_Constant(self, node):
        return ast.Constant("") if isinstance(node.value, str) and _PROSE.search(node.value) else node

    def visit_Expr(self, node):
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_Import(self, node):
        return None

    visit_ImportFrom = visit_Import


def _content(path: Path) -> str:
    text = path.read_text("utf-8")
    if path.suffix != ".py":
        return text
    tree = ast.parse(text)
    if path.parent.name == "benchmarks":
        # These only write the page, which `--page-only` does again.
        tree.body = [node for node in tree.body if not getattr(node, "name", "").startswith("describe")]
    return ast.dump(_WhatRuns().visit(tree))


def code_hash(places: Iterable[Path]) -> str:
    """A hash of what the code in those files and folders does. Moving a file or rewording its text keeps it."""
    files = {file for place in places for file in (place, *place.rglob("*")) if file.suffix in (".py", ".toml")}
    return digest(sorted(map(_content, files)))[:8]


def code_of_page(page: str, root: Path = ROOT) -> str:
    """The hash of the page's own script, and of the parts of the package that it measures."""
    name = page.replace("-", "_")
    scripts = [root / "experiments" / name, root / f"experiments/benchmarks/{name}.py"]
    parts = [root / "evoforecast" / part for part in _MEASURED.get(page, _FORECASTS)]
    files = {file for place in (*parts, *filter(Path.exists, scripts)) for file in (place, *place.rglob("*.*"))}
    unused = None if page == "pretrained" else root / "evoforecast/models/pretrained"
    return code_hash(file for file in files if file.is_file() and file.parent != unused)
