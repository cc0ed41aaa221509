"""Giving each unit its samples and its `life`, and ranking the units by the chance of not lasting."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from layered.common.notes import Note
from layered.errors import InputError
from layered.inputs.files.words import plain, quoted
from layered.inputs.sources import Sources
from layered.outputs.provenance import NOTE_ATTRIBUTES, provenance, stored
from layered.outputs.variables import Entry, dataset
from layered.scenario.life import SampleFile
from layered.scenario.schema import complaint, origin, resolved
from layered.solvers.solve import Solver
from layered.studies.batches import Batch
from layered.studies.fleet.outcomes import Outcomes, UnitOutcome, assess_each
from layered.studies.fleet.units import FleetStudy, FleetUnit
from layered.studies.fleet.variables import VARIABLES
from layered.studies.life.facts import facts
from layered.studies.life.laboratory import Laboratory, read_laboratory
from layered.studies.life.samples import Sample
from layered.studies.life.study import assess as life_of
from layered.studies.life.timeline import day_text
from layered.studies.life.variables import QUANTILES
from layered.studies.life.variables import VARIABLES as LIFE_VARIABLES

_DIMENSIONS: dict[str, tuple[str, ...]] = {
    "probability_of_lasting": (),
    "probability_worn_today": (),
    "end_of_life_year": ("quantile",),
    "dp_today": ("quantile",),
    "water_today": ("quantile",),
    "probability_wet": (),
    "critical_layer": (),
    "samples_counted": (),
    "samples_unexplained": (),
    "option_probability_of_lasting": ("option",),
    "option_years_gained": ("option", "quantile"),
    **dict.fromkeys(("commissioned_year", "today_year", "until_year", "horizon_year", "check_error"), ()),
}
"""Of each number, besides `unit`."""


@dataclass(frozen=True)
class LivesJob:
    sources: Sources
    laboratory: Laboratory | None
    options: tuple[str, ...]
    solver: Solver

    def samples(self, unit: FleetUnit) -> tuple[Sample, ...]:
        return self.laboratory.of(unit.entry.name) if self.laboratory else ()


def shared_by(fleet: FleetStudy, solver: Solver) -> LivesJob:
    """What is said of the table of samples joins the fleet's notes."""
    scenario, life = fleet.scenario, resolved(fleet.scenario.life)
    if scenario.ev:
        raise complaint(
            scenario, "[ev] does not apply to a fleet with a [life] table. Remove one of them.", "ev"
        )
    if isinstance(life.samples, tuple):
        text = 'a list in life.samples would count for every unit. Give { file = "..." }, with a column of names.'
        raise complaint(scenario, text, "life.samples")
    if life.draws == 1:
        text = "With life.draws = 1 each unit has only its central case, which lasts or does not: there is no chance."
        fleet.notes.append(Note("warning", text))
    laboratory = _laboratory(fleet, life.samples) if life.samples else None
    return LivesJob(fleet.sources, laboratory, tuple(life.options or ()), solver)


def _laboratory(fleet: FleetStudy, spec: SampleFile) -> Laboratory:
    names = [entry.name for entry in fleet.table.entries]
    laboratory, known = read_laboratory(spec, origin(fleet.scenario).folder, names), set(map(plain, names))
    strangers, texts = [unit for unit in laboratory.units if plain(unit) not in known], []
    if laboratory.samples and len(strangers) == len(laboratory.units):
        raise InputError(
            f"{laboratory.name} names none of the fleet's units{f', only {quoted(strangers, 5)}' * bool(strangers)}.",
            key="life.samples.columns.name",
            advice="Give it a column of their names, or set life.samples.columns.name to that column's header.",
        )
    if strangers:
        texts.append(
            f"{laboratory.name} has samples of {quoted(strangers, 5)}, not in the fleet. They are not used."
        )
    if laboratory.of(""):
        texts.append(f"{laboratory.name} has samples that name no unit. They are not used.")
    fleet.notes += [*laboratory.notes, *(Note("warning", text) for text in texts)]
    return laboratory


def assess(shared: LivesJob, units: list[FleetUnit]) -> Batch:
    sizes = {"quantile": len(QUANTILES), "option": len(shared.options)}
    blank = {name: np.full([sizes[dim] for dim in dims], np.nan) for name, dims in _DIMENSIONS.items()}
    return assess_each(units, blank | {"critical_winding": ""}, partial(_life, shared))


def _life(shared: LivesJob, unit: FleetUnit) -> UnitOutcome:
    result = life_of(*unit.inputs(shared.sources), shared.samples(unit), shared.solver)
    found = facts(result)
    options = [found["options"][name] for name in shared.options]
    values = {name: found.get(name) for name in _DIMENSIONS} | {
        name: result[name].values.flat[0] for name in _DIMENSIONS if name.endswith(("_year", "_error"))
    }
    values |= {
        "end_of_life_year": _quantiles(found["end_of_life_year"]),
        "dp_today": _quantiles(found["dp_today"]),
        "water_today": _quantiles(found["water_today_pct"]),
        "critical_winding": found["critical_winding"] or "",
        "samples_unexplained": len(found["unexplained_samples"]),
        "option_probability_of_lasting": [option["probability_of_lasting"] for option in options],
        "option_years_gained": np.reshape(
            [_quantiles(option["years_gained"]) for option in options], (-1, len(QUANTILES))
        ),
    }
    kinds: Any = NOTE_ATTRIBUTES.items()
    notes = [Note(kind, text) for kind, attribute in kinds for text in stored(result, attribute)]
    return UnitOutcome(
        values, notes, ["its state from its load alone, with no sample"] * (not found["samples_counted"])
    )


def _quantiles(spread: dict[str, float] | None) -> list[float]:
    return list(spread.values()) if spread else [np.nan] * len(QUANTILES)


def ranking(fleet: FleetStudy, shared: LivesJob, digests: dict[str, str], batch: Batch) -> xr.Dataset:
    """Equal chances, or none for want of `until`, go by the end of life and then by today's DP."""
    found = Outcomes(fleet, batch)
    arrays = found.arrays | {
        name: found.whole(found.arrays[name])
        for name in ("critical_layer", "samples_counted", "samples_unexplained")
    }
    soonest, median, _ = arrays["end_of_life_year"].T
    order = np.lexsort([arrays["dp_today"][:, 1], soonest, median, arrays["probability_of_lasting"]])
    variables: dict[str, Entry] = {"life_rank": ("unit", found.ranks(order))}
    variables |= {
        name: (("unit", *dims), arrays[name]) for name, dims in _DIMENSIONS.items() if arrays[name].size
    }
    if (arrays["critical_winding"] != "").any():
        variables["critical_winding"] = ("unit", arrays["critical_winding"])
    coordinates = found.coordinates() | {"quantile": ("quantile", list(QUANTILES))}
    if shared.options:
        coordinates["option"] = (
            "option",
            np.array(shared.options, object),
            {"long_name": "name of the option"},
        )
    notes = found.notes + _unlike_dates(arrays["today_year"])
    digests = digests | (shared.laboratory.digests if shared.laboratory else {})
    attributes = provenance(
        "fleet", fleet.scenario, shared.solver, digests, notes, resolved(fleet.scenario.life).seed
    )
    return dataset(LIFE_VARIABLES | VARIABLES, variables | found.remarks(), coordinates, attributes)


def _unlike_dates(todays: Any) -> list[Note]:
    first, last = np.nanmin(todays), np.nanmax(todays)
    text = f'"Today" runs from {day_text(first)} to {day_text(last)} over the units. Set life.today for one date.'
    return [Note("warning", text)] * bool(last - first > 1)
