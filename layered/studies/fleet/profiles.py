"""A unit's load from its customers: their number in each class times that class's profile (Gao 2016, section 3.1)."""

from dataclasses import replace

import numpy as np

from layered.errors import InputError
from layered.inputs.gaps import repair
from layered.inputs.record import Nameplate, Record
from layered.inputs.series import holding
from layered.inputs.sources import Sources
from layered.scenario.schema import Scenario, complaint, origin, resolved


class ClassProfiles:
    """One customer's load in each class, in MVA and with its gaps filled."""

    def __init__(self, scenario: Scenario, sources: Sources) -> None:
        settings = resolved(scenario.fleet)
        self._factor, self._records = settings.calibration_factor, dict[str, Record]()
        for name, spec in settings.class_profiles.items():
            record = sources.read("load", spec, Nameplate(power_mva=1.0), origin(scenario).folder)
            if dict(record.reading)["unit"] in ("pu", "%"):
                raise complaint(
                    scenario,
                    f'fleet.class_profiles.{name} must be the power of one customer. Set its unit, such as "kW".',
                )
            # Repaired as a share of its own peak, since a load far below the rating draws a warning.
            peak = float(np.nanmax(np.abs(record.values))) or 1.0
            whole = repair(replace(record, values=record.values / peak), record.times[0], record.end, spec)
            self._records[name] = replace(whole, values=whole.values * peak)

    def load(self, customers: dict[str, float], rated_mva: float | None) -> Record:
        """In per unit, over the time that the profiles share."""
        if rated_mva is None:
            raise InputError("transformer.rated_power_mva is needed to turn customers into load.")
        counts = {name: count for name, count in customers.items() if count} or customers
        records = [self._records[name] for name in counts]
        times, end = records[0].times, min(record.end for record in records)
        rows = [np.arange(times.size)] * len(records)
        if not all(np.array_equal(record.times, times) for record in records[1:]):
            times = np.unique(np.concatenate([record.times for record in records]))
            times = times[(times >= max(record.times[0] for record in records)) & (times < end)]
            rows = [holding(record.times, np.append(times, end)) for record in records]
        if not times.size or len({record.clock for record in records}) > 1:
            raise InputError(
                f"the profiles of {' and '.join(counts)} do not cover the same times on one clock."
            )
        each = np.array([record.values[taken] for record, taken in zip(records, rows, strict=True)])
        return replace(
            records[0],
            label="The load from class profiles",
            times=times,
            end=end,
            values=(np.array(list(counts.values()))[:, None] * each).sum(axis=0) * (self._factor / rated_mva),
            filled=np.any(
                [record.filled[taken] for record, taken in zip(records, rows, strict=True)], axis=0
            ),
            notes=tuple(note for record in records for note in record.notes),
        )
