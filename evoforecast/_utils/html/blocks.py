"""What a page is made of, and turning it into one HTML file."""

from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, Template

from evoforecast._utils.files import write_text
from evoforecast._utils.html.charts import Figure
from evoforecast._utils.html.formatting import cell, heading

MOST_ROWS = 400


@dataclass(frozen=True)
class Block:
    """A titled piece: any of text, a figure, a table and pairs of name and value. A `folded` one opens on a click."""

    title: str = ""
    text: str = ""
    figure: Figure | None = None
    table: pd.DataFrame | None = None
    facts: dict[str, Any] = field(default_factory=dict)
    links: dict[str, str] = field(default_factory=dict)
    """Addresses for the values in the table's first column."""
    choices: list[str] = field(default_factory=list)
    """Series to pick from. The figure has their values under the same name."""
    image: str = ""
    """The address of a picture, which holds its content."""
    wide: bool = False
    folded: bool = False


Sections = dict[str, list[Block]]


@cache
def _template() -> Template:
    environment = Environment(loader=PackageLoader("evoforecast._utils.html"), autoescape=True, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.globals |= {"cell": cell, "heading": heading, "most_rows": MOST_ROWS}
    return environment.get_template("page.html")


def write_page(path: Path, title: str, verdict: list[str], sections: Sections) -> None:
    """Write a page whose headline is the first sentence of the `verdict`. Empty sections are left out."""
    sections, plotly = {name: blocks for name, blocks in sections.items() if blocks}, ""
    if any(block.figure for blocks in sections.values() for block in blocks):
        from plotly.offline import get_plotlyjs

        plotly = get_plotlyjs()
    write_text(path, _template().render(title=title, verdict=verdict, sections=sections, plotly=plotly))
