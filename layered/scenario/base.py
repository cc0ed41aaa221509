"""The base class of every table in a scenario, and the types that several tables share."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    field_validator,
)

MAX_LAYERS = 1000


class Section(BaseModel):
    """A frozen table that refuses unknown keys, NaN and infinity.

    Every field has a description, from which the manual's list of keys is generated.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @field_validator("*", mode="before")
    @classmethod
    def _no_flag_for_number(cls, value: Any, info: Any) -> Any:
        if isinstance(value, bool) and "bool" not in str(cls.model_fields[info.field_name].annotation):
            raise ValueError(f"it cannot be {str(value).lower()}")
        return value

    def check_keys_of_kind(
        self, kind: str, keys: Mapping[str, tuple[tuple[str, ...], tuple[str, ...]]]
    ) -> None:
        """Refuse missing and needless keys. `keys` has, for each kind, those that it needs and those that it may have."""
        needed, allowed = keys[kind]
        if missing := [key for key in needed if getattr(self, key) is None]:
            raise ValueError(f'kind = "{kind}" needs {" and ".join(missing)}')
        for key in sorted({key for both in keys.values() for key in both[0] + both[1]} - {*needed, *allowed}):
            if getattr(self, key) is not None:
                raise ValueError(f'{key} does not apply to kind = "{kind}"; remove it')


@dataclass(frozen=True)
class OneOf:
    """A validator that checks a name against the rows of a table, so that a new row needs no change to the schema."""

    names: tuple[str, ...]

    def __call__(self, value: str) -> str:
        if value not in self.names:
            raise ValueError(f"it must be {' or '.join(map(repr, self.names))}, not {value!r}")
        return value


def one_of(table: Collection[str]) -> AfterValidator:
    return AfterValidator(OneOf(tuple(table)))


def _number_or_list(value: Any) -> str:
    return "<list>" if isinstance(value, list | tuple) else "<number>"


NUMBER_OR_LIST = Discriminator(_number_or_list)
NUMBER, LIST = Tag("<number>"), Tag("<list>")
"""Tags of a union's branches are in angle brackets, so that error messages can leave them out."""
BY_HEIGHT = Field(min_length=2, max_length=MAX_LAYERS)

Positive = Annotated[float, Field(gt=0, le=1e12)]
Temperature = Annotated[float, Field(ge=-90, le=300)]
AS_TEXT = BeforeValidator(lambda value: str(value) if isinstance(value, int | float) else value)


def flatten(
    table: dict[str, Any], is_value: Callable[[dict[str, Any]], bool] = lambda _: False
) -> dict[str, Any]:
    """Nested tables as one, with dotted keys. A table that `is_value` accepts stays whole."""
    flat = {}
    for key, value in table.items():
        if isinstance(value, dict) and not is_value(value):
            flat.update({f"{key}.{inner}": item for inner, item in flatten(value, is_value).items()})
        else:
            flat[key] = value
    return flat
