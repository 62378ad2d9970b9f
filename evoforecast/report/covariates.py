"""Which covariates were kept, what was made of them, and what they gain."""

from evoforecast._utils.html import charts
from evoforecast._utils.html.blocks import Block
from evoforecast.runs.results import Results


def covariate_verdict(run: Results) -> list[str]:
    """Return a sentence on the choice, if one was made."""
    summary, table = run.analysis.get("covariates"), run.covariates
    if not summary or table is None or (table["kept"].all() and not summary["sums"]):
        return []
    gain = (
        ""
        if summary["gain"] is None
        else f" On the validation span, they save a regression {summary['gain']:.0%} of its error."
    )
    return [f"Of {len(table):,} covariates, {table['kept'].sum():,} were kept.{gain * bool(table['kept'].any())}"]


def covariates(run: Results) -> list[Block]:
    """Return each input's gain, the sums in words, and a row for each covariate."""
    if not (summary := run.analysis.get("covariates")) or (table := run.covariates) is None:
        return []
    text = (
        "The share of its error that a regression saves by each input. It is measured on the "
        "validation span, which the choice has not seen. Inputs that say the same share the credit."
    )
    gains = {name: 100 * gain for name, gain in summary["inputs"].items() if gain is not None}
    blocks = [Block("What each input gains", text, charts.ranking(gains, "% of the error"), wide=True)] if gains else []
    if summary["sums"]:
        text = f"A signed sum is divided by the number of its terms. The searches made {summary['probes']:,} probes."
        blocks.append(Block("The sums", text, facts=summary["sums"], wide=True))
    rows = table.sort_values(["kept", "gain"], ascending=False, kind="stable").assign(gain=100 * table["gain"])
    return [*blocks, Block("Every covariate", table=rows.rename(columns={"gain": "Gain %"}), folded=True)]
