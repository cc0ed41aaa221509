"""The tables `{ file = ... }`: where a series or a table is, and what its file does not say about itself."""

import codecs
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator, model_validator

from layered.scenario.base import Section, Text, flatten

NUMERIC_TIMES = ("serial", "epoch_s", "epoch_ms", "elapsed_s", "elapsed_min", "elapsed_h", "elapsed_d")
DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal[".", ","]
READINGS = (
    *("value", "load", "ambient", "top_oil", "bottom_oil", "hot_spot"),
    *("oil_moisture", "energised", "cooling_stage", "tap", "current_thd_pct"),
)
"""The names by which `columns` and `values` may refer to a series' readings."""


class FileKeys(Section):
    """The keys that every file takes, whether it holds a series, samples, a register or a law."""

    file: str | tuple[str, ...] = Field(
        description="A path or a pattern such as `2019-*.csv`, or a list of them."
    )
    columns: dict[str, Text | tuple[Text, ...]] | None = Field(
        None,
        description='`{ quantity = "header" }`, where it is not found unaided. A list joins columns, and `""` reads none.',
    )
    values: dict[str, dict[str, float | str]] | None = Field(
        None, description='What cells mean, such as `{ preservation = { "Type B" = "membrane" } }`.'
    )
    where: dict[str, Text | tuple[Text, ...]] | None = Field(
        None,
        description='The rows to read, such as `{ Tag = "T1.MW" }`, or a list of values; `{}` takes all as one thing.',
    )
    sheet: Text | tuple[Text, ...] | None = Field(
        None, description="The sheet of a workbook, or a list of them; needed where several hold a table."
    )
    encoding: str | None = Field(None, description="Such as `cp1251`; by default detected.")
    separator: str | None = Field(
        None, min_length=1, max_length=1, description="The character between cells; by default detected."
    )
    decimal: DecimalMark | None = Field(None, description="For numbers such as 1,234 that read either way.")
    date_order: DateOrder | None = Field(
        None, description="For dates such as 01/02/2024 that read either way."
    )
    missing_values: tuple[float | str, ...] | None = Field(
        None,
        description="Numbers or texts that stand for no value, besides the usual ones such as -9999 and n/a.",
    )

    @property
    def patterns(self) -> tuple[str, ...]:
        """The paths in `file`, always as a list."""
        return (self.file,) if isinstance(self.file, str) else self.file

    @property
    def sheets(self) -> tuple[str | None, ...]:
        """The names in `sheet`, always as a list. None stands for the only one."""
        return (self.sheet or (None,)) if isinstance(self.sheet, tuple) else (self.sheet,)

    @property
    def wanted(self) -> dict[str, tuple[str, ...]]:
        """The filter in `where`, always with lists of values."""
        return {
            name: (value,) if isinstance(value, str) else value for name, value in (self.where or {}).items()
        }

    @property
    def missing_numbers(self) -> list[float]:
        return [value for value in self.missing_values or () if not isinstance(value, str)]

    @field_validator("file", mode="before")
    @classmethod
    def _paths(cls, value: object) -> object:
        paths = value if isinstance(value, list | tuple) else [value]
        if not paths or not all(isinstance(path, str) and path.strip() for path in paths):
            raise ValueError("it must be a path in quotes, or a list of them")
        return value

    @field_validator("columns", "units", "values", "where", mode="before", check_fields=False)
    @classmethod
    def _by_name(cls, value: Any, info: Any) -> Any:
        """Join each dotted name, such as `thermal.model`, that TOML has nested because it had no quotes."""
        if isinstance(value, dict) and [] in value.values():
            raise ValueError("it cannot have an empty list")
        return flatten(
            value, lambda inner: info.field_name == "values" and dict not in map(type, inner.values())
        )

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str | None) -> str | None:
        try:
            codecs.lookup("utf-8" if value is None else value)
        except LookupError:
            raise ValueError(
                f'{value!r} is not an encoding. Use a name such as "utf-8" or "cp1251"'
            ) from None
        return value


class TableFile(FileKeys):
    """A table with a row for each sample, unit or measured value."""

    units: dict[str, str] | None = Field(
        None, description='`{ quantity = "kVA" }`, where the header states no unit or a wrong one.'
    )


class FileSeries(FileKeys):
    column: Text | None = Field(
        None, description="The header of the readings; needed where several columns fit."
    )
    unit: str | None = Field(
        None, description="Such as `MW`, `A`, `%` or `°F`; by default the one that the file states."
    )
    scale: float | None = Field(
        None,
        ge=1e-12,
        le=1e12,
        description="Multiplies the readings: 0.1 for tenths, or a meter's multiplier.",
    )
    cumulative: bool | None = Field(
        None,
        description="True: the readings are a meter's running total of energy. False: they are not, though they keep rising.",
    )
    power_factor: float | None = Field(
        None, gt=0, le=1, description="Turns active power into apparent power; with none, 1 is assumed."
    )
    reactive_column: str | None = Field(
        None, description="Reactive power, combined with the active `column`."
    )
    phase_columns: Annotated[tuple[str, ...], Field(min_length=3, max_length=3)] | None = Field(
        None, description="Three phase currents, in place of `column`; the highest counts."
    )
    time_column: str | tuple[str, ...] | None = Field(
        None,
        description="The header of the time; or [date, time]; or [year, month, day, hour, minute], which may lack the year.",
    )
    time_format: str | None = Field(
        None, description=f"A pattern such as `%d%m%Y %H%M`, or one of {', '.join(NUMERIC_TIMES)}."
    )
    step_min: float | None = Field(
        None,
        ge=1e-3,
        le=527_040,
        description="The length of a step, where the rows are numbered and have no times.",
    )
    stamp: Literal["start", "end"] | None = Field(
        None,
        description="Which end of its period a row's time marks; the start unless the file shows otherwise.",
    )
    timezone: str | None = Field(
        None, description="The clock of times with no offset, such as `Europe/Kyiv`."
    )
    on_change: bool | None = Field(
        None, description="True: a reading holds until the next, however late. False: absent rows are gaps."
    )
    zeros: Literal["real", "missing"] | None = Field(
        None, description="What runs of zeros are; by default they are kept, with a warning."
    )
    max_gap_h: float = Field(
        2.0,
        ge=0,
        le=8784,
        description="Gaps up to this long are interpolated; longer ones copy neighbouring days.",
    )
    max_filled_pct: float = Field(
        10.0,
        ge=0,
        le=100,
        description="The largest share of the run that may be copied from neighbouring days.",
    )

    def with_columns(self) -> Self:
        """A copy in which `columns` has filled in `column`, `time_column` and `reactive_column`."""
        keys = dict.fromkeys(READINGS, "column") | {"time": "time_column", "reactive": "reactive_column"}
        given = {keys[name]: header for name, header in (self.columns or {}).items() if name in keys}
        return self.model_copy(update={key: getattr(self, key) or header for key, header in given.items()})

    def __hash__(self) -> int:
        return hash((self.patterns, self.column, self.unit, frozenset(self.wanted.items())))

    @field_validator("time_column", mode="before")
    @classmethod
    def _time_headers(cls, value: object) -> object:
        names = value if isinstance(value, list | tuple) else [value]
        if value is not None and not (1 <= len(names) <= 6 and all(isinstance(name, str) for name in names)):
            raise ValueError("it must be a header in quotes, or a list of up to six")
        return value

    @field_validator("time_format")
    @classmethod
    def _known_format(cls, value: str | None) -> str | None:
        if value is not None and "%" not in value and value not in NUMERIC_TIMES:
            raise ValueError(
                f'it must be a pattern such as "%d%m%Y %H%M", or one of {", ".join(NUMERIC_TIMES)}'
            )
        return value

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, value: str | None) -> str | None:
        try:
            return value if value is None else ZoneInfo(value).key
        except (KeyError, ValueError, OSError):
            raise ValueError(
                f'{value!r} is not a time zone. Use a name such as "Europe/Kyiv" or "UTC", '
                'or "Etc/GMT-2" for a clock that is always 2 h ahead of UTC'
            ) from None

    @model_validator(mode="after")
    def _one_kind_of_load(self) -> Self:
        for name in [*(self.columns or ()), *(self.values or ())]:
            if name not in (*READINGS, "time", "reactive", "status"):
                raise ValueError(f"a series has no {name}: name its value, time, reactive or status")
        if any(isinstance(given, tuple) for name, given in (self.columns or {}).items() if name != "time"):
            raise ValueError("of a series' columns, only the time can be a list")
        if self.phase_columns and (self.column or self.reactive_column):
            raise ValueError("give phase_columns in place of column and reactive_column, not with them")
        if self.reactive_column and self.power_factor:
            raise ValueError("give either reactive_column or power_factor, not both")
        if self.step_min and self.time_format:
            raise ValueError("give either step_min or time_format, not both")
        if self.cumulative and (self.stamp or self.phase_columns):
            raise ValueError(
                "a running total is read at its time from one column, so stamp and phase_columns do not apply"
            )
        return self
