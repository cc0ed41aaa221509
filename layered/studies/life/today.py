"""The unit as `life` finds it today, for the studies that would otherwise take it for new."""

import tomllib
from typing import TYPE_CHECKING, Any, NamedTuple

from layered.common.notes import Note
from layered.common.progress import Progress
from layered.errors import LayeredError
from layered.inputs.sources import Sources, series_keys
from layered.kinds import STUDY_TABLES
from layered.loading import load
from layered.outputs.provenance import stored, stored_notes
from layered.scenario.schema import Scenario, origin

if TYPE_CHECKING:
    import pandas as pd

_WETTEST_START_PCT = 15.0


class UnitToday(NamedTuple):
    """A unit in its median state today, with what `life` read and noted to find that state."""

    scenario: Scenario
    wet_end: dict[str, Any]
    """The keys that put the unit's water at the 90 % end of its range, if a range was found."""
    notes: list[Note]
    digests: dict[str, str]


def unit_today(scenario: Scenario, data: "pd.DataFrame | None", progress: Progress | None) -> UnitToday:
    """Follow a scenario with `[life]` up to today. Any other, or one whose life cannot be found, is taken as it stands."""
    if scenario.life is None:
        return UnitToday(scenario, {}, [], {})
    from layered.studies.life.facts import facts
    from layered.studies.life.study import life

    try:
        result = life(scenario, data, progress=progress)
    except LayeredError as error:
        text = f"[life] and its oil tests are left out, since the life cannot be found: {error.reason}"
        return UnitToday(scenario, {}, [Note("warning", text, "no life found")], {})
    found, tables = facts(result), tomllib.loads(result.attrs["found_scenario"])
    wet_end = {}
    if water := found["water_today_pct"]:
        wet_end["moisture.initial_paper_pct"] = min(water["p90"], _WETTEST_START_PCT)
    text = f"The unit is taken as `layered life` finds it on {found['today']}."
    notes = [Note("assumption", text, "the state that life finds"), *stored_notes(result)]
    given = origin(scenario).given
    studies = {name: given[name] for name in STUDY_TABLES if name in given and name != "life"}
    from_data = [] if data is None else [series_keys(scenario)[column] for column in Sources(data).frame]
    today = load(scenario, dict.fromkeys(given) | tables | studies | dict.fromkeys(from_data))
    return UnitToday(today, wet_end, notes, stored(result, "input_sha256"))
