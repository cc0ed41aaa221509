"""The base class of every table in a scenario."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """A frozen table that refuses unknown keys, NaN and infinity.

    Every field has a description, from which the manual's list of keys is generated.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
