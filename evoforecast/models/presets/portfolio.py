"""Portfolios: genomes that did well across many tasks, in order, for each broad kind of problem."""

import json
import tomllib
from enum import StrEnum
from functools import cache
from pathlib import Path
from typing import Self

from pydantic import Field

from evoforecast._utils.errors import InputError
from evoforecast._utils.settings import Settings

FORMAT = 1
SHIPPED = Path(__file__).with_name("portfolio.toml")
Genome = dict[str, bool | int | float | str]
"""A model's name under `model`, and genes that mean the same on any series."""


class ProblemKind(StrEnum):
    """Problems that are alike enough to share their genomes."""

    SUB_DAILY = "sub-daily"
    FAR_AHEAD = "far-ahead"
    DAILY = "daily"
    WEEKLY = "weekly"
    MONTHLY = "monthly"


class KindPortfolio(Settings):
    """What a portfolio holds for one kind of problem.

    Attributes:
        genomes: Each adds most to the mean of those before it.
        half_life: Of the errors that an adaptive committee's correction learns from, in days or horizons.
        prior: How many days or horizons of errors its belief in no correction is worth.
    """

    genomes: tuple[Genome, ...] = Field(min_length=1)
    half_life: float = Field(default=40.0, gt=0)
    prior: float = Field(default=10.0, gt=0)


class Portfolio(Settings):
    """A portfolio file's content: the genomes for each kind of problem, and how they were made."""

    format: int = FORMAT
    provenance: dict[str, bool | str | int | list[str]] = Field(default_factory=dict)
    kinds: dict[ProblemKind, KindPortfolio]

    @classmethod
    def read(cls, path: str | Path) -> Self:
        """Read a portfolio file. One that is damaged, or of a newer format, is an `InputError`."""
        try:
            content = tomllib.loads(Path(path).read_text("utf-8-sig"))
            if not isinstance(version := content.get("format"), int):
                raise ValueError("it has no format number")
            if version <= FORMAT:
                return cls.parse(content)
        except (OSError, ValueError, InputError) as error:
            reason = str(error).rstrip(".")
            raise InputError(f"{path} is not a readable portfolio: {reason}. Restore it, or evolve it again.") from None
        raise InputError(
            f"{path} is a portfolio of format {version}, and this release reads {FORMAT}. Upgrade evoforecast."
        )

    def to_toml(self) -> str:
        """Return the file's text, with a line for each genome."""
        lines = [f"format = {self.format}", "", "[provenance]", *_assignments(self.provenance)]
        for kind, part in self.kinds.items():
            lines += ["", f"[kinds.{kind}]", *_assignments(part.model_dump(exclude={"genomes"})), "genomes = ["]
            lines += [f"  {{ {', '.join(_assignments(genome))} }}," for genome in part.genomes] + ["]"]
        return "\n".join(lines) + "\n"


def _assignments(values: dict) -> list[str]:
    return [f"{name} = {json.dumps(value, ensure_ascii=False)}" for name, value in values.items()]


@cache
def shipped_portfolio() -> Portfolio:
    """Return the portfolio that comes with the package."""
    return Portfolio.read(SHIPPED)
