"""One measurement of a unit's oil or paper, from a laboratory's table or from the scenario."""

from dataclasses import dataclass
from typing import Any, Literal

from layered.equations.moisture import oil_moisture_at
from layered.errors import InputError
from layered.scenario.life import MEASURED, ListedSample
from layered.scenario.schema import Scenario, origin, resolved
from layered.studies.life.timeline import day_text, year_of

Relation = Literal["=", "<", ">"]
_WORDS = {
    "water_ppm": "water {} ppm",
    "furfural_ppm": "furfural {} ppm",
    "dp": "DP {}",
    "paper_pct": "{} % water in the paper",
}


@dataclass(frozen=True)
class Sample:
    """One reading, at a decimal year."""

    source: str
    """Messages name it by this, such as `tests.csv, row 4`."""
    year: float
    quantity: str
    """This is `water_ppm`, `furfural_ppm`, `dp`, or `paper_pct` for the mean water of all the cellulose."""
    value: float
    relation: Relation = "="
    """A value below a detection limit has `<`."""
    temperature_c: float | None = None
    winding: str | None = None
    layer: int | None = None
    in_ppb: bool = False
    """Whether the laboratory reported the furfural in ppb. `value` is in ppm all the same."""

    @property
    def reading(self) -> str:
        text = _WORDS[self.quantity].format(f"{self.relation.strip('=')}{self.value:.4g}")
        if self.temperature_c is not None:
            text += f" at {self.temperature_c:.3g} °C"
        place = " ".join(filter(None, [self.winding, f"layer {self.layer}" if self.layer else ""]))
        return f"{text} in {place}" if place else text

    def __str__(self) -> str:
        return f"{self.reading} on {day_text(self.year)} ({self.source})"


def measured(
    source: str, year: float, quantity: str, value: float, relation: Relation, **about: Any
) -> Sample:
    """Check a reading, and keep what bears on it of `temperature_c`, `winding`, `layer` and `in_ppb`."""
    low, high = MEASURED[quantity]
    if not low <= value <= high:
        raise InputError(
            f"{source}: {quantity} is {value:g}, and must be from {low:g} to {high:g}.",
            key="life.samples",
            advice='Check its unit. Write a value below the detection limit as a bound, such as "<0.01".',
        )
    kept = {"water_ppm": ("temperature_c",), "furfural_ppm": ("in_ppb",), "dp": ("winding", "layer")}[
        quantity
    ]
    return Sample(
        source, year, quantity, value, relation, **{key: about[key] for key in kept if key in about}
    )


def listed_samples(listed: tuple[ListedSample, ...]) -> list[Sample]:
    samples = []
    for index, row in enumerate(listed):
        about = row.model_dump(include={"temperature_c", "winding", "layer"})
        for quantity in MEASURED:
            if (value := getattr(row, quantity)) is not None:
                relation: Relation = "=" if not isinstance(value, str) else "<" if value[0] == "<" else ">"
                number = float(str(value).lstrip("<>"))
                samples.append(
                    measured(f"life.samples.{index}", year_of(row.date), quantity, number, relation, **about)
                )
    return samples


def starting_values(scenario: Scenario, year: float) -> list[Sample]:
    """A starting water or DP that the user gave describes the record's start. Of a list of DPs, the lowest counts."""
    moisture, given, samples = scenario.moisture, origin(scenario).given, []
    if moisture.model != "fixed" and "initial_paper_pct" in given.get("moisture", {}):
        values = _each(resolved(moisture.initial_paper_pct))
        samples.append(Sample("moisture.initial_paper_pct", year, "paper_pct", sum(values) / len(values)))
    if moisture.model != "fixed" and (ppm := moisture.initial_oil_ppm) is not None:
        warmth = resolved(moisture.sample_temperature_c)
        ppm = float(oil_moisture_at(ppm, warmth)) if moisture.sample_referred_to_20_c else ppm
        samples.append(Sample("moisture.initial_oil_ppm", year, "water_ppm", ppm, temperature_c=warmth))
    windings = scenario.windings or ()
    if "initial_dp" in given.get("aging", {}):
        samples.append(Sample("aging.initial_dp", year, "dp", min(_each(scenario.aging.initial_dp))))
    for index, winding in enumerate(windings):
        if winding.initial_dp is not None:
            lowest = min(_each(winding.initial_dp))
            samples.append(Sample(f"windings.{index}.initial_dp", year, "dp", lowest, winding=winding.name))
    return samples


def _each(value: float | tuple[float, ...]) -> tuple[float, ...]:
    return value if isinstance(value, tuple) else (value,)
