"""The summary of a fit: whether it is adopted, each parameter with its source, and the errors before and after."""

import math
from typing import Any

import numpy as np
import xarray as xr

from layered.common.notes import counted
from layered.outputs.provenance import stored, stored_scenario
from layered.outputs.summary import Summary, Table
from layered.outputs.wording import number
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
    """A result that was stored before fits were judged took whatever it fitted."""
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
    about, adopted, errors = stored(result, "fit"), is_adopted(result), _errors(result)
    objections, model = about.get("objections", []), stored_scenario(result)["thermal"]["model"]
    facts = {
        "adopted": adopted,
        "not_adopted_because": objections,
        "parameters": parameters,
        "errors": errors,
    }
    if "highest_fitted_load" in result:
        facts["fitted_load_pu"] = [float(result[f"{end}_fitted_load"]) for end in ("lowest", "highest")]
    from_records = "held_out" in result
    tables = [
        _parameter_table(parameters, from_records, adopted),
        _error_table(errors, from_records, adopted),
    ]
    if from_records:
        verdict, paragraphs = (
            _records_verdict(errors, model),
            _records_paragraphs(result, about, model, adopted),
        )
        if "sensor_offset" in result:
            facts |= {"sensors": _sensors(result, about)}
            tables.append(_sensor_table(facts["sensors"], about["offsets"]))
    else:
        verdict = _heat_run_verdict(result, errors, model)
        paragraphs = [
            "A heat run leaves nothing to hold out, so these errors show only how well the model can "
            "follow it. Its hot spot is top oil plus H times the gradient."
        ]
    if not adopted:
        reason = objections[0] if objections else "The records do not show any parameter."
        verdict = f"The fit is not adopted, and the scenario keeps its starting values. {reason}"
    return Summary(verdict, paragraphs, tables, facts)


def _errors(result: xr.Dataset) -> Errors:
    """Model less measurement. A sensor with no held-out readings has none."""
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
    tests = result.sizes["test"]
    before, after = (errors["top_oil"][stage]["rms_k"] for stage in ("before", "after"))
    return (
        f"The {model} model is set from {counted(tests, 'heat run')}. At the test load{'s' * (tests > 1)}, the RMS "
        f"error of the top oil goes from {before:.2f} K to {after:.2f} K."
    )


def _records_verdict(errors: Errors, model: str) -> str:
    verdict = f"The fit of the {model} model is adopted."
    if not errors:
        return verdict
    before, after = (max(error[stage]["rms_k"] for error in errors.values()) for stage in ("before", "after"))
    subject = f"all {len(errors)} sensors" if len(errors) > 2 else "both sensors"
    if len(errors) == 1:
        subject = f"the {sensor_title(next(iter(errors)))}"
    return (
        f"{verdict} On held-out time it follows {subject} within {after:.2f} K RMS, against {before:.2f} K with the "
        "starting values."
    )


def _records_paragraphs(result: xr.Dataset, about: dict[str, Any], model: str, adopted: bool) -> list[str]:
    used = result["measured"].notnull().any("sensor")
    held = int((used & (result["held_out"] == 1)).sum())
    if not used.any():
        return []
    basis = (
        f"The fit rests on readings at {counted(int(used.sum()) - held, 'time')}, and {held:,} more judge it."
    )
    if "highest_fitted_load" in result:
        lowest, highest = (float(result[f"{end}_fitted_load"]) for end in ("lowest", "highest"))
        basis += f" Their load runs from {lowest:.2f} to {highest:.2f} per unit."
    paragraphs = [basis]
    if adopted and any(layer for _, layer in about.get("places", {}).values()):
        paragraphs[:0] = [_hot_spot(result, about), *(_profile(found, about) for found in about["profiles"])]
    if adopted and model == "iec":
        paragraphs.append(
            "Temperatures show only k11·τ, k22·τw and τ/k22. The scenario keeps τ, and the other constants follow."
        )
    return paragraphs


def _hot_spot(result: xr.Dataset, about: dict[str, Any]) -> str:
    rises = result["rated_rise_after"].values
    winding, layer = np.unravel_index(rises.argmax(), rises.shape)
    of = f" of {about['windings'][winding]}" if about["windings"] else ""
    text = (
        f"At rated load the hot spot is {rises.max():.0f} K over the ambient, in layer {layer + 1}{of}; the starting "
        f"values gave {float(result['rated_rise_before'].max()):.0f} K."
    )
    if all(place[0] != winding for place in about["places"].values()):
        return f"{text} That winding has no probe, so its rise over the oil is a starting value."
    if all(found["winding"] != winding for found in about["profiles"]):
        return f"{text} Its height is assumed: probes at three or more heights would show it."
    return text


def _profile(found: dict[str, Any], about: dict[str, Any]) -> str:
    winding = about["windings"][found["winding"]] if about["windings"] else "The winding"
    hottest, highest = found["hottest_layer"], found["highest_layer"]
    if hottest == highest:
        return f"{winding} is hottest at its highest probe, in layer {highest}."
    lead = f"at rated load, layer {hottest} is {found['lead_k']:.1f} ± {found['margin_k']:.1f} K hotter than layer {highest}"
    if found["lead_k"] > found["margin_k"]:
        return f"{winding} has its hot spot below the top: {lead}."
    return f"{winding} may have its hot spot below the top, but the record does not settle it: {lead}."


def _parameter_table(parameters: dict[str, dict[str, Any]], from_records: bool, adopted: bool) -> Table:
    rows = []
    for name, found in parameters.items():
        interval = (
            "–" if math.isnan(found["low"]) else f"{number(found['low'], 4)} to {number(found['high'], 4)}"
        )
        source = "fitted" if from_records and found["fitted"] else found["source"]
        value = number(found.get("best_fit", found["value"]), 4)
        rows.append([name, number(found["before"], 4), value, interval, *[source] * adopted])
    if adopted:
        return Table(
            "Parameters", ["Parameter", "Before", "Now", "95 % interval", "From"], rows, None, (0, 4)
        )
    return Table("Parameters", ["Parameter", "Kept", "Best fit, not adopted", "95 % interval"], rows)


def _error_table(errors: Errors, from_records: bool, adopted: bool) -> Table:
    words = {"before": "before", "after": "after" if adopted else "best fit"}
    rows = [
        [sensor_title(sensor), words[stage], *map(_kelvin, error.values())]
        for sensor, stages in errors.items()
        for stage, error in stages.items()
    ]
    title = f"Model less measurement, {'on held-out time' if from_records else 'at the test loads'}"
    return Table(title, ["Temperature", "", "Mean K", "RMS K", "Largest K"], rows, None, (0, 1))


def _sensor_table(sensors: dict[str, dict[str, Any]], with_offsets: bool) -> Table:
    rows = []
    for name, found in sensors.items():
        place = f"{found['winding'] or ''} layer {found['layer']}".strip() if found["layer"] else "–"
        offset = f"{round(found['offset_k'], 1) + 0.0:+.1f} ± {found['offset_margin_k']:.1f}"
        rows.append(
            [
                sensor_title(name) + " (stuck)" * found["stuck"],
                place,
                offset if with_offsets and not math.isnan(found["offset_k"]) else "–",
                _kelvin(found["ambient_plus_constant_rms_k"]),
            ]
        )
    columns = ["Sensor", "In", "Offset K", "Ambient plus a constant, RMS K"]
    return Table(
        "Sensors: an offset is the sensor's own, and is not in the fitted scenario",
        columns,
        rows,
        None,
        (0, 1),
    )


def _kelvin(value: float) -> str:
    return "–" if math.isnan(value) else f"{round(value, 2) + 0.0:.2f}"
