"""The attributes that say how a result was made, and reading them back."""

import json
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import tomli_w
import xarray as xr

from layered._version import __version__
from layered.common.notes import Note
from layered.equations.thermal import THERMAL_MODELS
from layered.kinds import KINDS
from layered.scenario.aging import law_row
from layered.scenario.moisture import isotherm_row
from layered.scenario.schema import Scenario, origin
from layered.scenario.writing import defaults_taken, resolved_tables

FORMAT_VERSION = 3
NOTE_ATTRIBUTES = {"repair": "repairs", "warning": "warnings", "assumption": "assumptions"}

PUBLICATIONS = {
    "poliakov": "Poliakov M.O., Vasylevskyi V.V. (2022). Method for assessing unevenness of cellulose insulation "
    "layers aging of power transformers winding. Electrical Engineering & Electromechanics, no. 5, 47-54. "
    "doi:10.20998/2074-272X.2022.5.08",
    "gao": "Gao Y. (2016). Thermal Monitoring and Thermodynamic Modelling of Distribution Transformers. "
    "Final report, The University of Manchester.",
    "kopperud": "Kopperud T.I. (2021). Dynamic Current Rating of Power Transformers. Master's thesis, NTNU.",
    "iec60076": "IEC 60076-7. Loading guide for oil-immersed power transformers (through secondary sources).",
    "iec60905": "IEC 60905. Loading guide for dry-type power transformers.",
    "ieee": "IEEE C57.91. Guide for loading mineral-oil-immersed transformers (through secondary sources).",
    "harmonics": "IEEE C57.110. Transformer capability when supplying nonsinusoidal load currents (through a "
    "secondary source).",
}


def provenance(
    kind: str, scenario: Scenario, solver: str, digests: dict[str, str], notes: Iterable[Note], seed: int = 0
) -> dict[str, Any]:
    """Lists and tables are stored as JSON, and the scenario as TOML."""
    tables = resolved_tables(scenario)
    taken = defaults_taken(scenario, tables)
    defaults = {key: {"value": value, "source": source} for key, value, source in taken}
    laws = (scenario.aging.law, scenario.moisture.isotherm)
    digests = digests | {law.source: law.sha256 for law in laws if not isinstance(law, str) and law.sha256}
    notes = list(notes)
    return {
        "Conventions": "CF-1.8",
        "title": f"layered {kind}: {unit_name(scenario)}",
        "source": f"layered {__version__}",
        "history": f"{kind} by layered {__version__}",
        "references": "\n".join(_publications(kind, scenario)),
        "format_version": FORMAT_VERSION,
        "layered_version": __version__,
        "kind": kind,
        "unit_name": unit_name(scenario),
        "solver": solver,
        "seed": seed,
        "scenario": tomli_w.dumps(tables),
        "defaults": to_json(defaults),
        "input_sha256": to_json(digests),
        **{name: to_json(texts) for name, texts in note_texts(notes).items()},
        "note_topics": to_json({note.text: note.topic for note in notes if note.topic}),
    }


def stored_notes(result: xr.Dataset) -> list[Note]:
    """A result's notes. One of an earlier version has no topics."""
    topics = json.loads(result.attrs.get("note_topics", "{}"))
    kinds: Any = NOTE_ATTRIBUTES.items()
    return [Note(kind, text, topics.get(text, "")) for kind, name in kinds for text in stored(result, name)]


def note_texts(notes: Iterable[Note]) -> dict[str, list[str]]:
    """Each note once, under the name of its kind."""
    once = dict.fromkeys(notes)
    return {name: [note.text for note in once if note.kind == kind] for kind, name in NOTE_ATTRIBUTES.items()}


def unit_name(scenario: Scenario) -> str:
    return scenario.transformer.name or Path(origin(scenario).label).stem


def _publications(kind: str, scenario: Scenario) -> list[str]:
    used = {"poliakov", THERMAL_MODELS[scenario.thermal.model].source, law_row(scenario.aging).source}
    if scenario.thermal.model != "dry":  # the thermal defaults and limits; bubbling
        used |= {isotherm_row(scenario.moisture).source, "iec60076", "gao"}
    if scenario.operation.harmonics_pct:
        used.add("harmonics")
    used.update(KINDS[kind].publications)
    return [text for key, text in PUBLICATIONS.items() if key in used]


def to_json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, default=str)


def stored(result: xr.Dataset, attribute: str) -> Any:
    """An attribute that holds JSON."""
    return json.loads(result.attrs[attribute])


def stored_scenario(result: xr.Dataset) -> dict[str, Any]:
    """The resolved scenario's tables."""
    return tomllib.loads(result.attrs["scenario"])


def from_new_paper(result: xr.Dataset) -> bool:
    """Say whether a result's lives count from new paper, because no starting DP was given."""
    if "aging.initial_dp" not in stored(result, "defaults") or "aging_initial_dp" in result.coords:
        return False
    return not any("initial_dp" in winding for winding in stored_scenario(result).get("windings", []))


def lives(result: xr.Dataset) -> xr.DataArray:
    """Give the years from the start to the end of life. A result of format 1 may have only those left at its end."""
    return result["time_to_end_of_life" if "time_to_end_of_life" in result else "remaining_life"]
