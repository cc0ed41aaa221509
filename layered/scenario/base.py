"""The base class of every table in a scenario, and the types that several tables share."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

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
T = TypeVar("T")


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


NUMBER, TEXT, LIST, TABLE = map(Tag, ("<number>", "<text>", "<list>", "<table>"))
"""The tags of a union's branches are in angle brackets, so that error messages can leave them out."""
_TYPES = {NUMBER: (int, float), TEXT: (str,), LIST: (list, tuple), TABLE: (dict, Section)}


def by_type(*tags: Tag, expected: str | None = None) -> Discriminator:
    """Choose a union's branch by the value's type. Any other type is told what is `expected`, or else takes the first."""

    def branch(value: Any) -> str | None:
        return next(
            (tag.tag for tag in tags if isinstance(value, _TYPES[tag])), None if expected else tags[0].tag
        )

    return Discriminator(branch, expected and "form", expected and f"it must be {expected}")


ByHeight = Annotated[
    Annotated[T, NUMBER] | Annotated[tuple[T, ...], Field(min_length=2, max_length=MAX_LAYERS), LIST],
    by_type(NUMBER, LIST),
]
"""A number for every layer, or a list from the bottom to the top."""
Positive = Annotated[float, Field(gt=0, le=1e12)]
Temperature = Annotated[float, Field(ge=-90, le=300)]
AS_TEXT = BeforeValidator(lambda value: str(value) if isinstance(value, int | float) else value)
Text = Annotated[str, AS_TEXT]


def flatten(table: Any, is_value: Callable[[dict[str, Any]], bool] = lambda _: False) -> Any:
    """Nested tables as one, with dotted keys. A table that `is_value` accepts stays whole, as does any other value."""
    if not isinstance(table, dict):
        return table
    flat = {}
    for key, value in table.items():
        if isinstance(value, dict) and not is_value(value):
            flat.update({f"{key}.{inner}": item for inner, item in flatten(value, is_value).items()})
        else:
            flat[key] = value
    return flat
