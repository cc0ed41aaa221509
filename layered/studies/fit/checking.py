"""What `check` says of a scenario with a `[fit]` table."""

from layered.inputs.clock import span_text, stamp
from layered.inputs.sources import Sources
from layered.outputs.provenance import unit_name
from layered.outputs.summary import CheckedStudy, Table
from layered.scenario.fit import SENSORS
from layered.scenario.schema import Scenario, resolved
from layered.studies.fit.load_tests import read_tests
from layered.studies.fit.sensors import cases_of, inputs_of, place_sensors, read_records
from layered.studies.fit.study import record_notes, unit_to_fit


def check_study(scenario: Scenario, sources: Sources) -> CheckedStudy:
    """Read the reports and the records as a fit would, and list the stretches of a broken record."""
    settings = resolved(scenario.fit)
    records = read_records(scenario, sources) if settings.names_records else {}
    unit = unit_to_fit(scenario, records)
    if settings.heat_run:
        read_tests(unit, settings.heat_run)
    if not records:
        return CheckedStudy()
    if not settings.heat_run:  # which may add the windings that the probes name
        place_sensors(unit, settings, records)
    shown = {
        f"fit.{name}" if name in SENSORS else f"probe {name}": record for name, record in records.items()
    }
    inputs = inputs_of(sources, records)
    if len(cases := cases_of(unit, inputs) if inputs.records(unit) else []) < 2:
        return CheckedStudy(records=shown)
    rows = [
        [stamp(case.series.edges[0]), stamp(case.series.edges[-1]), span_text(case.series.hours.sum())]
        for case in cases
    ]
    return CheckedStudy(
        f"{unit_name(scenario)} is ready to fit, to a record in {len(cases):,} separate stretches.",
        tables=[Table("Stretches", ["From", "To", "Length"], rows, None, (0, 1))],
        notes=record_notes(cases),
        records=inputs.records(unit) | shown,
    )
