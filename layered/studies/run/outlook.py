"""What a run's result shows: when and where its paper wears out, which hours aged it, and its events.

The stored loss of life sums every internal step, so a peak between two rows still shows in their difference.
"""

from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import xarray as xr

from layered.common.arrays import stretches
from layered.common.notes import counted
from layered.equations.aging import life_until
from layered.equations.elementary import HOURS_PER_YEAR
from layered.equations.windings import peak_layer
from layered.inputs.clock import datetimes, seconds, span_text
from layered.outputs.provenance import stored, stored_scenario, to_json
from layered.outputs.wording import end_of_life_date, event_text, layer_text, listed, number, percent, when


def critical_name(result: xr.Dataset) -> str:
    """Empty for a unit that does not name its windings."""
    return str(result["critical_winding"].values) if "critical_winding" in result else ""


def names_of(result: xr.Dataset) -> list[str]:
    return list(map(str, result["winding"].values)) if "winding" in result.coords else [""]


def stacked(result: xr.Dataset, name: str) -> np.ndarray:
    """A variable's values with a leading axis over the windings, however many there are."""
    twin = result.variables.get(f"winding_{name}")
    return result.variables[name].values[None] if twin is None else twin.transpose("winding", ...).values


def in_critical(result: xr.Dataset) -> str:
    """To end the title of what shows only the critical winding."""
    return f", in {critical_name(result)}" * (len(names_of(result)) > 1)


def cell_text(result: xr.Dataset, values: np.ndarray) -> str:
    """The layer with the largest of these values over (winding, layer)."""
    return layer_text(*leading_cell(result, values))


def leading_cell(result: xr.Dataset, values: np.ndarray) -> tuple[str, int]:
    """Its winding's name and its number. Of two equal layers, the upper one counts."""
    winding, from_top = np.unravel_index(values[:, ::-1].argmax(), values.shape)
    return names_of(result)[winding], values.shape[1] - int(from_top)


def asked_peak_layers(result: xr.Dataset) -> list[int | None]:
    """For each named winding, the layer in which `hot_spot_height_pct` puts the greatest rise over the oil."""
    heights = (winding.get("hot_spot_height_pct") for winding in stored_scenario(result).get("windings", []))
    layers = result.sizes["layer"]
    return [None if height is None else peak_layer(layers, height) for height in heights]


EVERY_SEASON_H = 8000
"""A run this long counts as a year."""
_TELLING = 0.8  # a life shorter than this share of the usual one is worth saying


@dataclass(frozen=True)
class Outlook:
    years: float
    """From the start to the end of life."""
    years_left: float
    """From the run's end."""
    start: np.datetime64 | None
    """The day from which the life is dated, or None without a calendar."""
    winding: str
    layer: int
    """The first to reach the end DP. Where the DP starts uneven, it need not be the critical layer."""
    other_basis: str | None
    """A part of the run in which the paper aged much faster than its mean, in words."""
    other_years: float | None

    @property
    def date(self) -> np.datetime64 | None:
        return end_of_life_date(self.years, self.start)


def hours_of(result: xr.Dataset) -> np.ndarray:
    """Of each row, from the start."""
    return np.asarray((result["time"].values - result["time"].values[0]) / np.timedelta64(1, "h"))


def row_spacing_h(result: xr.Dataset) -> float:
    return float(np.median(np.diff(hours_of(result))))


def is_dated(result: xr.Dataset) -> bool:
    return bool(stored(result, "final_state")["dated"])


def life_start(result: xr.Dataset, as_of: datetime | None, dated: bool) -> np.datetime64 | None:
    if as_of:
        return np.datetime64(datetimes(np.array([seconds(as_of)]))[0])
    return np.datetime64(result.variables["time"].values[0]) if dated else None


def aging_rate(result: xr.Dataset) -> float:
    """The critical layer's mean."""
    return float(result["total_loss_of_life"].max() / result["duration"])


def outlook_of(result: xr.Dataset) -> Outlook:
    aging, hours = stored_scenario(result)["aging"], hours_of(result)
    loss, dp = stacked(result, "loss_of_life"), stacked(result, "degree_of_polymerization")
    left = np.maximum(life_until(aging["end_dp"], dp[:, -1], aging["normal_life_h"]), 0)
    worn = np.flatnonzero(dp.min(axis=(0, 2)) <= aging["end_dp"])
    winding, layer = leading_cell(result, -(dp[:, worn[0]] if worn.size else left / loss[:, -1]))

    years, years_left = float(result["time_to_end_of_life"]), float(result["remaining_life"])
    lives = {
        basis: float((left / (np.diff(loss, axis=1)[:, rows].sum(axis=1) + 1e-300)).min())
        * float(np.diff(hours)[rows].sum() / HOURS_PER_YEAR)
        for basis, rows in _parts(result, hours).items()
    }
    lives = {basis: life for basis, life in lives.items() if life < _TELLING * years_left}
    basis = min(lives, key=lives.__getitem__, default=None)
    return Outlook(
        years,
        years_left,
        life_start(result, aging.get("as_of"), is_dated(result)),
        winding,
        layer,
        basis,
        lives.get(basis or ""),
    )


def _parts(result: xr.Dataset, hours: np.ndarray) -> dict[str, np.ndarray]:
    """The steps that may say more of the future than the whole run does."""
    parts = {}
    if hours[-1] >= 1.99 * HOURS_PER_YEAR:
        parts["of the last year"] = hours[1:] > hours[-1] - HOURS_PER_YEAR
    if "energised" in result and (in_service := result["energised"].values[1:] > 0).any():
        parts["while in service"] = in_service
    return parts


_FEW_SHARE, _FEW_HOURS, _FEW_SHARE_OF_SHORT_RUN = 0.01, 6.0, 0.1
"""Few is 1 % of the time; or in a short run 6 h, if that is under a tenth of it."""
_STANDS_OUT, _MUCH = 10.0, 0.4
"""Rows that age this many times as fast as the mean are the peaks, if together they do this share."""
_MOST_NAMED = 3
_UNSEEN_K = 25.0


@dataclass(frozen=True)
class Peaks:
    rows: np.ndarray
    """For each step from one row to the next, whether it is among them."""
    hours: float
    share: float
    """Of the critical layer's aging, up to the end of life."""
    rate_without: float
    starts: np.ndarray
    """Of each separate peak, the one that aged the paper most first."""

    @property
    def length(self) -> str:
        """In hours however many, so that it is not read as one stretch of days."""
        return span_text(self.hours) if self.hours < 48 else f"{self.hours:,.0f} h"


def peaks_of(result: xr.Dataset, outlook: Outlook) -> Peaks | None:
    """The rows that stand out, or else the fewest that did half of the aging. None where they are not few."""
    hours, loss = hours_of(result), result["loss_of_life"].values[:, int(result["critical_layer"]) - 1]
    alive = min(int(np.searchsorted(hours, outlook.years * HOURS_PER_YEAR)), hours.size - 1)
    alive = alive or hours.size - 1  # paper that is worn out from the start
    lengths, used = np.diff(hours)[:alive], np.diff(loss)[:alive]
    total, duration = used.sum(), lengths.sum()
    rates = used / np.maximum(lengths, 1e-9)
    order = np.argsort(-rates, kind="stable")
    taken, done = np.cumsum(lengths[order]), np.cumsum(used[order])
    few = max(_FEW_SHARE * duration, min(_FEW_HOURS, _FEW_SHARE_OF_SHORT_RUN * duration))
    count = int(np.sum((rates[order] > _STANDS_OUT * total / duration) & (taken <= few)))
    if not count or done[count - 1] < _MUCH * total:
        count = int(np.searchsorted(done, total / 2)) + 1
    if total <= 0 or taken[count - 1] > few:
        return None
    rows = np.zeros(hours.size - 1, bool)
    rows[order[:count]] = True
    first, stop = stretches(rows)
    each, length = loss[stop] - loss[first], float(np.diff(hours)[rows].sum())
    starts = result["time"].values[first[np.argsort(-each, kind="stable")]]
    return Peaks(rows, length, each.sum() / total, (total - each.sum()) / (duration - length), starts)


def peaks_text(result: xr.Dataset, peaks: Peaks | None, outlook: Outlook) -> list[str]:
    start, dated, step = (
        result["time"].values[0],
        is_dated(result),
        row_spacing_h(result),
    )
    if peaks is None:
        return _unseen_peak(result, step)
    moments = listed([when(time, start, dated) for time in np.sort(peaks.starts[:_MOST_NAMED])])
    count = peaks.starts.size
    which = f"in {counted(count, 'peak')}, {'the largest ' * (count > _MOST_NAMED)}starting"
    text = (
        f"The {peaks.length}, with {percent(peaks.share)} of the aging{' up to the end of life' * (outlook.years_left == 0)}, "
        f"came {which} {moments}."
    )
    if step > 1:
        text += f" The stored rows are {span_text(step)} apart, so the peaks may be shorter still."
    return [
        f"{text} The rest of the time aged the paper at a rate of only {number(peaks.rate_without, 2)}, so the life "
        "depends on whether such peaks are real and recur."
    ]


def _unseen_peak(result: xr.Dataset, step: float) -> list[str]:
    """Rows that are weeks apart cannot show a peak's share, but the highest hot spot is kept from every step."""
    highest = result["max_hot_spot_temperature"].values
    unseen = float(highest.max() - result["hot_spot_temperature"].max())
    if unseen < _UNSEEN_K or step < 24:
        return []
    moment = when(
        result["max_hot_spot_time"].values[highest.argmax()], result["time"].values[0], is_dated(result)
    )
    return [
        f"The hot spot reached {highest.max():.0f} °C {moment}, {unseen:.0f} K above any stored row. A few such hours "
        f"can do most of the aging, which rows {span_text(step)} apart do not show. To see them, remove output.every_min."
    ]


if TYPE_CHECKING:
    from layered.case import Case

_MOST_LISTED = 12


class Happened(NamedTuple):
    time: np.datetime64
    kind: str
    text: str


def events_attribute(case: "Case", earlier: xr.Dataset | None) -> str:
    """JSON. The scenario alone would not do: a history's earlier parts had scenarios of their own."""
    own = [
        Happened(datetimes(np.array([timed.start]))[0], timed.event.kind, event_text(timed.event))
        for timed in case.events
        if timed.key and timed.bears_on(case.series)
    ]
    events = dict.fromkeys([*([] if earlier is None else events_of(earlier)), *own])
    return to_json([event._replace(time=event.time.astype("datetime64[s]"))._asdict() for event in events])


def events_of(result: xr.Dataset) -> list[Happened]:
    events = stored(result, "events") if "events" in result.attrs else []
    return [Happened(np.datetime64(event["time"], "ns"), event["kind"], event["text"]) for event in events]


def events_text(result: xr.Dataset) -> list[str]:
    start, dated, events = result["time"].values[0], is_dated(result), events_of(result)

    def moment(time: np.datetime64) -> str:
        if time < start:
            return "from before the run"
        return f"on {np.datetime_as_string(time, 'D')}" if dated else when(time, start, dated)

    texts = [f"{event.text} ({moment(event.time)})" for event in events[:_MOST_LISTED]]
    texts += [f"{len(events) - _MOST_LISTED} more"] * (len(events) > _MOST_LISTED)
    return [f"Events: {listed(texts)}."] if events else []
