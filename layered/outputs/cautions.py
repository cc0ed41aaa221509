"""What every study tells its user about the inputs, before anything is solved."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from layered.case import Case
from layered.common.notes import Note
from layered.equations.ambient import ENCLOSURE_RANGE_KVA, TOP_OIL_SHARE_OF_CORRECTION
from layered.equations.moisture import log_solubility, oil_moisture_at
from layered.inputs.clock import HOUR, datetimes, span_text
from layered.outputs.wording import number, percent, when
from layered.scenario.defaults import BY_COOLING
from layered.scenario.operation import MEASURED_TEMPERATURES, Steps
from layered.scenario.schema import Scenario, origin, resolved
from layered.scenario.writing import flat_keys
from layered.solvers.cooling import enclosure_rise
from layered.solvers.model import water_constants
from layered.solvers.start import sampled_mean

WETTEST_PCT = 7.0
"""The model holds up to this much water in cellulose."""
RUNS_COOL_K = {"cascade": 25, "ieee": 9}
"""The hot spot of each thermal model falls short by this much at the peak of the measured step test."""
_OVERLOAD_PU, _HIGHEST_LOAD_PU = 1.1, 2.0
_FAR_BEYOND_FIT = 1.3  # times the highest fitted load, which gives 1.7 times any load loss that was measured
_AMBIENT_RANGE_C = (-50.0, 60.0)
_SPIKE_SHARE, _SPIKE_RATIO = 0.005, 1.25
"""A spike is this many times the load that is exceeded for this share of the time."""
_COOLEST_SAMPLE_C = 40.0
_LONGEST_SENSOR_STEP_H = 48.0
_WETTEST_MINERAL_OIL_PPM = 80.0
_DRIEST_PAPER_PCT = 0.1
_LEAST_LOAD_LOSS_PCT, _MOST_LOAD_LOSS_PCT_AT_1_MVA = 0.02, 2.5
"""About 1 % is usual at 1 MVA. Losses grow as the rating to the power 3/4, so their share falls with size."""
_MOST_LOSS_RATIO = 25
_SHORT_CIRCUIT_RATIO = 1000
"""This ratio of the losses is written for a heat run by the short-circuit method, which has no core loss."""
_LEAST_OIL_KG_PER_MVA = 10
_USUAL = {
    "hot_spot_rise_k": (0, 55, "It is the rise over the oil, and not over the ambient."),
    "gradient_k": (0, 40, "For a rise over the ambient, use winding_rise_k."),
    "winding_rise_k": (0, 80, "It is the mean rise over the ambient, not a temperature."),
    "top_oil_rise_k": (0, 80, "It is the rise over the ambient, not a temperature."),
    "hot_spot_height_pct": (1, 100, "It is in percent: write 90 for nine tenths of the height."),
}
"""Each key of an oil unit has the range in which it usually lies, and advice on its usual mistake."""


def input_notes(case: Case) -> list[Note]:
    """List everything that is known about a case before it is solved."""
    scenario, values, years = case.scenario, case.series.values, case.scenario.operation.years
    peak = max(np.abs(values[key]).max() for key in ["load", *case.series.own_loads])
    notes = [*origin(scenario).notes, *_enclosure(scenario), *_oil_exponent(case), *case.series.notes]
    notes += [*_starting_sample(case), *_oil_sensor(case), *overload_warnings(peak)]
    shortest = min((record.end - record.times[0] for record in case.series.records.values()), default=np.inf)
    if years and case.series.hours.sum() * HOUR > shortest:
        notes += spike_notes(case, (1 + scenario.operation.load_growth_pct_per_year / 100) ** years)
    doubts = [*_unlikely_losses(scenario), *_unlikely_keys(scenario), *_unlikely_series(case)]
    notes += [Note("warning", text, topic) for topic, text in doubts]
    return notes if "hot_spot" in values else notes + runs_cool(scenario, peak)


# The load


def overload_warnings(peak_pu: float, subject: str = "The load") -> list[Note]:
    """Warn where a load, given or found, lies beyond the loading guides."""
    text = f"{subject} reaches {peak_pu:.2f} per unit, beyond the {_HIGHEST_LOAD_PU:g} that the guides cover."
    return [Note("warning", text, "load beyond the guides")] if peak_pu > _HIGHEST_LOAD_PU else []


def runs_cool(scenario: Scenario, peak_pu: float) -> list[Note]:
    """Warn where an overload is followed by a thermal model that has no overshoot."""
    model = scenario.thermal.model
    if model not in RUNS_COOL_K or peak_pu <= _OVERLOAD_PU:
        return []
    text = (
        f"The {model} model runs cool after a sharp rise in load: {RUNS_COOL_K[model]} K too cool at the hot spot "
        'in the measured step test of IEC 60076-7. For overloads, set thermal.model = "iec".'
    )
    return [Note("warning", text, "a model that runs cool")]


def beyond_fit(scenario: Scenario, peak_pu: float) -> list[Note]:
    """Warn where a study goes far above the loads at which the thermal constants were fitted."""
    fitted = scenario.thermal.fitted_load_pu
    if fitted is None or not peak_pu > _FAR_BEYOND_FIT * fitted[1]:
        return []
    text = (
        f"Temperatures at {peak_pu:.2f} per unit are extrapolated: the thermal constants were fitted only up to "
        f"{fitted[1]:.2f} (thermal.fitted_load_pu)."
    )
    return [Note("warning", text, "load beyond the fit")]


def spike_notes(case: Case, growth: float) -> Iterator[Note]:
    """Warn of a spike in a record of load that is repeated, and is multiplied by up to `growth`."""
    for record in (record for record in case.series.records.values() if record.quantity == "load"):
        sizes = np.abs(np.nan_to_num(record.values)) * case.scenario.operation.load_scale
        usual, row = np.quantile(sizes, 1 - _SPIKE_SHARE), int(sizes.argmax())
        if sizes[row] >= _SPIKE_RATIO * usual and sizes[row] * max(growth, 1) >= 1:
            time, start = datetimes(record.times[[row, 0]])
            text = (
                f"{record.label} spikes to {sizes[row]:.2f} per unit {when(time, start, case.series.dated)}, and is "
                f"seldom over {usual:.2f}. Check that this will recur: the record is repeated, so it may decide the life."
            )
            yield Note("warning", text, "a repeated spike")


# The water in the oil


def liquid_notes(scenario: Scenario, readings: Sequence[tuple[float, float | None]]) -> list[Note]:
    """Where no liquid is named, say that these ppm, each at its temperature if known, are read as mineral oil's."""
    is_named = scenario.transformer.liquid or "solubility" in origin(scenario).given.get("moisture", {})
    if is_named or not readings:
        return []
    water = water_constants(scenario)
    advice = 'For another liquid set transformer.liquid, such as "natural_ester".'
    for ppm, temperature in readings:
        saturated = temperature is not None and math.log(ppm) >= log_solubility(temperature, water)
        if saturated or ppm > _WETTEST_MINERAL_OIL_PPM:
            text = f"{ppm:.0f} ppm of water is very wet for mineral oil, which is assumed."
            return [Note("warning", f"{text} {advice}", "too wet for mineral oil")]
    return [Note("assumption", f"The liquid is taken to be mineral oil. {advice}", "mineral oil")]


def _starting_sample(case: Case) -> Iterator[Note]:
    moisture = case.scenario.moisture
    ppm, temperature = moisture.initial_oil_ppm, moisture.sample_temperature_c
    if ppm is None or temperature is None:
        return
    referred = bool(moisture.sample_referred_to_20_c)
    paper = float(sampled_mean(case.model, ppm, temperature, referred))
    actual = float(oil_moisture_at(ppm, temperature)) if referred else ppm
    saturation = actual / math.exp(log_solubility(temperature, case.model.water))
    text = (
        f"The oil sample, {actual:.3g} ppm at {temperature:g} °C, is at {percent(saturation)} of saturation, "
        f"and is taken to mean {paper:.1f} % water in the paper."
    )
    if saturation >= 1:
        yield Note("warning", f"{text} Check it for free water, and its temperature.", "a saturated sample")
    elif temperature < _COOLEST_SAMPLE_C:
        text += f" Below {_COOLEST_SAMPLE_C:g} °C that probably overstates the water: use a warmer sample."
        yield Note("warning", text, "a cool sample")
    else:
        yield Note("assumption", text, "paper at rest with the oil sample")
    yield from liquid_notes(case.scenario, [(actual, temperature)])


def _oil_sensor(case: Case) -> Iterator[Note]:
    """Question readings that are days apart, since the oil's water follows its temperature within hours."""
    series, given = case.series, case.scenario.operation.oil_moisture
    if "oil_moisture" not in series.values:
        return
    if record := series.records.get("oil_moisture"):
        read = record.times[~record.filled]
        step = float(np.median(np.diff(read)) if read.size > 1 else record.end - record.times[0]) / HOUR
    elif isinstance(given, Steps):
        step = float(np.median([minutes for minutes, _ in given.steps])) / 60
    else:
        step = float(series.hours.sum())
    if step > _LONGEST_SENSOR_STEP_H:
        text = (
            f"operation.oil_moisture is meant for a sensor, and one value in {span_text(step)} can put the paper's "
            "water far off. Give laboratory tests as life.samples, or one as moisture.initial_oil_ppm."
        )
        yield Note("warning", text, "samples taken for a sensor")
    yield from liquid_notes(case.scenario, [(float(np.median(series.values["oil_moisture"])), None)])


# Likely slips, each as a warning's topic and text


def _unlikely_losses(scenario: Scenario) -> Iterator[tuple[str, str]]:
    unit, odd = scenario.transformer, []
    load_loss, no_load_loss, power = unit.load_loss_kw, unit.no_load_loss_kw, unit.rated_power_mva
    if not load_loss:
        return
    ratio = load_loss / no_load_loss if no_load_loss else 1
    if ratio < 1:
        yield "swapped losses", "transformer.load_loss_kw is below no_load_loss_kw. Are the two swapped?"
    if power:
        share = load_loss / (10 * power)
        if not _LEAST_LOAD_LOSS_PCT <= share <= _MOST_LOAD_LOSS_PCT_AT_1_MVA / power**0.25:
            odd.append(f"{number(share, 2)} % of the rated power")
    if ratio > _MOST_LOSS_RATIO and round(ratio) != _SHORT_CIRCUIT_RATIO:
        odd.append(f"{number(ratio, 2)} times the no-load loss")
    if odd:
        text = f"transformer.load_loss_kw is {' and '.join(odd)}, which is unusual."
        yield "an unusual loss", f"{text} Losses are in kW, and the rating in MVA."


def _unlikely_keys(scenario: Scenario) -> Iterator[tuple[str, str]]:
    own = [winding.initial_dp for winding in scenario.windings or ()] or [None]
    for at, dp in enumerate(own):
        if np.min(dp or scenario.aging.initial_dp) <= scenario.aging.end_dp:
            key = f"windings.{at}.initial_dp" if dp else "aging.initial_dp"
            yield "no life left", f"{key} is not above aging.end_dp, so the paper starts with no life left."
    if scenario.thermal.model == "dry":
        return
    given = flat_keys(origin(scenario).given)
    for key, value in given.items():
        if key.startswith(("thermal.", "windings.")) and (usual := _USUAL.get(key.rpartition(".")[2])):
            above, most, advice = usual
            if (largest := np.max(np.asarray(value, float))) and not above < largest <= most:
                yield "an unusual value", f"{key} is {largest:g}, which is unusual. {advice}"
    oil, power = scenario.transformer.oil_mass_kg, scenario.transformer.rated_power_mva
    if "transformer.oil_mass_kg" in given and oil and power and oil < _LEAST_OIL_KG_PER_MVA * power:
        yield "too little oil", f"transformer.oil_mass_kg is only {oil:g} for {power:g} MVA. Is it in tonnes?"
    if (water := scenario.moisture.initial_paper_pct) is not None and np.max(water) < _DRIEST_PAPER_PCT:
        text = f"moisture.initial_paper_pct is {np.max(water):g}, drier than new paper."
        yield "too little water", f"{text} It is in percent: write 3 for 3 %."


def _unlikely_series(case: Case) -> Iterator[tuple[str, str]]:
    values, (low, high) = case.series.values, _AMBIENT_RANGE_C
    if "ambient" in values and not low <= values["ambient"].min() <= values["ambient"].max() <= high:
        text = f"The ambient runs from {values['ambient'].min():.0f} to {values['ambient'].max():.0f} °C"
        yield "an extreme ambient", f"{text}, beyond the model's range of {low:g} to {high:g} °C."
    is_off = 1 - values["energised"] if "energised" in values else None
    if is_off is not None and (idle := (np.abs(values["load"]) * case.series.hours * is_off).sum()) > 0:
        text = f"There is load while the unit is de-energised ({number(float(idle))} per-unit hours)."
        yield "load in an outage", f"{text} It is ignored."
    if {"top_oil", "bottom_oil"} <= values.keys() and np.mean(values["bottom_oil"] > values["top_oil"]) > 0.5:
        yield "swapped oil", "The measured bottom oil is mostly warmer than the top. Are the two swapped?"


# What the thermal model assumes


def _oil_exponent(case: Case) -> Iterator[Note]:
    """Say where the article's oil exponent was taken by default, and the loading guide has a smaller one."""
    scenario, thermal = case.scenario, case.scenario.thermal
    table, name = (thermal.stages[0], "thermal.stages.0") if thermal.stages else (thermal, "thermal")
    is_default = thermal.model == "cascade" and f"{name}.oil_exponent" in origin(scenario).defaults
    if not is_default or case.series.values.keys() & MEASURED_TEMPERATURES:
        return
    cooling = getattr(table, "cooling", None) or resolved(scenario.transformer.cooling)
    if cooling in BY_COOLING and (guide := BY_COOLING[cooling]["oil_exponent"]) < 1:
        text = (
            f"thermal.oil_exponent is the article's 1, where IEC 60076-7 has {guide:g}. So the oil runs cooler at "
            "part load than by that guide, and hotter in overload."
        )
        yield Note("assumption", text, "the oil exponent x = 1")


def _enclosure(scenario: Scenario) -> Iterator[Note]:
    if warmer := enclosure_rise(scenario):
        rises, (low, high) = TOP_OIL_SHARE_OF_CORRECTION * warmer, ENCLOSURE_RANGE_KVA
        text = f"The enclosure adds {warmer:.1f} K to the ambient and {rises:.1f} K to the rated oil rises."
        yield Note("assumption", text, "the enclosure's heat")
        if not low <= 1000 * resolved(scenario.transformer.rated_power_mva) <= high:
            text = f"The enclosure table covers {low} to {high:,} kVA; its nearest size is used."
            yield Note("warning", text, "beyond the enclosure table")
