"""Which column of a table is the time, the target, a covariate or the name of a series."""

import re
from dataclasses import dataclass, replace

from evoforecast._utils.errors import InputError
from evoforecast._utils.limits import Limit
from evoforecast._utils.wording import quoted
from evoforecast.data.reading.conventions import Conventions
from evoforecast.data.reading.formats.table import Table, find_column, has_column, split_names
from evoforecast.data.reading.options import Reading, Source
from evoforecast.data.reading.patterns import Wanted
from evoforecast.data.reading.target import choose_target, is_numeric, series_columns
from evoforecast.data.reading.times.across import VALUE
from evoforecast.data.reading.times.columns import TimeColumns, find_time_columns

SERIES_COLUMN = "unique_id"


@dataclass(frozen=True)
class ColumnUses:
    """What each column is used for. `values` begins with the target or, in a wide table, with the `targets`."""

    time: TimeColumns
    values: list[str]
    known: list[str]
    past: list[str]
    series: list[str]
    targets: list[str]
    issued: str | None
    unused: list[str]
    rivals: list[str]


def _series_columns(titles: list[str], free: list[str], options: Reading, conventions: Conventions) -> list[str]:
    if not options.by:
        return [SERIES_COLUMN] if SERIES_COLUMN in free else []
    names = split_names([options.by], titles)
    if conventions.remembered and not all(has_column(name, titles) for name in names):
        return []
    return [find_column(name, titles) for name in names]


def _wide_targets(table: Table, free: list[str], options: Reading) -> list[str]:
    """The columns that each hold a series: those that `target` lists or, if asked for, all that are free."""
    titles = list(table.cells.columns)
    if table.times_across or not options.target:
        return series_columns(table, free) if options.wide and not table.times_across else []
    names = split_names([options.target], titles)
    return (
        [find_column(name, titles) for name in names]
        if len(names) > 1 and all(has_column(name, titles) for name in names)
        else []
    )


def _rivals(titles: list[str], options: Reading, may_be_absent: bool) -> list[str]:
    """Those in this table. The others are covariates of further sources."""
    elsewhere = [name for source in options.sources for name in split_names((*source.known, *source.past), [])]
    names = split_names(options.rival or (), titles)
    names = [name for name in names if has_column(name, titles) or not may_be_absent]
    return list(dict.fromkeys(find_column(name, titles) for name in names if name not in elsewhere))


def assign_columns(table: Table, options: Source, conventions: Conventions, filtered: list[str]) -> ColumnUses:
    """Decide what each column is used for. The `filtered` ones have served to choose the rows."""
    titles = list(table.cells.columns)
    issued = find_column(options.issued, titles) if options.issued else None
    time = find_time_columns(replace(table, cells=table.cells.drop(columns=issued)) if issued else table, options.time)
    Limit.COVARIATES.check(sum(text.count(",") + 1 for text in (*options.known, *options.past)))
    known, past = (Wanted.of(lists, titles, conventions.dropped) for lists in (options.known, options.past))
    if issued and (options.past or isinstance(options, Reading)):
        raise InputError("issued belongs in a [[sources]] table of its own, whose columns are all known covariates.")
    rivals = _rivals(titles, options, conventions.remembered) if isinstance(options, Reading) else []
    taken = {*time.values(), *known.columns, *past.columns, *rivals, *filtered, issued}
    free, series, targets, values = [name for name in titles if name not in taken], [], [], []
    if isinstance(options, Reading):
        series = _series_columns(titles, free, options, conventions)
        free = [name for name in free if name not in series]
        matched = {*known.matches(free), *past.matches(free)}
        unmatched = [name for name in free if name not in matched]
        candidates = unmatched if any(is_numeric(table, name) for name in unmatched) else free
        targets = [] if series else _wide_targets(table, candidates, options)
        conventions.is_wide |= bool(targets)
        wanted = VALUE if table.times_across else options.target or conventions.target
        values = targets or [find_column(wanted, titles) if wanted else choose_target(table, candidates)]
        conventions.target = conventions.target or (None if targets else values[0])
    covariates: list[list[str]] = []
    for kind in (known, past):
        taken = {*values, *(name for names in covariates for name in names)}
        covariates.append(kind.resolved(table, [name for name in free if name not in taken], conventions.remembered))
    needed = [[name for name in names if name not in conventions.dropped] for names in covariates]
    known_names, past_names = needed if values or any(needed) else covariates
    inputs = [*known_names, *past_names]
    values = [*values, *inputs, *(name for name in rivals if name not in inputs)]
    if len(set(values)) < len(values) or not values:
        raise InputError(
            f"Each column can be the target, known or past, once; a source needs one. A rival is not the target. "
            f"Got {quoted(values)}."
        )
    unused = [name for name in free if name not in values and not re.fullmatch(r"column \d+", name)]
    return ColumnUses(time, values, known_names, past_names, series, targets, issued, unused, rivals)
