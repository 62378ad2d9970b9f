"""A generated Markdown page with tables and plots."""

import json
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
from scipy.stats import gmean

from evoforecast._utils.html.formatting import cell, heading
from evoforecast._utils.wording import number


class Page:
    def __init__(self, folder: Path):
        self.folder, self.parts = folder, []

    def scores_of(self, name: str, table: str = "scores") -> pd.DataFrame:
        """The stored scores of another page."""
        return pd.read_csv(self.folder.parent / name / f"{table}.csv")

    def provenance_of(self, name: str) -> dict:
        """How, when and where a page's scores were measured."""
        return json.loads((self.folder.parent / name / "provenance.json").read_text())

    def text(self, *paragraphs: str):
        self.parts += paragraphs

    def table(self, table: pd.DataFrame):
        table = table if isinstance(table.index, pd.RangeIndex) else table.reset_index()
        rows = [[cell(value, str(name)) for name, value in row.items()] for row in table.to_dict("records")]
        rule = ["--:" if dtype.kind in "if" else "---" for dtype in table.dtypes]
        lines = [[heading(str(name)) for name in table.columns], rule, *rows]
        self.parts.append("\n".join(f"| {' | '.join(line)} |" for line in lines))

    @contextmanager
    def plot(self, name: str, caption: str, panels: int = 1, height: float = 3.4):
        """Yields the axes, or one for each of several panels."""
        from matplotlib.figure import Figure

        figure = Figure((9, height), layout="constrained")
        yield figure.subplots(1, panels)
        for axes in figure.axes:
            axes.spines[["top", "right"]].set_visible(False)
            if legend := axes.get_legend():
                legend.remove()
        handles, labels = figure.axes[0].get_legend_handles_labels()
        if len(labels) > 1:
            figure.legend(handles, labels, loc="outside right upper", frameon=False)
        figure.savefig(self.folder / f"{name}.png", dpi=100)
        self.parts.append(f"![{caption}]({name}.png)")

    def bars(self, name: str, label: str, values: pd.Series | pd.DataFrame, **options):
        """Horizontal bars, in the order of the rows."""
        with self.plot(name, label, height=1.1 + 0.2 * values.size + 0.08 * len(values)) as axes:
            values.plot.barh(ax=axes, xlabel=label, ylabel="", width=0.8, **options).invert_yaxis()

    @property
    def markdown(self) -> str:
        return "\n\n".join(self.parts) + "\n"

    def write(self):
        (self.folder / "README.md").write_text(self.markdown, "utf-8")


def spread(values: pd.Series) -> str:
    """The mean over seeds and, if there are several, their range."""
    return number(values.mean()) + f" ({number(values.min())}-{number(values.max())})" * (len(values) > 1)


def with_geometric_mean(ratios: pd.DataFrame) -> pd.DataFrame:
    """Ratios by task, and a last row that sums them up."""
    means = ratios.apply(lambda column: gmean(column.dropna())).to_frame("geometric mean").T
    return pd.concat([ratios, means]).rename_axis("task")
