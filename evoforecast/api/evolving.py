"""Evolving a portfolio across many tasks."""

from pathlib import Path

from evoforecast._utils.errors import InputError, Progress, ignore, warn
from evoforecast._utils.execution import open_workers, single_threaded
from evoforecast._utils.files import digest, write_text
from evoforecast._utils.notes import Category, Note, Notify, collecting, pass_on, telling
from evoforecast._utils.writing import refuse_existing
from evoforecast.models.presets.genomes import read_portfolio
from evoforecast.models.presets.portfolio import Portfolio, shipped_portfolio
from evoforecast.portfolio.evolve import EvolutionSettings, Evolver
from evoforecast.portfolio.page import evolution_verdict, write_evolution_page
from evoforecast.portfolio.tasks import read_tasks
from evoforecast.runs.environment import package_version
from evoforecast.runs.folder import JOURNAL, MANIFEST, Status, WorkFolder, check_folder, claimed, write_json
from evoforecast.runs.inventory import seal
from evoforecast.search.journal import Journal
from evoforecast.selection.tuning.context import BYTES_OF_A_WORKER

REPORT = "report.html"


def evolution_folder(out: Path) -> Path:
    """Return the folder beside a portfolio file that has its journal, its forecasts and its report."""
    return out.with_name(f"{out.name}.evolution")


def _is_finished(out: Path, stored: dict | None) -> bool:
    return bool(stored and out.is_file() and stored.get("portfolio_hash") == digest(out.read_text("utf-8", "replace")))


def evolve(
    tasks: str | Path,
    out: str | Path,
    *,
    size: int = 12,
    trials: int = 16,
    portfolio: str | Path | None = None,
    random: bool = False,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    trial_timeout: float = 3600.0,
    data_folder: str | Path | None = None,
    notify: Notify = ignore,
    progress: Progress = ignore,
) -> Path:
    """Evolve a portfolio of genomes across many tasks, for `run` and `AutoForecaster` to start from.

    The journal, the forecasts and `report.html` go into the folder `OUT.evolution`. The same call again resumes
    from there. A task that fails raises a warning, and the others go on.

    Args:
        tasks: A TOML file with a table for each task, which has an experiment file's keys. Nothing from a task's
            `test_start` on is used.
        out: The portfolio file to write.
        size: The genomes to keep for each kind of problem.
        trials: The new genomes to try for each of those places.
        portfolio: The portfolio whose genomes are the first parents; by default the shipped one.
        random: Whether to draw genomes at random instead of breeding them, as a baseline.
        seed: The seed of all randomness.
        workers: Processes; by default one for each core. The result is the same for any number.
        scheduler: The address of a Dask scheduler to run the fits on.
        trial_timeout: Seconds after which a fit on another process is killed.
        data_folder: The folder that files are named from; by default that of `tasks`.
        notify: Called with each sentence of the summary.
        progress: Called with a kind of problem and the share of it that is done.

    Returns:
        The portfolio's path.

    Raises:
        InputError: If no task can be used, or `out` holds something else.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("tasks.toml").write_text('load = { files = "load.csv", horizon = 24, freq = "6h" }')
        >>> evoforecast.evolve("tasks.toml", "mine.toml", size=1, trials=1, random=True, workers=1).name
        'mine.toml'
    """
    settings = EvolutionSettings.parse({"size": size, "trials": trials, "seed": seed, "random": random})
    if (out := Path(out)).is_dir():
        raise InputError(f"{out} is a folder. Name a file, such as portfolio.toml.")
    start = Portfolio(kinds=shipped_portfolio().kinds | (read_portfolio(str(portfolio)).kinds if portfolio else {}))
    with single_threaded():
        usable, failures = read_tasks(Path(tasks), Path(data_folder) if data_folder else None)
        left_out = [f"The task '{name}' is left out. {reason}" for name, reason in failures.items()]
        for text in left_out:
            warn(text)
        data_hash, folder = digest([[task.name, task.key] for task in usable]), evolution_folder(out)
        identity = settings.model_dump() | {"data_hash": data_hash, "portfolio": digest(start.model_dump())}
        if _is_finished(out, check_folder(folder, identity)):
            return out
        refuse_existing(out)
        with (
            claimed(folder, identity),
            open_workers(workers, scheduler, trial_timeout, worker_bytes=BYTES_OF_A_WORKER) as pool,
            collecting() as notes,
        ):
            write_json(folder / MANIFEST, {"status": Status.EVOLUTION, "settings": identity})
            journal = Journal(folder / JOURNAL, locked=True)
            kinds = Evolver(settings, start, pool, journal, WorkFolder(folder), progress).evolve(usable)
            notes += [
                Note(f"Some genomes failed on '{name}'. {reason}", Category.FAILURE)
                for evolved in kinds.values()
                for name, reason in evolved.failures.items()
            ]
            provenance = settings.model_dump() | {"evoforecast": package_version(), "data_hash": data_hash}
            provenance["tasks"] = [task.name for task in usable]
            parts = {kind: evolved.portfolio for kind, evolved in kinds.items()}
            text = Portfolio(provenance=provenance, kinds=parts).to_toml()
            write_evolution_page(folder / REPORT, kinds, [*left_out, *notes])
            seal(folder, {"status": Status.EVOLUTION, "settings": identity, "portfolio_hash": digest(text)})
            write_text(out, text)
    with telling(notify):
        pass_on([*map(Note, evolution_verdict(kinds)), *notes])
    return out
