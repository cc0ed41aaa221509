"""One comparison with a reference value, and the runs that several checks share."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

import layered

SEPARATE = "our own separate solution"
PEER = "transformer-thermal-model 0.6.0"
"""A separate solution and another program are not publications, and are counted apart."""


@dataclass(frozen=True)
class Check:
    """One of the product's values stands beside its reference value."""

    name: str
    source: str
    quantity: str
    published: float
    """The reference value has this name whatever its basis."""
    ours: float
    tolerance: float
    relative: bool = False

    @property
    def basis(self) -> str:
        return {SEPARATE: "separate_solution", PEER: "other_program"}.get(self.source, "published")

    @property
    def deviation(self) -> float:
        """Give the distance from the reference value, as a share of it where the tolerance is relative."""
        return abs(self.ours - self.published) / (abs(self.published) if self.relative else 1)

    @property
    def passed(self) -> bool:
        return self.deviation <= self.tolerance


class Reference(NamedTuple):
    """A set of reference values has a short name, such as A1, and a source."""

    name: str
    source: str

    def value(self, quantity: str, theirs: float, ours: Any, within: float, relative: bool = False) -> Check:
        return Check(self.name, self.source, quantity, theirs, np.asarray(ours).item(), within, relative)

    def row(
        self,
        quantity: str,
        places: Iterable[Any],
        theirs: Iterable[float],
        ours: Iterable[Any],
        within: float,
        relative: bool = False,
    ) -> Iterator[Check]:
        """Compare a row of values. `quantity` has a {} for each value's place."""
        for place, published, own in zip(places, theirs, ours, strict=True):
            yield self.value(quantity.format(place), published, own, within, relative)


def oil_unit(keys: dict[str, Any], loss_ratio: float = 5) -> "layered.Scenario":
    """Load an ONAF unit, for an hour at rated load and 20 °C unless the keys say otherwise."""
    tables = {
        "transformer": {"cooling": "ONAF", "load_loss_kw": 10 * loss_ratio, "no_load_loss_kw": 10},
        "operation": {"load": 1.0, "ambient": 20, "duration_h": 1},
    }
    return layered.load(tables, keys)


def temperatures(run: xr.Dataset, rows: list[int]) -> dict[str, xr.DataArray]:
    """Pick the top oil, the bottom oil and the top layer's hot spot in these rows of a run, by their names in words."""
    names, top = ("top oil", "bottom oil", "hot spot"), run.isel(time=rows, layer=-1)
    return {name: top[f"{name.replace(' ', '_')}_temperature"] for name in names}


def held_at(hot_spots_c: Sequence[float], keys: dict[str, Any], solver: Any) -> xr.Dataset:
    """Run a unit with one layer at each of these hot spots, and its water fixed."""
    held = {
        "transformer.layers": len(hot_spots_c),
        "thermal.hot_spot_rise_k": list(hot_spots_c),
        "moisture.model": "fixed",
        "operation.top_oil": 0,
        "operation.bottom_oil": 0,
    }
    return layered.simulate(oil_unit(held | keys), solver=solver)
