"""What every study tells its user about the inputs, before anything is solved."""

import math
from collections.abc import Container, Mapping, Sequence
from typing import Any

import numpy as np

from layered.case import Case
from layered.common.notes import Note
from layered.equations.ambient import ENCLOSURE_RANGE_KVA, TOP_OIL_SHARE_OF_CORRECTION
from layered.equations.moisture import log_solubility, oil_moisture_at
from layered.inputs.clock import HOUR, datetimes, span_text
from layered.inputs.series import Record
from layered.outputs.wording import number, percent, when
from layered.scenario.defaults import BY_COOLING
from layered.scenario.operation import MEASURED_TEMPERATURES, Steps
from layered.scenario.schema import Scenario, origin, resolved
from layered.scenario.writing import flat_keys
from layered.solvers.cooling import enclosure_rise
from layered.solvers.model import water_constants
from layered.solvers.start import sampled_mean

COOLEST_SAMPLE_C = 40.0
_LONGEST_SENSOR_STEP_H = 48.0
_WETTEST_MINERAL_OIL_PPM = 80.0


def sample_notes(case: Case) -> list[Note]:
    notes = [*_starting_sample(case), *_sparse_readings(case)]
    if (sensor := case.series.values.get("oil_moisture")) is not None:
        notes += liquid_notes(case.scenario, [(float(np.median(sensor)), None)])
    return notes


def liquid_notes(scenario: Scenario, readings: Sequence[tuple[float, float | None]]) -> list[Note]:
    """Where no liquid is named, say that these ppm, each at its temperature if known, are read as mineral oil's."""
    if (
        not readings
        or scenario.transformer.liquid
        or "solubility" in origin(scenario).given.get("moisture", {})
    ):
        return []
    water, advice = (
        water_constants(scenario),
        'For another liquid set transformer.liquid, such as "natural_ester".',
    )
    for ppm, temperature in readings:
        saturated = temperature is not None and math.log(ppm) >= log_solubility(temperature, water)
        if saturated or ppm > _WETTEST_MINERAL_OIL_PPM:
            text = f"{ppm:.0f} ppm of water is very wet for mineral oil, which is assumed."
            return [Note("warning", f"{text} {advice}", "too wet for mineral oil")]
    return [Note("assumption", f"The liquid is taken to be mineral oil. {advice}", "mineral oil")]


def _starting_sample(case: Case) -> list[Note]:
    moisture = case.scenario.moisture
    ppm, temperature = moisture.initial_oil_ppm, moisture.sample_temperature_c
    if ppm is None or temperature is None:
        return []
    referred = bool(moisture.sample_referred_to_20_c)
    paper = float(sampled_mean(case.model, ppm, temperature, referred))
    actual = float(oil_moisture_at(ppm, temperature)) if referred else ppm
    saturation = actual / math.exp(log_solubility(temperature, case.model.water))
    text = (
        f"The oil sample, {actual:.3g} ppm at {temperature:g} °C, is at {percent(saturation)} of saturation, "
        f"and is taken to mean {paper:.1f} % water in the paper."
    )
    liquid = liquid_notes(case.scenario, [(actual, temperature)])
    if saturation >= 1:
        text += " Oil cannot dissolve so much: check the sample for free water, and check its temperature."
    elif temperature < COOLEST_SAMPLE_C:
        text += (
            f" Below {COOLEST_SAMPLE_C:g} °C oil and paper are seldom in equilibrium, so this probably overstates "
            "the water and understates the life. Use a warmer sample, or set moisture.initial_paper_pct."
        )
    else:
        return [Note("assumption", text, "paper at rest with the oil sample"), *liquid]
    return [Note("warning", text), *liquid]


def _sparse_readings(case: Case) -> list[Note]:
    """The oil's water follows its temperature within hours, so only a sensor can stand in for the balance."""
    series, given = case.series, case.scenario.operation.oil_moisture
    if "oil_moisture" not in series.values:
        return []
    if record := series.records.get("oil_moisture"):
        read = record.times[~record.filled]
        step = float(np.median(np.diff(read)) if read.size > 1 else record.end - record.times[0]) / HOUR
    elif isinstance(given, Steps):
        step = float(np.median([minutes for minutes, _ in given.steps])) / 60
    else:
        step = float(series.hours.sum())
    if step <= _LONGEST_SENSOR_STEP_H:
        return []
    text = (
        f"operation.oil_moisture has one value in {span_text(step)}. Are these laboratory samples? They are taken "
        "for a continuous sensor, which holds the oil at that ppm whatever its temperature, and so can give far "
        "too much or too little water in the paper. Give one sample as moisture.initial_oil_ppm with "
        "moisture.sample_temperature_c, or all of them as life.samples."
    )
    return [Note("warning", text)]


_DRIEST_PAPER_PCT = 0.1
_LEAST_LOAD_LOSS_PCT = 0.02
_MOST_LOAD_LOSS_PCT_AT_1_MVA = 2.5
"""About 1 % is usual at 1 MVA. Losses grow as the rating to the power 3/4, so their share falls with size."""
_MOST_LOSS_RATIO = 25
_SHORT_CIRCUIT_RATIO = 1000
"""What is written for a heat run by the short-circuit method, which has no core loss."""
_LEAST_OIL_KG_PER_MVA = 10
_USUAL = {
    "hot_spot_rise_k": (
        0,
        55,
        "It is the rise over the oil. From a report's rise over the ambient, subtract the top-oil rise.",
    ),
    "gradient_k": (
        0,
        40,
        "It is the rise over the mean oil. For a rise over the ambient, use winding_rise_k.",
    ),
    "winding_rise_k": (
        0,
        80,
        "It is the mean rise over the ambient, not a temperature or the hot spot's rise.",
    ),
    "top_oil_rise_k": (0, 80, "It is the rise over the ambient, not a temperature."),
    "hot_spot_height_pct": (1, 100, "It is in percent: write 90 for nine tenths of the height."),
}
"""For an oil unit: above which value and up to which each key usually lies, and what it may be taken for."""


def unlikely_values(scenario: Scenario) -> list[str]:
    texts, water = (
        _unlikely_losses(scenario) + _unlikely_design(scenario),
        scenario.moisture.initial_paper_pct,
    )
    if water is not None and np.max(water) < _DRIEST_PAPER_PCT:
        texts.append(
            f"moisture.initial_paper_pct is {np.max(water):g}, drier than new paper. It is in percent: write 3 for 3 %."
        )
    return texts


def _unlikely_design(scenario: Scenario) -> list[str]:
    if scenario.thermal.model == "dry":
        return []
    given, texts = flat_keys(origin(scenario).given), []
    for key, value in given.items():
        if key.startswith(("thermal.", "windings.")) and (usual := _USUAL.get(key.rpartition(".")[2])):
            above, most, advice = usual
            if (largest := np.max(np.asarray(value, float))) and not above < largest <= most:
                texts.append(f"{key} is {largest:g}, which is unusual. {advice}")
    oil, power = scenario.transformer.oil_mass_kg, scenario.transformer.rated_power_mva
    if "transformer.oil_mass_kg" in given and oil and power and oil < _LEAST_OIL_KG_PER_MVA * power:
        texts.append(
            f"transformer.oil_mass_kg is {oil:g}, far too little for {power:g} MVA. Is it in tonnes?"
        )
    return texts


def _unlikely_losses(scenario: Scenario) -> list[str]:
    unit = scenario.transformer
    load_loss, no_load_loss, power = unit.load_loss_kw, unit.no_load_loss_kw, unit.rated_power_mva
    if not load_loss:
        return []
    texts, odd = [], []
    if no_load_loss and load_loss < no_load_loss:
        texts.append(
            "transformer.load_loss_kw is below transformer.no_load_loss_kw, which is rare. Are the two swapped?"
        )
    if power:
        share = load_loss / (10 * power)
        if not _LEAST_LOAD_LOSS_PCT <= share <= _MOST_LOAD_LOSS_PCT_AT_1_MVA / power**0.25:
            odd.append(f"{number(share, 2)} % of the rated power")
    ratio = load_loss / no_load_loss if no_load_loss else 0
    if ratio > _MOST_LOSS_RATIO and round(ratio) != _SHORT_CIRCUIT_RATIO:
        odd.append(f"{number(ratio, 2)} times the no-load loss")
    if odd:
        texts.append(
            f"transformer.load_loss_kw is {' and '.join(odd)}, which is unusual. Check the figures against the "
            "test report: the losses are in kW, and the rating in MVA."
        )
    return texts


_FAR_BEYOND = 1.3
"""Times the highest fitted load. The load loss is then about 1.7 times any that was measured."""


def beyond_fit(scenario: Scenario, highest_load_pu: float) -> list[Note]:
    """Nothing, unless the scenario has `thermal.fitted_load_pu` and the study goes far above it."""
    fitted = scenario.thermal.fitted_load_pu
    if fitted is None or not highest_load_pu > _FAR_BEYOND * fitted[1]:
        return []
    lowest, highest = (f"{load:.2f}" for load in fitted)
    span = highest if lowest == highest else f"{lowest} to {highest}"
    text = (
        f"The load reaches {highest_load_pu:.2f} per unit, far beyond the {span} per unit at which the thermal "
        "constants were fitted (thermal.fitted_load_pu). Temperatures at that load are extrapolated."
    )
    return [Note("warning", text)]


WETTEST_PCT = 7.0
"""The water in cellulose up to which the model holds."""
_HIGHEST_LOAD_PU = 2.0
_OVERLOAD_PU = 1.1
RUNS_COOL_K = {"cascade": 25, "ieee": 9}
"""These thermal models' hot spots fall short by this much at the peak of the measured step test."""
_AMBIENT_RANGE_C = (-50.0, 60.0)
_SPIKE_SHARE, _SPIKE_RATIO = 0.005, 1.25
"""A spike is this many times the load that is exceeded for this share of the time."""


def input_notes(case: Case) -> list[Note]:
    """Everything that is known about a case before it is solved."""
    scenario, values = case.scenario, case.series.values
    texts, loads = [], ["load", *case.series.own_loads]
    low, high = _AMBIENT_RANGE_C
    if "ambient" in values and not low <= values["ambient"].min() <= values["ambient"].max() <= high:
        span = f"{values['ambient'].min():.0f} to {values['ambient'].max():.0f} °C"
        texts.append(f"The ambient runs from {span}, beyond the model's range of {low:g} to {high:g} °C.")
    if (
        "energised" in values
        and (idle := np.abs(values["load"]) @ (case.series.hours * (1 - values["energised"]))) > 0
    ):
        texts.append(
            f"There is load while the unit is de-energised ({number(float(idle))} per-unit hours). It is ignored."
        )
    if {"top_oil", "bottom_oil"} <= values.keys() and np.mean(values["bottom_oil"] > values["top_oil"]) > 0.5:
        texts.append("The measured bottom oil is mostly warmer than the top oil. Are the two swapped?")
    own = [winding.initial_dp for winding in scenario.windings or ()] or [None]
    starts = {
        f"windings.{at}" if dp else "aging": dp or scenario.aging.initial_dp for at, dp in enumerate(own)
    }
    for table, dp in starts.items():
        if np.min(dp) <= scenario.aging.end_dp:
            texts.append(
                f"{table}.initial_dp is not above aging.end_dp, so the paper starts with no life left."
            )
    peak = max(max(values[key].max(), -values[key].min()) for key in loads)
    return [
        *origin(scenario).notes,
        *_enclosure(scenario),
        *_oil_exponent(case),
        *case.series.notes,
        *sample_notes(case),
        *overload_warnings(peak),
        *_repeated_spikes(case),
        *(Note("warning", text) for text in [*unlikely_values(scenario), *texts]),
        *([] if "hot_spot" in values else runs_cool(scenario, peak)),
    ]


def overload_warnings(peak_pu: float, subject: str = "The load") -> list[Note]:
    """A warning where a load, given or found, lies beyond the loading guides."""
    text = f"{subject} reaches {peak_pu:.2f} per unit, beyond the {_HIGHEST_LOAD_PU:g} that the guides cover."
    return [Note("warning", text)] if peak_pu > _HIGHEST_LOAD_PU else []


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


def _repeated_spikes(case: Case) -> list[Note]:
    operation = case.scenario.operation
    lengths = [record.end - record.times[0] for record in case.series.records.values()]
    if not operation.years or case.series.hours.sum() * HOUR <= min(lengths, default=np.inf):
        return []
    return spike_notes(case, (1 + operation.load_growth_pct_per_year / 100) ** operation.years)


def spike_notes(case: Case, growth: float) -> list[Note]:
    """For a record that is repeated, and multiplied by up to `growth`: one odd reading can then decide the life."""
    loads = [record for record in case.series.records.values() if record.quantity == "load"]
    return [note for record in loads for note in _spike(case, record, max(growth, 1))]


def _spike(case: Case, record: Record, growth: float) -> list[Note]:
    sizes = np.abs(np.nan_to_num(record.values)) * case.scenario.operation.load_scale
    usual, row = np.quantile(sizes, 1 - _SPIKE_SHARE), int(sizes.argmax())
    if sizes[row] < _SPIKE_RATIO * usual or sizes[row] * growth < 1:
        return []
    times = datetimes(record.times[[row, 0]])
    moment = when(times[0], times[1], case.series.dated)
    text = (
        f"{record.label} spikes to {sizes[row]:.2f} per unit {moment}, and is under {usual:.2f} for "
        f"{100 * (1 - _SPIKE_SHARE):g} % of the time. The record is repeated, so the spike returns each time"
        f"{' and grows' * (growth > 1)}, and may decide the life. Check that it is real and will recur."
    )
    return [Note("warning", text)]


def guide_oil_exponent(tables: Mapping[str, Any], defaults: Container[str]) -> float | None:
    """The loading guide's x at part load, where the article's larger one was taken by default."""
    thermal = tables["thermal"]
    table, name = (
        (thermal["stages"][0], "thermal.stages.0") if thermal.get("stages") else (thermal, "thermal")
    )
    cooling = table.get("cooling") or tables["transformer"]["cooling"]
    if thermal["model"] != "cascade" or f"{name}.oil_exponent" not in defaults or cooling not in BY_COOLING:
        return None
    guide = BY_COOLING[cooling]["oil_exponent"]
    return guide if guide < table["oil_exponent"] else None


def _oil_exponent(case: Case) -> list[Note]:
    tables = case.scenario.model_dump(include={"thermal": True, "transformer": {"cooling"}})
    guide = guide_oil_exponent(tables, origin(case.scenario).defaults)
    if guide is None or case.series.values.keys() & MEASURED_TEMPERATURES:
        return []
    text = (
        f"The oil exponent x is the article's 1, where IEC 60076-7 has {guide:g}. So the oil runs cooler at part "
        f"load than by the guide, and hotter in overload. For the guide's, set thermal.oil_exponent = {guide:g}."
    )
    return [Note("assumption", text)]


def _enclosure(scenario: Scenario) -> list[Note]:
    if not (warmer := enclosure_rise(scenario)):
        return []
    rises = TOP_OIL_SHARE_OF_CORRECTION * warmer
    text = f"The enclosure adds {warmer:.1f} K to the ambient and {rises:.1f} K to the rated oil rises."
    notes = [Note("assumption", text)]
    low, high = ENCLOSURE_RANGE_KVA
    if not low <= 1000 * resolved(scenario.transformer.rated_power_mva) <= high:
        notes.append(
            Note("warning", f"The enclosure table covers {low} to {high:,} kVA; its nearest size is used.")
        )
    return notes
