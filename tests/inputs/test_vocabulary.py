"""The vocabulary, and the keys that series and measured laws share with other tables."""

import numpy as np
import pytest

import layered
from layered.errors import InputError
from layered.inputs.files import vocabulary
from tests.inputs.samples import advised, hourly, workbook


def test_every_term_that_a_meaning_uses_has_a_spelling():
    spelled = set().union(*vocabulary._TERMS.values())
    for group in (*vocabulary.COLUMNS.values(), *vocabulary.VALUES.values()):
        for meaning in group.values():
            assert meaning.beside.union(meaning.never, *meaning.patterns, *meaning.hints) <= spelled, (
                meaning.name
            )


@pytest.mark.parametrize(
    "header",
    [
        "Fecha;Tensión;Carga;Temperatura ambiente;Temperatura del aceite",
        "Horodatage;Fréquence;Charge;Température extérieure;Température huile",
        "Zeit;Spannung;Auslastung;Lufttemperatur;Öltemperatur",
        "Data;Tensão;Carregamento;Temperatura do ar;Temperatura do óleo",
    ],
)
def test_a_series_headers_in_other_languages(read, header):
    lines = [header, "13.03.2024 22:00;11;0,5;20;60", "13.03.2024 23:00;11;0,6;21;61"]
    assert [read(lines, quantity).values[0] for quantity in ("load", "ambient", "oil_temperature")] == [
        0.5,
        20,
        60,
    ]


def test_a_series_takes_the_keys_of_a_table(read):
    lines = hourly("Meter,a,b", ["M1,9,0.5", "M2,9,OFF", "M2,9,7?", "M2,9,0.7", "M3,9,0.9"])
    keys = {"columns": {"load": "b"}, "values": {"load": {"off": 0}}, "missing_values": ["7?"]}
    record = read(lines, where={"Meter": ["M1", "M2"]}, **keys)
    np.testing.assert_array_equal(record.values, [0.5, 0, np.nan, 0.7])
    assert not [note for note in record.notes if "7?" in note.text]


def test_a_series_over_several_sheets(read):
    sheets = {
        day: [["time", "load"], *([f"2024-03-{day} {at}:00", int(day) / 20] for at in (0, 12))]
        for day in ("13", "14")
    }
    assert read(workbook("xlsx", **sheets), sheet=["13", "14"]).values.tolist() == [0.65, 0.65, 0.7, 0.7]


def resting(tmp_path, text, **keys):
    (path := tmp_path / "sorption.csv").write_text(text, encoding="utf-8")
    return layered.physics.resting_moisture([40, 60], [0.02, 0.1], isotherm={"file": path, **keys})


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("Temperatura;Humedad relativa (%);Agua en el papel\n40;2;1\n40;10;3\n60;2;0,5\n60;10;2", {}),
        ("Saturation,40 °C,60 °C\n0.02,1,0.5\n0.05,n/a,n/a\n0.1,3,2", {}),
        (
            "Board,T,x,y\nA,104,2,1\nA,104,10,3\nA,140,2,0.5\nA,140,10,2\nB,104,2,9",
            {
                "columns": {"temperature_c": "T", "saturation": "x", "paper_pct": "y"},
                "units": {"temperature_c": "°F", "saturation": "%"},
                "where": {"Board": "A"},
            },
        ),
    ],
)
def test_a_measured_law(tmp_path, text, keys):
    assert resting(tmp_path, text, **keys) == pytest.approx([1, 2])


def test_the_advice_for_a_grid_with_a_blank_corner_mends_it(tmp_path):
    text = ",0.02,0.1\n40,1,3\n60,0.5,2"
    with pytest.raises(InputError) as refusal:
        resting(tmp_path, text)
    ((key, header),) = advised(str(refusal.value)).items()
    assert resting(tmp_path, text, columns={key.rpartition(".")[2]: header}) == pytest.approx([1, 2])
