"""An aging law or an isotherm of the user's own, as the table that stands for it in a scenario."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from layered.scenario.base import TABLE, Section

LAW_KEYS = ("aging.law", "moisture.isotherm")


class Tabulated(Section):
    """The table of values into which loading turns a user's function or file."""

    source: str = Field(description="The name of the function or the file.")
    sha256: str | None = Field(None, description="Of the file.")
    temperatures_c: tuple[float, ...] = Field(min_length=2, description="Rising.")
    levels: tuple[float, ...] = Field(min_length=2, description="The water in %, or the saturation; rising.")
    values: tuple[tuple[float, ...], ...] = Field(description="A row for each temperature.")

    @model_validator(mode="after")
    def _a_whole_table(self) -> Self:
        if len(self.values) != len(self.temperatures_c) or set(map(len, self.values)) != {len(self.levels)}:
            raise ValueError(
                "values needs a row for each of temperatures_c, with a number for each of levels"
            )
        if np.diff(self.temperatures_c).min() <= 0 or np.diff(self.levels, prepend=0).min() <= 0:
            raise ValueError("temperatures_c and levels must rise, and levels must be above 0")
        if min(map(min, self.values)) <= 0:
            raise ValueError("all values must be above 0")
        return self

    def __str__(self) -> str:
        return self.source

    def __repr__(self) -> str:
        return f"<{self.source}, as a table of {len(self.temperatures_c)} by {len(self.levels)} values>"


OwnLaw = Annotated[Tabulated, TABLE]
