"""What a run's result shows: when its life ends, which hours did the aging, and whether a lower layer's lead lasts."""

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np
import xarray as xr

from layered.common.arrays import stretches
from layered.equations.aging import life_until
from layered.equations.elementary import HOURS_PER_YEAR
from layered.equations.moisture import EQUILIBRIUM
from layered.inputs.clock import datetimes, life_start
from layered.outputs.provenance import stored, stored_scenario
from layered.outputs.wording import end_of_life_date, layer_text, when

SAME_K = 0.05
"""Two layers within this many kelvins count as equally warm."""
_NOTABLY_SHORTER = 0.8
"""A life at the rate of part of the run is given where it is under this share of that at the mean rate."""
_FEW_SHARE, _FEW_HOURS, _FEW_SHARE_OF_SHORT_RUN = 0.01, 6.0, 0.1
"""Hours are few if they are 1 % of the run, or at most 6 h and a tenth of it."""
_PEAK_RATE, _PEAK_SHARE = 10.0, 0.4
"""Rows that age this many times as fast as the mean are the peaks, if together they do this share."""


def hours_of(result: xr.Dataset) -> np.ndarray:
    """The hours from the start of the run to each stored row."""
    return np.asarray((result["time"].values - result["time"].values[0]) / np.timedelta64(1, "h"))


def is_dated(result: xr.Dataset) -> bool:
    return bool(stored(result, "final_state")["dated"])


def moment_text(result: xr.Dataset, time: np.datetime64) -> str:
    """A time of the run, to stand in a sentence. It is marked as UTC where the inputs had a zone or offsets."""
    final = stored(result, "final_state")
    text = when(time, result.variables["time"].values[0], final["dated"])
    return f"{text} UTC" if final["dated"] and final.get("clock") is not None else text


def insulation_name(result: xr.Dataset) -> str:
    """The word for what ages, which in a dry unit is seldom paper."""
    return "paper" if "paper_moisture" in result else "insulation"


def critical_name(result: xr.Dataset) -> str:
    """The name of the critical winding, which is empty for a unit that does not name its windings."""
    return str(result["critical_winding"].values) if "critical_winding" in result else ""


def winding_names_of(result: xr.Dataset) -> list[str]:
    return list(map(str, result["winding"].values)) if "winding" in result.coords else [""]


def per_winding(result: xr.Dataset, name: str) -> np.ndarray:
    """A variable's values with a leading axis over the windings, however many there are."""
    twin = result.variables.get(f"winding_{name}")
    return result.variables[name].values[None] if twin is None else twin.transpose("winding", ...).values


def cell_text(result: xr.Dataset, values: np.ndarray) -> str:
    """Name the layer that has the largest of these values over (winding, layer)."""
    return layer_text(*_leading_cell(result, values))


def _leading_cell(result: xr.Dataset, values: np.ndarray) -> tuple[str, int]:
    """The winding's name and the layer's number at the largest value. Of two equal layers, the upper one counts."""
    winding, from_top = np.unravel_index(values[:, ::-1].argmax(), values.shape)
    return winding_names_of(result)[winding], values.shape[1] - int(from_top)


def aging_rate(result: xr.Dataset) -> float:
    """The mean aging rate of the critical layer."""
    return float(result["total_loss_of_life"].max() / result["duration"])


def while_aging(result: xr.Dataset, values: np.ndarray, loss: np.ndarray | None = None) -> np.ndarray:
    """The mean of `values` over time, weighted by the aging of the layer with this `loss`, or else the critical one."""
    if loss is None:
        loss = result["loss_of_life"].values[:, int(result["critical_layer"]) - 1]
    weights = np.diff(loss) + 1e-300
    return np.asarray(weights @ (values[1:] + values[:-1]) / (2 * weights.sum()))


class StoredEvent(NamedTuple):
    """An event that a run or its history went through."""

    time: np.datetime64
    kind: str
    text: str
    day: str = ""
    """The date as the scenario gave it, which is on the local clock."""


def events_of(result: xr.Dataset) -> list[StoredEvent]:
    events = stored(result, "events") if "events" in result.attrs else []
    return [StoredEvent(**event | {"time": np.datetime64(event["time"], "ns")}) for event in events]


@dataclass(frozen=True)
class LifeForecast:
    """When the first layer reaches the end DP, if the run's mean aging rate goes on."""

    years: float
    """The years from the start to the end of life."""
    years_left: float
    """The years from the run's end to the end of life."""
    start: np.datetime64 | None
    """The day from which the life is dated, or None without a calendar."""
    winding: str
    layer: int
    """The layer that reaches the end DP first. Where the DP starts uneven, it need not be the critical one."""
    faster_part: str | None
    """The part of the run, in words, in which the aging was much faster than its mean."""
    faster_years_left: float | None

    @property
    def date(self) -> np.datetime64 | None:
        return end_of_life_date(self.years, self.start)


def forecast_start(result: xr.Dataset, as_of: datetime | None) -> np.datetime64 | None:
    first = (result.variables["time"].values[0] - np.datetime64("1970")) / np.timedelta64(1, "s")
    start = life_start(as_of, float(first), is_dated(result))
    return None if start is None else np.datetime64(datetimes(np.array([start]))[0])


def forecast_life(result: xr.Dataset) -> LifeForecast:
    aging, hours = stored_scenario(result)["aging"], hours_of(result)
    loss, dp = per_winding(result, "loss_of_life"), per_winding(result, "degree_of_polymerization")
    left = np.maximum(life_until(aging["end_dp"], dp[:, -1], aging["normal_life_h"]), 0)
    worn = np.flatnonzero(dp.min(axis=(0, 2)) <= aging["end_dp"])
    winding, layer = _leading_cell(result, -(dp[:, worn[0]] if worn.size else left / loss[:, -1]))

    years, years_left = float(result["time_to_end_of_life"]), float(result["remaining_life"])
    lives = {
        basis: float((left / (np.diff(loss, axis=1)[:, rows].sum(axis=1) + 1e-300)).min())
        * float(np.diff(hours)[rows].sum() / HOURS_PER_YEAR)
        for basis, rows in _parts_that_may_recur(result, hours).items()
    }
    lives = {basis: life for basis, life in lives.items() if life < _NOTABLY_SHORTER * years_left}
    basis = min(lives, key=lives.__getitem__, default=None)
    start = forecast_start(result, aging.get("as_of"))
    return LifeForecast(years, years_left, start, winding, layer, basis, lives.get(basis or ""))


def _parts_that_may_recur(result: xr.Dataset, hours: np.ndarray) -> dict[str, np.ndarray]:
    """Mark, under their descriptions, the steps that may say more of the future than the whole run does."""
    parts = {}
    if hours[-1] >= 1.99 * HOURS_PER_YEAR:
        parts["of the last year"] = hours[1:] > hours[-1] - HOURS_PER_YEAR
    if "energised" in result and (in_service := result["energised"].values[1:] > 0).any():
        parts["while in service"] = in_service
    return parts


@dataclass(frozen=True)
class AgingPeaks:
    """The few hours that did much of a run's aging."""

    rows: np.ndarray
    """A flag for each step from one row to the next marks the peaks."""
    hours: float
    share: float
    """The share is that of the critical layer's aging, up to the end of life."""
    starts: np.ndarray
    """The start of each separate peak, in order of the aging that it did."""


def peaks_of(result: xr.Dataset, forecast: LifeForecast) -> AgingPeaks | None:
    """Find the rows that stand out, or else the fewest that did half of the aging, if they are few.

    The stored loss of life sums every internal step, so a peak between two rows still shows in their difference.
    """
    hours, loss = hours_of(result), result["loss_of_life"].values[:, int(result["critical_layer"]) - 1]
    alive = min(int(np.searchsorted(hours, forecast.years * HOURS_PER_YEAR)), hours.size - 1)
    alive = alive or hours.size - 1  # paper that is worn out from the start
    lengths, used = np.diff(hours)[:alive], np.diff(loss)[:alive]
    total, duration = used.sum(), lengths.sum()
    rates = used / np.maximum(lengths, 1e-9)
    order = np.argsort(-rates, kind="stable")
    taken, done = np.cumsum(lengths[order]), np.cumsum(used[order])
    few = max(_FEW_SHARE * duration, min(_FEW_HOURS, _FEW_SHARE_OF_SHORT_RUN * duration))
    count = int(np.sum((rates[order] > _PEAK_RATE * total / duration) & (taken <= few)))
    if not count or done[count - 1] < _PEAK_SHARE * total:
        count = int(np.searchsorted(done, total / 2)) + 1
    if total <= 0 or taken[count - 1] > few:
        return None
    rows = np.zeros(hours.size - 1, bool)
    rows[order[:count]] = True
    first, stop = stretches(rows)
    each, length = loss[stop] - loss[first], float(np.diff(hours)[rows].sum())
    starts = result["time"].values[first[np.argsort(-each, kind="stable")]]
    return AgingPeaks(rows, length, each.sum() / total, starts)


class LowerLayerLead(NamedTuple):
    """How a critical layer below the top compares with the top layer."""

    cost_h: float
    """The life that the layer used beyond the top layer's."""
    is_fading: bool
    lasts: bool
    """A lead lasts if it is not fading, and rests on heat or on water that cannot move or is at rest."""


def lead_of(result: xr.Dataset) -> LowerLayerLead | None:
    critical, times = int(result["critical_layer"]) - 1, result["time"].values
    if critical + 1 == result.sizes["layer"]:
        return None
    loss = result["loss_of_life"].values[:, [critical, -1]]
    span, day = times[-1] - times[0], np.timedelta64(1, "D")
    window = max(span // 10 // day, 1) * day if span >= 3 * day else span // 5
    if span >= 730 * day:  # whole years, so that the seasons cancel
        window = max(window // (365 * day), 1) * 365 * day
    first = min(int(np.searchsorted(times, times[-1] - window)), times.size - 2)
    lately = float((loss[-1, 0] - loss[first, 0]) / max(loss[-1, 1] - loss[first, 1], 1e-300))
    hot, oil = (
        while_aging(result, result[name].values[:, critical] - result[name].values[:, -1])
        for name in ("hot_spot_temperature", "layer_temperature")
    )
    moves = "paper_moisture" in result and stored_scenario(result)["moisture"]["model"] != "fixed"
    is_fading = lately - 1 < 0.9 * (loss[-1, 0] / loss[-1, 1] - 1)
    if hot > SAME_K and lately >= 1:
        # Such a lead swings with the load, and fades only if the water's part does.
        is_fading = is_fading and moves and _water_part_falls(result, critical, first)
    rests_on_heat = hot > SAME_K or (hot - oil > SAME_K and span >= 330 * day)
    # A law steep enough in water gives the lead to the wet bottom even at equilibrium.
    is_settled = not moves or bool((result["moisture_state"] == EQUILIBRIUM).all())
    lasts = not is_fading and (rests_on_heat or is_settled)
    return LowerLayerLead(float(loss[-1, 0] - loss[-1, 1]), bool(is_fading), bool(lasts))


def _water_part_falls(result: xr.Dataset, critical: int, first: int) -> bool:
    """Whether, from the row `first` on, water favours the critical layer less than it did over the whole run."""
    factors = result["moisture_aging_rate"].values
    ratios = factors[:, critical] / factors[:, -1]
    return bool(ratios[first:].mean() < 0.97 * ratios.mean())
