"""The summary of a fit: whether it is adopted, each parameter with its source, and the errors before and after."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from layered.common.notes import counted
from layered.outputs.provenance import stored, stored_scenario
from layered.outputs.summary import Finding, Summary, Table
from layered.outputs.wording import layer_text, number
from layered.scenario.fit import SENSORS
from layered.studies.fit.sensors import sensor_words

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
    about, adopted, errors = stored(result, "fit"), is_adopted(result), sensor_errors(result)
    objections, parameters = about.get("objections", []), _parameters(result)
    facts: dict[str, Any] = {
        "adopted": adopted,
        "not_adopted_because": objections,
        "parameters": parameters,
        "errors": errors,
    }
    lines, findings, trust, from_records = {}, [], "", "held_out" in result
    if "highest_fitted_load" in result:
        loads = facts["fitted_load_pu"] = [
            result[f"{end}_fitted_load"].item() for end in ("lowest", "highest")
        ]
        if not math.isnan(loads[0]):
            lines["Load measured"] = " to ".join(dict.fromkeys(f"{load:.2f}" for load in loads)) + " per unit"
    if "sensor_offset" in result:
        facts["sensors"] = _sensors(result, about)
    table = full = _parameter_table(parameters, adopted)
    verdict = _verdict(result, errors) if adopted else " ".join(["The fit is not adopted.", *objections[:1]])
    if not adopted:
        action = (
            "the inputs and the sensors, or give a longer record" if from_records else "the report's figures"
        )
        findings = [Finding("not_adopted", "The scenario keeps its starting values.", f"Check {action}.")]
    elif from_records:
        used = result["measured"].notnull().any("sensor")
        held = int((used & (result["held_out"] == 1)).sum())
        trust = f"Fitted to readings at {counted(int(used.sum()) - held, 'time')}, and tested on {held:,} later ones."
        if about.get("places"):
            lines["Hot spot"], findings = _hot_spot(result, about), _lower_hot_spots(about)
    else:
        rows = [[*row, found["source"]] for row, found in zip(table.rows, parameters.values(), strict=True)]
        full = replace(table, columns=[*table.columns, "From"], rows=rows, text_columns=(0, 4))
    tables = [full, _error_table(errors, facts["sensors"] if about.get("offsets") else {}, from_records)]
    return Summary(verdict, [], tables, facts, lines=lines, findings=findings, table=table, trust=trust)


def _parameters(result: xr.Dataset) -> dict[str, dict[str, Any]]:
    columns = {key: result[name].values.tolist() for key, name in _COLUMNS.items() if name in result}
    columns["fitted"] = result["is_fixed"].values.astype(bool).tolist()
    names = result["parameter_name"].values.tolist()
    return {name: {key: column[at] for key, column in columns.items()} for at, name in enumerate(names)}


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
        used, stuck_h = result["measured"][index].notnull().any(), float(result["sensor_stuck_time"][index])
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


def _verdict(result: xr.Dataset, errors: Errors) -> str:
    model = stored_scenario(result)["thermal"]["model"]
    verdict = f"The fit of the {model} model is adopted."
    if "test" in result.dims:
        verdict = f"The {model} model is set from {counted(result.sizes['test'], 'heat run')}."
        errors = {"top_oil": errors["top_oil"]}
    if not errors:
        return verdict
    before, after = (max(error[stage]["rms_k"] for error in errors.values()) for stage in ("before", "after"))
    subject = "every sensor" if len(errors) > 1 else sensor_words(*errors)
    return f"{verdict} It follows {subject} within {after:.2f} K RMS, against {before:.2f} K with the starting values."


def _hot_spot(result: xr.Dataset, about: dict[str, Any]) -> str:
    """What the sensors on the windings show of the hot spot's size and height."""
    rises = result["rated_rise_after"].values
    winding, layer = map(int, np.unravel_index(rises.argmax(), rises.shape))
    place = layer_text(about["windings"][winding] if about["windings"] else "", layer + 1)
    if all(probed != winding for probed, _ in about["places"].values()):
        place += ", which has no probe"
    elif all(found["winding"] != winding for found in about["profiles"]):
        place += " (height assumed)"
    before = float(result["rated_rise_before"].max())
    return f"{rises.max():.0f} K over the ambient at rated load ({before:.0f} K before), in {place}"


def _lower_hot_spots(about: dict[str, Any]) -> list[Finding]:
    """A finding for each winding whose hottest probe is not its highest."""
    findings = []
    for profile in about["profiles"]:
        hottest, highest, lead, margin = (
            profile[key] for key in ("hottest_layer", "highest_layer", "lead_k", "margin_k")
        )
        place = layer_text(about["windings"][profile["winding"]] if about["windings"] else "", hottest)
        text = f"At rated load, {place} is {lead:.1f} ± {margin:.1f} K hotter than layer {highest}."
        if lead > margin:
            findings.append(
                Finding("hot_spot_below_top", text, "Watch that layer's probe, and not the top one.")
            )
        elif hottest != highest:
            action = "A record at higher load would show which is the hot spot."
            findings.append(Finding("hot_spot_height_unsure", text, action))
    return findings


def _parameter_table(parameters: dict[str, dict[str, Any]], adopted: bool) -> Table:
    rows = []
    for name, found in parameters.items():
        values = (found["before"], found.get("best_fit", found["value"]), found["low"], found["high"])
        before, now, low, high = (number(value, 4) for value in values)
        rows.append([name, before, now, "–" if math.isnan(found["low"]) else f"{low} to {high}"])
    headings = ["Before", "Now"] if adopted else ["Kept", "Best fit"]
    return Table("Parameters", ["Parameter", *headings, "95 % interval"], rows, most_rows=12)


def _error_table(errors: Errors, sensors: dict[str, dict[str, Any]], from_records: bool) -> Table:
    """Each sensor's error before and after the fit, with its offset if it is among `sensors`."""
    rows = []
    for name, error in errors.items():
        kelvins = (error["before"]["rms_k"], error["after"]["rms_k"], error["after"]["largest_k"])
        rows.append([sensor_title(name), *(f"{value:.2f}" for value in kelvins)])
        if sensors:
            rows[-1].append(f"{sensors[name]['offset_k']:+z.1f} ± {sensors[name]['offset_margin_k']:.1f}")
    columns = ["Temperature", "RMS before", "RMS of the fit", "Largest", *(["Offset"] if sensors else [])]
    return Table(
        f"Errors in K, {'on the held-out readings' if from_records else 'at the test loads'}", columns, rows
    )
