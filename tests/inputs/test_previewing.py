"""What a form is told about a file, and that its keys change the choices."""

import pytest

from layered.previewing import preview
from tests.inputs.samples import epoch, workbook


@pytest.fixture
def shown(tmp_path):
    def shown(key, content, **keys):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        found = preview(key, {"file": "file", **keys}, tmp_path)
        return found, {choice.key: choice for choice in found.choices}

    return shown


def test_a_series(shown):
    text = "time,a (kW),b (MW)\n2025-01-01 00:00,900,1\n2025-01-01 01:00,800,2\n"
    found, choices = shown("operation.load", text)
    assert (found.problem.key, found.rows[0]) == ("column", ["2025-01-01 00:00", "900", "1"])
    assert (choices["time_column"].chosen, choices["column"].chosen) == ("time", "")
    found, choices = shown("operation.load", text, column=choices["column"].options[1], power_factor=0.9)
    assert (found.problem, choices["unit"].chosen) == (None, "kW")
    assert found.curves["kW"][1] == pytest.approx([900, 800])
    assert found.curves["kW"][0][0] == epoch(2025, 1, 1)


def test_a_temperature_in_its_own_unit(shown):
    found, _ = shown("operation.top_oil", "time,Oil (°F)\n2025-01-01 00:00,122\n2025-01-01 01:00,140\n")
    assert found.curves["°F"][1] == pytest.approx([122, 140])


def test_samples(shown):
    text = "Unit,Date,2-FAL\nT1,2020-01-13,900\nT2,2021-01-13,100\n"
    found, choices = shown("life.samples", text)
    assert found.problem and choices["columns.furfural_ppm"].chosen == "2-FAL"
    assert choices["units.furfural_ppm"][1:] == ("", ["ppm", "ppb"])
    found, choices = shown("life.samples", text, units={"furfural_ppm": "ppb"}, where={"Unit": "T1"})
    assert found.curves["Furfural (ppm)"][1] == pytest.approx([0.9])
    assert found.curves["Furfural (ppm)"][0] == pytest.approx([epoch(2020, 1, 13)], abs=1)
    assert choices["where.Unit"][1:] == ("T1", ["T1", "T2"])


def test_a_register_among_several_sheets(shown):
    rows = [["Asset ID", "kVA", "Made"], ["T1", 630, 1990], ["T2", 400, 1995]]
    book = workbook("xlsx", North=rows, South=rows)
    found, choices = shown("fleet.table", book)
    assert found.problem and choices["sheet"].options == ["North", "South"]
    found, choices = shown("fleet.table", book, sheet="South")
    keys = "columns.name", "columns.commissioned", "units.rated_power_mva"
    assert (found.problem, [choices[key].chosen for key in keys]) == (None, ["Asset ID", "Made", "kVA"])
