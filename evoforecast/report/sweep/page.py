"""Writing a sweep's page, tables and figures."""

import base64
import io
import shutil

import pandas as pd

from evoforecast._utils.files import write_text
from evoforecast._utils.html.blocks import Block, Sections, write_page
from evoforecast._utils.html.formatting import cell
from evoforecast._utils.libraries import without_warnings
from evoforecast._utils.wording import number, with_singulars
from evoforecast._utils.writing import atomic_file
from evoforecast.models.presets.registry import BASELINES
from evoforecast.report.sweep.latex import as_paragraph, tabular
from evoforecast.report.sweep.method import method, sweep_verdict
from evoforecast.runs.sweeps.statistics import FEWEST_TASKS, Standings, with_contenders
from evoforecast.runs.sweeps.stored import SweepResults

_CAPTIONS = {
    "spread": "The spread over the seeds",
    "critical-difference": "Mean ranks; a bar joins those that cannot be told apart",
    "convergence-trials": "Convergence by trials",
    "convergence-time": "Convergence by time",
}
_TESTS = (
    "The ratio is the first's error over the second's, with its 95% interval. Wins is the share of tasks or seeds on "
    "which the first is better. Each p is corrected by Holm's method for all the pairs in its table."
)


def _write_figures(sweep: SweepResults, rows: pd.DataFrame) -> dict[str, str]:
    """Each as PDF and SVG. Returns the SVG files as addresses that hold their content."""
    import matplotlib

    from evoforecast.report.sweep import figures

    folder, images = sweep.folder / "figures", {}
    learned = rows[~rows["model"].isin(BASELINES)]  # The naive errors would squeeze the others into one spot.
    with matplotlib.rc_context(figures.STYLE), without_warnings():
        drawn = {"spread": figures.spread(learned if len(learned) else rows, sweep.manifest["metric"])}
        if sweep.manifest["friedman"]:
            drawn["critical-difference"] = figures.critical_difference(sweep.ranks, sweep.manifest["friedman"])
        for name, along in (("trials", "trial"), ("time", "seconds")) if len(sweep.curves) else ():
            drawn[f"convergence-{name}"] = figures.convergence(sweep.curves, along)
        for name, figure in drawn.items():
            for form, date in (("pdf", "CreationDate"), ("svg", "Date")):
                figure.savefig(content := io.BytesIO(), format=form, metadata={date: None})
                with atomic_file(folder / f"{name}.{form}") as file:
                    file.write(content.getvalue())
            images[name] = f"data:image/svg+xml;base64,{base64.b64encode(content.getvalue()).decode()}"
    return images


def _errors_by_task(rows: pd.DataFrame, metric: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The mean and standard deviation as text, and which mean is each task's lowest."""
    by_task = rows.groupby(["contender", "task"], sort=False)[metric]
    texts = by_task.agg(
        lambda errors: number(errors.mean()) + f" ± {errors.std():.2g}" * bool(errors.std() > 1e-9 * errors.mean())
    )
    # With a space after it, no task's name is taken for that of a known column.
    texts, means = (values.unstack(sort=False).add_suffix(" ") for values in (texts, by_task.mean()))
    return texts.fillna("-").rename_axis(index="model").reset_index(), means == means.min()


def _shown(tests: pd.DataFrame, among: str) -> pd.DataFrame:
    return tests[tests["among"] == among].drop(columns=["among", "test"])


def standing_sections(standings: Standings) -> Sections:
    """Return the sections that a sweep and a comparison of runs share."""
    found = standings.friedman
    text = ""
    if found:
        doubt = " With so few tasks it is only a rough guide." * (found["tasks"] < FEWEST_TASKS)
        outcome = f"{number(found['statistic'])}, p {cell(found['p'], 'p')}"
        text = f"Friedman's test over {found['tasks']} tasks gives {outcome}.{doubt}"
    tests = {among: _shown(standings.tests, among) for among in ("variants", "models")}
    return {
        "Tests": [
            Block(f"Among the {among}", _TESTS, table=table, wide=True) for among, table in tests.items() if len(table)
        ],
        "Ranks": [Block(text=text, table=standings.ranks, wide=True)],
        "Spread": [Block("Over the seeds of each task", table=standings.summary, folded=True)],
    }


def write_sweep_report(sweep: SweepResults) -> None:
    """Write `report.html`, `tables/` and `figures/` from a sweep's CSV files."""
    for name in ("tables", "figures"):
        shutil.rmtree(sweep.folder / name, ignore_errors=True)
        (sweep.folder / name).mkdir()
    metric, paragraph = sweep.manifest["metric"], method(sweep)
    rows = with_contenders(sweep.scores, metric)
    errors, is_best = _errors_by_task(rows, metric)
    latex = {
        "errors": tabular(errors, is_best),
        "ranks": tabular(sweep.ranks),
        "method": f"{as_paragraph(paragraph)}\n",
    }
    latex |= {f"tests-{among}": tabular(_shown(sweep.tests, among)) for among in sweep.tests["among"].unique()}
    for name, text in latex.items():
        write_text(sweep.folder / "tables" / f"{name}.tex", text)
    write_text(sweep.folder / "method.txt", f"{paragraph}\n")
    failures = sweep.failures
    sections = {
        "Errors": [
            Block(
                text=f"Test {metric.upper()}: the mean and standard deviation over the seeds.", table=errors, wide=True
            )
        ],
        "Figures": [Block(_CAPTIONS[name], image=image) for name, image in _write_figures(sweep, rows).items()],
        **standing_sections(Standings(sweep.summary, sweep.ranks, sweep.tests, sweep.manifest["friedman"])),
        "What failed": [Block(table=failures, wide=True)] if len(failures) else [],
        "Method": [Block(text=paragraph, wide=True)],
    }
    write_page(sweep.report, "Sweep", sweep_verdict(sweep.tests) + failure_notes(sweep), sections)


def failure_notes(sweep: SweepResults) -> list[str]:
    """Return a sentence on the cells that failed, and one on the models that did."""
    failures, sentences = sweep.failures, []
    for noun, rows in (
        ("cells", failures[failures["model"] == ""]),
        ("times, a model", failures[failures["model"] != ""]),
    ):
        if len(rows):
            first = rows.iloc[0]
            place = f"variant '{first['variant']}' on task '{first['task']}' with seed {first['seed']}"
            sentences.append(with_singulars(f"{len(rows)} {noun} failed, first in {place}. {first['error']}"))
    return sentences
