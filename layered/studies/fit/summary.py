"""The summary of a fit: whether it is adopted, each parameter with its source, and the errors before and after."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from layered.common.notes import counted
from layered.outputs.provenance import stored, stored_scenario
from layered.outputs.summary import Finding, Summary, Table
from layered.outputs.wording import layer_text, number, sentence
from layered.scenario.fit import SENSORS

Errors = dict[str, dict[str, dict[str, float]]]
_COLUMNS = {
    "value": "value",
    "before": "value_before",
    "low": "value_low",
    "high": "value_high",
    "source": "value_source",
    "best_fit": "value_best_fit",
}


def is_adopted(result: xr.Dataset) -> bool:
    """Whether the fit is adopted. A result stored before fits were judged took whatever it fitted."""
    return bool(result["adopted"] if "adopted" in result else result["is_fixed"].any())


def sensor_title(name: str) -> str:
    return name.replace("_", " ") if name in SENSORS else name


def summarize(result: xr.Dataset) -> Summary:
    parameters = {
        name: {
            key: result[column].values.tolist()[index] for key, column in _COLUMNS.items() if column in result
        }
        | {"fitted": bool(result["is_fixed"][index])}
        for index, name in enumerate(result["parameter_name"].values.tolist())
    }
    about, adopted, errors = stored(result, "fit"), is_adopted(result), sensor_errors(result)
    objections, model = about.get("objections", []), stored_scenario(result)["thermal"]["model"]
    facts = {
        "adopted": adopted,
        "not_adopted_because": objections,
        "parameters": parameters,
        "errors": errors,
    }
    lines, from_records = {}, "held_out" in result
    if "highest_fitted_load" in result:
        facts["fitted_load_pu"] = loads = [
            float(result[f"{end}_fitted_load"]) for end in ("lowest", "highest")
        ]
        if not math.isnan(loads[0]):
            lines["Load measured"] = " to ".join(dict.fromkeys(f"{load:.2f}" for load in loads)) + " per unit"
    table = _parameter_table(parameters, adopted)
    tables = [
        _with_sources(table, parameters, from_records) if adopted else table,
        _error_table(errors, from_records, adopted),
    ]
    if "sensor_offset" in result:
        facts |= {"sensors": _sensors(result, about)}
        tables.append(_sensor_table(facts["sensors"], about["offsets"]))
    if not adopted:
        reason = objections[0] if objections else "The records do not show any parameter."
        action = (
            "Check the inputs and the sensors, or give a longer record."
            if from_records
            else "Check the report's figures."
        )
        findings = [Finding("not_adopted", "The scenario keeps its starting values.", action)]
        return Summary(
            f"The fit is not adopted. {reason}",
            [],
            tables,
            facts,
            lines=lines,
            findings=findings,
            table=table,
        )
    if not from_records:
        return Summary(_heat_run_verdict(result, errors, model), [], tables, facts, lines=lines, table=table)
    summary = Summary(
        _records_verdict(errors, model), [], tables, facts, lines=lines, table=table, trust=_basis(result)
    )
    return _with_hot_spot(summary, result, about) if about.get("places") else summary


def sensor_errors(result: xr.Dataset) -> Errors:
    """The model less the measurement, by sensor, before and after the fit. Records count where they are held out."""
    found: Errors = {}
    for stage in ("before", "after"):
        for sensor, error in _errors_of(result, f"modelled_{stage}").items():
            found.setdefault(sensor, {})[stage] = error
    return found


def _errors_of(result: xr.Dataset, variable: str) -> dict[str, dict[str, float]]:
    judged = result["held_out"].values == 1 if "held_out" in result else True
    differences = result[variable].values - result["measured"].values
    return {
        sensor: {
            "mean_k": errors.mean(),
            "rms_k": np.sqrt(np.mean(errors**2)),
            "largest_k": np.abs(errors).max(),
        }
        for sensor, row in zip(result["sensor_name"].values.tolist(), differences, strict=True)
        if (errors := row[judged & np.isfinite(row)]).size
    }


def _sensors(result: xr.Dataset, about: dict[str, Any]) -> dict[str, dict[str, Any]]:
    simple, found = _errors_of(result, "ambient_plus_constant"), {}
    for index, name in enumerate(result["sensor_name"].values.tolist()):
        winding, layer = about["places"].get(name, (None, None))
        used, stuck_h = (
            bool(result["measured"][index].notnull().any()),
            float(result["sensor_stuck_time"][index]),
        )
        found[name] = {
            "winding": about["windings"][winding] if about["windings"] and winding is not None else None,
            "layer": layer,
            "offset_k": float(result["sensor_offset"][index]) if used else math.nan,
            "offset_margin_k": float(result["sensor_offset_margin"][index]) if used else math.nan,
            "stuck": stuck_h > 0,
            "stuck_h": stuck_h,
            "ambient_plus_constant_rms_k": simple.get(name, {}).get("rms_k", math.nan),
        }
    return found


def _heat_run_verdict(result: xr.Dataset, errors: Errors, model: str) -> str:
    before, after = (errors["top_oil"][stage]["rms_k"] for stage in ("before", "after"))
    return (
        f"The {model} model is set from {counted(result.sizes['test'], 'heat run')}. It matches the top oil within "
        f"{after:.2f} K RMS, against {before:.2f} K with the starting values."
    )


def _records_verdict(errors: Errors, model: str) -> str:
    verdict = f"The fit of the {model} model is adopted."
    if not errors:
        return verdict
    before, after = (max(error[stage]["rms_k"] for error in errors.values()) for stage in ("before", "after"))
    subject = f"all {len(errors)} sensors" if len(errors) > 2 else "both sensors"
    if len(errors) == 1:
        subject = f"the {sensor_title(next(iter(errors)))}"
    return f"{verdict} It follows {subject} within {after:.2f} K RMS, against {before:.2f} K with the starting values."


def _basis(result: xr.Dataset) -> str:
    used = result["measured"].notnull().any("sensor")
    held = int((used & (result["held_out"] == 1)).sum())
    return (
        f"Fitted to readings at {counted(int(used.sum()) - held, 'time')}, and tested on {held:,} later ones."
    )


def _with_hot_spot(summary: Summary, result: xr.Dataset, about: dict[str, Any]) -> Summary:
    """Add what the sensors on the windings show of the hot spot's size and height."""
    rises = result["rated_rise_after"].values
    winding, layer = map(int, np.unravel_index(rises.argmax(), rises.shape))
    place = layer_text(about["windings"][winding] if about["windings"] else "", layer + 1)
    if all(probed != winding for probed, _ in about["places"].values()):
        place += ", which has no probe"
    elif all(found["winding"] != winding for found in about["profiles"]):
        place += " (height assumed)"
    before = float(result["rated_rise_before"].max())
    line = f"{rises.max():.0f} K over the ambient at rated load ({before:.0f} K before), in {place}"
    findings = [
        _lower_hot_spot(found, about)
        for found in about["profiles"]
        if found["hottest_layer"] != found["highest_layer"]
    ]
    return replace(summary, lines=summary.lines | {"Hot spot": line}, findings=findings)


def _lower_hot_spot(profile: dict[str, Any], about: dict[str, Any]) -> Finding:
    winding = about["windings"][profile["winding"]] if about["windings"] else ""
    text = sentence(
        f"at rated load, {layer_text(winding, profile['hottest_layer'])} is {profile['lead_k']:.1f} ± "
        f"{profile['margin_k']:.1f} K hotter than layer {profile['highest_layer']}"
    )
    if profile["lead_k"] > profile["margin_k"]:
        return Finding("hot_spot_below_top", text, "Watch that layer's probe, and not the top one.")
    return Finding(
        "hot_spot_height_unsure", text, "A record at higher load would show which is the hot spot."
    )


def _parameter_table(parameters: dict[str, dict[str, Any]], adopted: bool) -> Table:
    rows = []
    for name, found in parameters.items():
        interval = (
            "–" if math.isnan(found["low"]) else f"{number(found['low'], 4)} to {number(found['high'], 4)}"
        )
        rows.append(
            [name, number(found["before"], 4), number(found.get("best_fit", found["value"]), 4), interval]
        )
    values = ["Before", "Now"] if adopted else ["Kept", "Best fit"]
    return Table("Parameters", ["Parameter", *values, "95 % interval"], rows, most_rows=12)


def _with_sources(table: Table, parameters: dict[str, dict[str, Any]], from_records: bool) -> Table:
    sources = (
        "fitted" if from_records and found["fitted"] else found["source"] for found in parameters.values()
    )
    rows = [[*row, source] for row, source in zip(table.rows, sources, strict=True)]
    return replace(table, columns=[*table.columns, "From"], rows=rows, text_columns=(0, 4))


def _error_table(errors: Errors, from_records: bool, adopted: bool) -> Table:
    words = {"before": "before", "after": "after" if adopted else "best fit"}
    rows = [
        [sensor_title(sensor), words[stage], *map(_kelvin, error.values())]
        for sensor, stages in errors.items()
        for stage, error in stages.items()
    ]
    title = f"Model less measurement, {'on the held-out readings' if from_records else 'at the test loads'}"
    return Table(title, ["Temperature", "", "Mean K", "RMS K", "Largest K"], rows, None, (0, 1))


def _sensor_table(sensors: dict[str, dict[str, Any]], with_offsets: bool) -> Table:
    rows = []
    for name, found in sensors.items():
        place = f"{found['winding'] or ''} layer {found['layer']}".strip() if found["layer"] else "–"
        offset = f"{round(found['offset_k'], 1) + 0.0:+.1f} ± {found['offset_margin_k']:.1f}"
        rows.append(
            [
                f"{sensor_title(name)} (stuck)" if found["stuck"] else sensor_title(name),
                place,
                offset if with_offsets and not math.isnan(found["offset_k"]) else "–",
                _kelvin(found["ambient_plus_constant_rms_k"]),
            ]
        )
    columns = ["Sensor", "In", "Offset K", "Ambient plus a constant, RMS K"]
    return Table(
        "Sensors",
        columns,
        rows,
        None,
        (0, 1),
    )


def _kelvin(value: float) -> str:
    return "–" if math.isnan(value) else f"{round(value, 2) + 0.0:.2f}"
