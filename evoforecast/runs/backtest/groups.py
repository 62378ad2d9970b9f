"""Tests over a whole field of models: ANOVA, Tukey, Scott-Knott, Friedman and Wilcoxon."""

from collections.abc import Mapping

import numpy as np

from evoforecast._utils.libraries import library, without_warnings
from evoforecast._utils.settings import Json
from evoforecast.selection.significance import ALPHA, holm

TOLERATED_UNDERSTATEMENT = 0.04
FEWEST_BLOCKS = 5


def blocked_anova(table: np.ndarray) -> tuple[float, float, float, int]:
    """F, p, the residual mean square and its degrees of freedom, for models x blocks.

    All models face the same days, so days are blocks: their difficulty is not counted as noise.
    """
    models, blocks = table.shape
    residuals = table - table.mean(axis=0) - table.mean(axis=1, keepdims=True) + table.mean()
    freedom = (models - 1) * (blocks - 1)
    mean_square = float((residuals**2).sum() / freedom)
    statistic = float(blocks * table.mean(axis=1).var(ddof=1) / mean_square)
    return statistic, float(library("scipy.stats").f.sf(statistic, models - 1, freedom)), mean_square, freedom


def tukey(difference: float, models: int, variance_of_mean: float, freedom: int) -> float:
    """The p-value of a difference between two of so many means."""
    return float(
        library("scipy.stats").studentized_range.sf(abs(difference) / np.sqrt(variance_of_mean), models, freedom)
    )


def scott_knott(means: np.ndarray, variance_of_mean: float, freedom: int) -> list[int]:
    """Each mean's group, counted from 1 for the lowest (Scott and Knott, 1974)."""

    def sizes(ordered: np.ndarray) -> list[int]:
        count, centred = len(ordered), ordered - ordered.mean()
        if count == 1:
            return [1]
        lefts = np.arange(1, count)
        between = centred.cumsum()[:-1] ** 2 * count / (lefts * (count - lefts))
        variance = (centred @ centred + freedom * variance_of_mean) / (count + freedom)
        statistic = np.pi / (2 * (np.pi - 2)) * between.max() / variance
        if statistic <= library("scipy.stats").chi2.isf(ALPHA, count / (np.pi - 2)):
            return [count]
        cut = int(between.argmax()) + 1
        return sizes(ordered[:cut]) + sizes(ordered[cut:])

    counts = sizes(np.sort(means))
    return np.repeat(np.arange(1, len(counts) + 1), counts)[means.argsort().argsort()].tolist()


def block_length(table: np.ndarray, overlap: int) -> int:
    """Origins to a block, so that the blocks of models x origins are all but independent.

    With a correlation of r between neighbours, the tests understate the variance of blocks of b by about
    2r / (b (1 - r^2)). That share is kept under `TOLERATED_UNDERSTATEMENT`, as far as enough blocks remain.
    """
    residuals = table - table.mean(axis=0) - table.mean(axis=1, keepdims=True) + table.mean()
    count, spread = table.shape[1], (residuals**2).sum()
    correlation = (residuals[:, 1:] * residuals[:, :-1]).sum() / spread if spread else 0.0
    if correlation < 1 / np.sqrt(count * max(len(table) - 1, 1)):  # Within one standard error of none.
        return overlap
    wanted = np.ceil(2 * correlation / (1 - correlation**2) / TOLERATED_UNDERSTATEMENT)
    return max(overlap, int(min(wanted, count // FEWEST_BLOCKS)))


def compare_field(reference: str, series: Mapping[str, np.ndarray], overlap: int) -> Json:
    """All five tests, on blocks of at least `overlap` origins. Pairwise p-values are against `reference`."""
    names, losses = list(series), np.array(list(series.values()))
    length = block_length(losses, overlap) if losses.size else 1
    blocks = losses.shape[1] // length
    if blocks < 3 or len(names) < 2:
        return {}
    table = losses[:, : blocks * length].reshape(len(names), blocks, length).mean(axis=2)
    if np.ptp(table - table[0], axis=1).max() <= 1e-12 * np.abs(table).max():
        return {}
    statistic, p, mean_square, freedom = blocked_anova(table)
    means, base = table.mean(axis=1), names.index(reference)
    stats = library("scipy.stats")
    with without_warnings():
        friedman = stats.friedmanchisquare(*table) if len(names) > 2 else (np.nan, np.nan)
        wilcoxon = holm(
            [stats.wilcoxon(row, table[base]).pvalue if (row != table[base]).any() else np.nan for row in table]
        )
        tukeys = [tukey(mean - means[base], len(names), mean_square / blocks, freedom) for mean in means]
    groups, ranks = scott_knott(means, mean_square / blocks, freedom), stats.rankdata(table, axis=0).mean(axis=1)
    return {
        "blocks": blocks,
        "anova": {"statistic": statistic, "p": p},
        "friedman": {"statistic": float(friedman[0]), "p": float(friedman[1])},
        "models": {
            name: {"mean_rank": ranks[n], "tukey_p": tukeys[n], "wilcoxon_p": wilcoxon[n], "scott_knott": groups[n]}
            for n, name in enumerate(names)
        },
    }
