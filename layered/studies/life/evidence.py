"""How each sample counts: what it is compared with, with which errors, and whether it is only a bound."""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from layered.common.arrays import Array
from layered.equations.aging import dp_from_furfural
from layered.equations.elementary import Floats
from layered.equations.moisture import log_solubility, resting_moisture
from layered.scenario.life import Life
from layered.scenario.schema import Scenario, complaint, resolved, winding_names
from layered.solvers.model import Model
from layered.studies.life.samples import Sample
from layered.studies.life.timeline import day_text

EXACT, AT_MOST, AT_LEAST = 0, 1, -1
"""What a sample says on the scale of its errors, which for furfural is the DP."""
_LEAST_FURFURAL_PPM = 0.011
"""Less furfural than this gives a DP, by Chendong's equation, above that of new paper."""
_YEARS_AFTER_OIL_CHANGE = 5
_FALL_SHARE, _FALL_FROM_PPM = 0.25, 0.3
_LAG_PER_K = 0.02
"""The oil lags the paper, so a warm sample reads as if the paper were drier by this share for each kelvin."""
_USUAL_SAMPLE_C = 45.0
"""The temperature that a water test is predicted for where the unit has had none."""
_LOG_SATURATIONS = np.linspace(-20.0, 0.0, 201)
_SIDES = {"=": EXACT, "<": AT_MOST, ">": AT_LEAST}


class SampleErrors(NamedTuple):
    """Standard deviations of a reading: in DP for furfural, and in the natural logarithm for the rest."""

    each: float
    shared: float
    """This error is common to all samples of the kind, so that twenty of them do not give false certainty."""


def sample_errors(life: Life) -> dict[str, SampleErrors]:
    """The errors of each quantity that a sample can measure."""
    return {
        "water_ppm": SampleErrors(*life.water_error),
        "furfural_ppm": SampleErrors(*life.furfural_error),
        "dp": SampleErrors(0.1, 0.0),
        "paper_pct": SampleErrors(0.2, 0.2),
    }


@dataclass(frozen=True)
class Evidence:
    """A sample, and the way in which it is compared with the drawn lives."""

    sample: Sample
    errors: SampleErrors
    side: int | None = None
    """The sample says nothing of the paper where this is None."""
    why: str = ""
    """The reason why it is only a bound, or says nothing."""
    is_predicted: bool = True
    """A reading that the model does not follow has no expected range."""
    held_out: bool = False
    cells: tuple[int, ...] = ()
    """A DP is compared with the lowest of these conductor cells."""
    usual_c: float = _USUAL_SAMPLE_C
    """The mean temperature of the unit's water samples."""

    @property
    def quantity(self) -> str:
        return self.sample.quantity

    @property
    def counts(self) -> bool:
        return self.side is not None and not self.held_out

    @property
    def observed(self) -> float:
        """The reading on the scale of its errors."""
        if self.quantity == "furfural_ppm":
            return float(dp_from_furfural(max(self.sample.value, _LEAST_FURFURAL_PPM)))
        return math.log(self.sample.value)

    def as_reading(self, scaled: Floats) -> Floats:
        """Take values from the scale of the errors back to the reading's own unit."""
        return furfural_from_dp(scaled) if self.quantity == "furfural_ppm" else np.exp(scaled)

    @property
    def temperature_c(self) -> float:
        """A water sample that has no temperature is predicted at the usual one."""
        return self.usual_c if self.sample.temperature_c is None else self.sample.temperature_c


def furfural_from_dp(mean_dp: Floats) -> Floats:
    """The ppm of furfural in the oil around kraft paper of this mean DP, which inverts `dp_from_furfural`."""
    at_1_ppm, at_10_ppm = dp_from_furfural(1.0), dp_from_furfural(10.0)
    return 10.0 ** ((at_1_ppm - mean_dp) / (at_1_ppm - at_10_ppm))


def water_reading(water: Evidence, model: Model, barrier_pct: Array, background_ppm: Array) -> Array:
    """The ppm that a water test reads where the barriers hold this water. The oil's own part stops at saturation."""
    temperature = water.temperature_c
    log_ppm = log_solubility(temperature, model.water) + _LOG_SATURATIONS
    resting = resting_moisture(model.isotherm, np.exp(log_ppm), temperature, model.water)
    log_paper = np.log(barrier_pct) - _LAG_PER_K * (temperature - water.usual_c)
    return np.asarray(np.exp(np.interp(log_paper, np.log(resting), log_ppm)) + background_ppm)


def barrier_water(water: Evidence, model: Model, reading_ppm: float, background_ppm: float) -> float:
    """The % of water in the barriers that this reading stands for, which is the inverse of `water_reading`."""
    ppm = max(reading_ppm - background_ppm, 1e-9)
    resting = resting_moisture(model.isotherm, ppm, water.temperature_c, model.water)
    return float(resting) * math.exp(_LAG_PER_K * (water.temperature_c - water.usual_c))


def is_upgraded(aging: Mapping[str, Any]) -> bool:
    """Whether the keys of `[aging]` describe thermally upgraded paper, which the IEEE guide's law is for."""
    return bool(aging.get("paper") == "upgraded" or aging["law"] == "ieee")


class FurfuralFall(NamedTuple):
    """A reading so far below the earlier ones that the oil must have been treated."""

    sample: Sample
    from_ppm: float


class Interpretation(NamedTuple):
    """What a unit's samples say, in order of time."""

    evidence: list[Evidence]
    falls: list[FurfuralFall]
    next_test: list[Evidence]
    """The water and the furfural of an oil test that would be taken today. They are only predicted."""


def interpret(
    samples: Sequence[Sample], scenario: Scenario, model: Model, oil_changes: Sequence[float], today: float
) -> Interpretation:
    """Decide how each of the samples counts. They are in order of time, and `scenario` has its `[life]` table."""
    life = resolved(scenario.life)
    errors = sample_errors(life)
    temperatures = [sample.temperature_c for sample in samples if sample.temperature_c is not None]
    usual_c = statistics.fmean(temperatures or [_USUAL_SAMPLE_C])
    unfollowed = _unfollowed(scenario)
    followed = [each for each in samples if each.quantity not in unfollowed]
    held_out = _held_out(followed, life.hold_out)
    furfural = [each for each in followed if each.quantity == "furfural_ppm" and each not in held_out]
    falls = _furfural_falls(furfural, oil_changes)

    def evidence_of(sample: Sample) -> Evidence:
        side, why = _SIDES[sample.relation], "" if sample.relation == "=" else "beyond the laboratory's limit"
        plain = Evidence(
            sample, errors[sample.quantity], side, why, held_out=sample in held_out, usual_c=usual_c
        )
        if sample.quantity in unfollowed:
            return replace(plain, side=None, why=unfollowed[sample.quantity], is_predicted=False)
        if sample.quantity == "water_ppm" and not model.water_moves:
            return replace(plain, side=None, why="the moisture is fixed")
        if _lacks_temperature(sample):
            return replace(plain, side=None, why="it has no oil temperature")
        if sample.quantity == "furfural_ppm":
            return _furfural(plain, _why_furfural_is_low(sample, scenario, oil_changes, falls))
        return replace(plain, cells=_cells(sample, scenario, model)) if sample.quantity == "dp" else plain

    next_test = [
        replace(evidence_of(Sample("", today, quantity, 1.0)), held_out=True)
        for quantity in ("water_ppm", "furfural_ppm")
    ]
    return Interpretation(
        [evidence_of(sample) for sample in samples], falls, [test for test in next_test if test.is_predicted]
    )


def _unfollowed(scenario: Scenario) -> dict[str, str]:
    """The quantities that the model cannot predict for this unit, each with the reason."""
    if scenario.thermal.model == "dry":
        return dict.fromkeys(("water_ppm", "furfural_ppm", "paper_pct"), "a dry-type unit has no oil")
    return {} if scenario.transformer.has_mineral_oil else {"furfural_ppm": "the liquid is not mineral oil"}


def _lacks_temperature(sample: Sample) -> bool:
    return sample.quantity == "water_ppm" and sample.temperature_c is None


def _held_out(samples: Sequence[Sample], which: str | None) -> set[Sample]:
    """The last of a quantity takes any repeats of that day with it, since they would give it away."""
    usable = [each for each in samples if not _lacks_temperature(each)]
    if which == "last":
        last = {sample.quantity: day_text(sample.year) for sample in usable}
        return {sample for sample in usable if day_text(sample.year) == last[sample.quantity]}
    return set(usable) if which == "all" else set()


def _furfural_falls(readings: Sequence[Sample], oil_changes: Sequence[float]) -> list[FurfuralFall]:
    """Each reading is held against the median of up to three before it, since the last oil change or fall."""
    falls: list[FurfuralFall] = []
    for reading in readings:
        changed = max((year for year in oil_changes if year < reading.year), default=-math.inf)
        fell = falls[-1].sample.year if falls else -math.inf
        earlier = [each for each in readings if changed < each.year < reading.year and each.year >= fell][-3:]
        before = statistics.median([0.0 if each.relation == "<" else each.value for each in earlier] or [0.0])
        if before >= _FALL_FROM_PPM and reading.value < _FALL_SHARE * before and reading.relation != ">":
            falls.append(FurfuralFall(reading, before))
    return falls


def _why_furfural_is_low(
    sample: Sample, scenario: Scenario, oil_changes: Sequence[float], falls: Sequence[FurfuralFall]
) -> str:
    """The reason why the oil holds less furfural than the paper's DP would give, if there is one."""
    if is_upgraded(vars(scenario.aging)):
        return "upgraded paper makes little furfural"
    if any(0 < sample.year - change <= _YEARS_AFTER_OIL_CHANGE for change in oil_changes):
        return f"within {_YEARS_AFTER_OIL_CHANGE} years of an oil change"
    if any(0 <= sample.year - fall.sample.year <= _YEARS_AFTER_OIL_CHANGE for fall in falls):
        return f"within {_YEARS_AFTER_OIL_CHANGE} years of a fall in furfural"
    return ""


def _furfural(plain: Evidence, why_low: str) -> Evidence:
    """Furfural that reads low bounds the DP from above, so it says nothing if it is below a limit as well."""
    side, why = -resolved(plain.side), plain.why
    if side == EXACT and plain.sample.value < _LEAST_FURFURAL_PPM:
        side, why = AT_LEAST, "too little to tell from new paper"
    if not why_low:
        return replace(plain, side=side, why=why)
    if side == AT_LEAST:
        return replace(plain, side=None, why=f"{why}, and {why_low}")
    return replace(plain, side=AT_MOST, why=why_low)


def _cells(sample: Sample, scenario: Scenario, model: Model) -> tuple[int, ...]:
    names = winding_names(scenario)
    cells = np.arange(model.winding_count * model.layers).reshape(-1, model.layers)
    if sample.winding is not None:
        found = [index for index, name in enumerate(names) if name.casefold() == sample.winding.casefold()]
        if not found:
            known = f"The windings are {', '.join(names)}." if names else "The scenario has no [[windings]]."
            raise complaint(
                scenario, f'{sample.source}: there is no winding "{sample.winding}". {known}', "life.samples"
            )
        cells = cells[found]
    if sample.layer is not None:
        if sample.layer > model.layers:
            text = f"{sample.source}: there is no layer {sample.layer}, since transformer.layers is {model.layers}."
            raise complaint(scenario, text, "life.samples")
        cells = cells[:, sample.layer - 1]
    return tuple(cells.ravel().tolist())
