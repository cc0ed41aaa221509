"""Asset registers as they come. All values are invented."""

import hashlib

import pytest

import layered
from layered.errors import InputError
from layered.studies.fleet.register import read_fleet
from tests.inputs.samples import PACKINGS, advised, said, workbook
from tests.studies.life_support import in_service
from tests.support import daily_frame, steps, unit

TEXT = "name,rated_power_mva,oil_mass_kg\nSüd 1,6.3,4000\nT2,40,12500.5\n"
CELLS = [["name", "rated_power_mva", "oil_mass_kg"], ["Süd 1", 6.3, 4000], ["T2", 40, 12500.5]]
IN_SERVICE = {"life": {}, "operation.start": "2025-01-01"}


@pytest.fixture
def read(tmp_path):
    def read(content, settings=None):
        (tmp_path / "units.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_fleet(layered.load(unit({"fleet.table": tmp_path / "units.csv"}), settings))

    return read


def given(table, row=0):
    """What a row sets, by the last part of each key."""
    assert not table.entries[row].fault
    found = {key.rpartition(".")[2]: value for key, value in table.entries[row].overrides.items()}
    return {key: value for key, value in found.items() if key != "name"}


FORMS = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "utf-16 with tabs": TEXT.replace(",", "\t").encode("utf-16"),
    "code page": TEXT.encode("cp1252"),
    "combining accent": TEXT.replace("ü", "u\u0308"),
    "european": "name;rated_power_mva;oil_mass_kg\r\nSüd 1;6,3;4.000\r\nT2;40;12.500,5\r\n",
    "padded": TEXT.replace(",", " , ").replace("\n", ",,\n\n"),
    "titles and footers": f"Transformer register, north\n\n{TEXT}Total,46.3,16500.5\nExported by the register\n",
    "row of units": "Name,Rating,Oil weight\n,kVA,t\nSüd 1,6300,4\nT2,40000,12.5005\n",
    "column of units": "Asset ID,Rating,Unit,Oil (kg)\nSüd 1,6300,kVA,4000\nT2,40,MVA,12500.5\n",
    "thousands": 'Transformer,kVA,Oil mass (kg)\nSüd 1,"6,300","4,000"\nT2,"40,000","12,500.5"\n',
    "gzip": PACKINGS["gzip"](TEXT.encode()),
    **{form: workbook(form, Fleet=CELLS) for form in ("xlsx", "xls", "ods")},
}


@pytest.mark.parametrize("form", FORMS)
def test_a_register_reads_as_its_clean_twin(read, form):
    table = read(FORMS[form])
    assert [(entry.name, given(table, row)) for row, entry in enumerate(table.entries)] == [
        (name, {"rated_power_mva": power, "oil_mass_kg": mass}) for name, power, mass in CELLS[1:]
    ]


def test_what_was_skipped_or_guessed_is_told(read):
    table = read(FORMS["titles and footers"])
    assert "row 6" in said(table, "warning")
    assert list(table.digests.values()) == [hashlib.sha256(FORMS["titles and footers"].encode()).hexdigest()]
    assert "cp1252" in said(read(FORMS["code page"]), "assumption")
    assert not read(FORMS["code page"], {"fleet.table.encoding": "cp1252"}).notes


@pytest.mark.parametrize(
    "lines",
    [
        "Asset ID;Year built;Cooling type;Capacity (MVA);Copper losses (kW);Iron losses (W);Breathing;Paper type\n"
        "A;1989;OA/FA;12/18;92;14000;Rubber bag;TUP",
        "equipnum;year_mfg;cooling;mva_ratings;fullloadlosskw;noloadlosskw;oilpres;paper\n"
        "A;1989;ONAN-ONAF;12/18;92;14;CONSERVATOR/DIAPHRAGM;Thermally upgraded kraft",
        "Código;Año de fabricación;Refrigeración;Potencia (MVA);Pérdidas en carga (kW);Pérdidas en vacío (kW);"
        "Sistema de preservación;Tipo de papel\nA;1989;ONAN / ONAF;12-18;92;14;Con membrana;Termoestabilizado",
        "Nom;Année de mise en service;Refroidissement;Puissance assignée (kVA);Pertes en charge (kW);"
        "Pertes à vide (kW);Respiration;Papier\nA;1989;ONAF/ONAN;12000/18000;92;14;Membrane;Stabilisé",
        "Trafo-Nr.;Baujahr;Kühlart;Bemessungsleistung [MVA];Kurzschlussverluste [kW];Leerlaufverluste [kW];"
        "Luftabschluss;Papierart\nA;1989;ONAN/ONAF;12 / 18;92;14;Gummisack;thermostabilisiert",
        "Equipamento;Ano de fabricação;Resfriamento;Potência nominal (MVA);Perdas em carga (kW);Perdas a vazio (kW);"
        "Preservação do óleo;Papel\nA;1989;ONAN/ONAF1;12/18;92;14;Bolsa de borracha;termoestabilizado",
        "Name;Built;Cooling;Rating (MVA);;Losses (kW);;Preservation;Paper\n;;;ONAN;ONAF;Load;No-load;;\n"
        "A;1989;ONAN/ONAF;12;18;92;14;air cell;upgraded",
    ],
)
def test_headers_and_values_in_five_languages(read, lines):
    table = read(lines, IN_SERVICE)
    assert given(table) == {
        **{"commissioned": 1989, "cooling": "ONAN/ONAF", "natural_rating_mva": 12, "rated_power_mva": 18},
        **{"load_loss_kw": 92, "no_load_loss_kw": 14, "preservation": "membrane", "paper": "upgraded"},
    }
    assert table.entries[0].name == "A" and not table.notes


@pytest.mark.parametrize(
    ("header", "cell", "expected"),
    [
        ("No-load loss [W]", "4500", {"no_load_loss_kw": 4.5}),
        ("No-load loss（W）", "4500", {"no_load_loss_kw": 4.5}),
        ("Load losses in MW", "0.04", {"load_loss_kw": 40}),
        ("Load loss at 75 °C (kW)", "40", {"load_loss_kw": 40}),
        ("rated_power_kva", "6300", {"rated_power_mva": 6.3}),
        ("Rated power (MVA)", "630 kVA", {"rated_power_mva": 0.63}),
        ("Size", "630 kVA", {"rated_power_mva": 0.63}),
        ("Size", "large", {"size": "large"}),
        ("Rating (kVA)", "1,250", {"rated_power_mva": 1.25}),
        ("Rating (MVA)", "40/40/13", {"rated_power_mva": 40}),
        ("Rating (MVA)", "n/a", {}),
        ("Top-oil rise (°C)", "50", {"top_oil_rise_k": 50}),
        ("Top-oil rise (°F)", "90", {"top_oil_rise_k": 50}),
        ("Ambient (°F)", "50", {"ambient": 10}),
        ("Oil time constant (h)", "2.5", {"oil_time_constant_min": 150}),
        ("Load (%)", "80", {"load": 0.8}),
        ("Enclosure", "none", {"enclosure": "none"}),
        ("Cooling", "FOA", {"cooling": "OFAF"}),
        ("Cooling", "OA/FA/FOA", {"cooling": "ONAN/ONAF/OFAF"}),
        ("Cooling", "Dry type", {"cooling": "AN"}),
        ("Preservation", "Nitrogen blanket", {"preservation": "sealed"}),
        ("Preservation", "Conservator without bag", {"preservation": "free_breathing"}),
        ("Preservation", "free_breathing", {"preservation": "free_breathing"}),
        ("Paper", "Non-upgraded", {"paper": "kraft"}),
        ("Thermally upgraded", "Yes", {"paper": "upgraded"}),
        ("Thermally upgraded", "No", {"paper": "kraft"}),
        ("Pertes dues à la charge (kW)", "40", {"load_loss_kw": 40}),
        ("Commissioned", "17.05.62", {"commissioned": "1962-05-17"}),
        ("Date installed", "5/17/1989", {"commissioned": "1989-05-17"}),
        ("Date installed", "32645", {"commissioned": "1989-05-17"}),
        ("In service", "May 1989", {"commissioned": "1989-05-15"}),
        ("Energised", "1989", {"commissioned": 1989}),
    ],
)
def test_a_cell(read, header, cell, expected):
    table = read(f"Name;{header}\nA;{cell}\n", IN_SERVICE)
    assert given(table) == expected
    assert not said(table, "warning")


def test_idle_columns_are_carried_without_a_warning(read):
    idle = {
        "Model": "QX-16",
        "Substation": "North",
        "Maker": "Acme",
        "Voltage (kV)": "69/13.8",
        "Type": "Auto",
    }
    table = read(f"Name,{','.join(idle)},Empty\nA,{','.join(idle.values())},\n")
    assert (table.entries[0].carried, table.entries[0].site, table.notes) == (idle, "North", [])


def test_other_apparatus_and_retired_units_are_left_out(read):
    table = read("equipnum,apprtype,Status\n1,LTC,\n1,XFMR,\n2,OCB TANK 1,\n3,XFMR,Scrapped\n4,GSU,Spare\n")
    assert [entry.name for entry in table.entries] == ["1", "4"]
    assert [note.topic for note in table.notes] == ["rows left out"] * 2


def test_a_failed_unit_is_left_out_but_not_one_in_a_bad_state(read):
    table = read("Plant No.,Status\nA,Bad\nB,Failed\n")
    assert [entry.name for entry in table.entries] == ["A"]
    assert [note.topic for note in table.notes] == ["verdicts", "rows left out"]


def test_an_address_is_no_apparatus(read):
    assert len(read("Name,Location\nA,Main Street\nB,Cable Street\n").entries) == 2
    assert len(read("Name,HV entry\nA,Top\nB,Cable\n").entries) == 2


def test_names_from_several_columns_and_rows_by_where(read):
    settings = {"fleet.table.columns.name": ["Site", "Unit"], "fleet.table.where.Area": ["N", "E"]}
    table = read("Site,Unit,Area\nHill,T1,N\nDale,T1,E\nFen,T1,S\n", settings)
    assert [entry.name for entry in table.entries] == ["Hill T1", "Dale T1"]


@pytest.mark.parametrize(
    ("text", "mended"),
    [
        ("Bay,Cooling\nA,ONAN", {"cooling": "ONAN"}),
        ("name,Oil mass (l)\nA,1", {"oil_mass_kg": 1}),
        ("name,Rated power (MW)\nA,1", {"rated_power_mva": 1e-6}),
        ("name,Load loss\nA,4000", {"load_loss_kw": 4}),
        ("name,load_loss_kw (W)\nA,1", {"load_loss_kw": 1}),
        ("name,Load loss (kW)\n,W\nA,1", {"load_loss_kw": 1}),
        ("name,Load loss (W),load_loss_kw\nA,1000,2", {"load_loss_kw": 1}),
        ("name,rated_power_mv\nA,1 MVA", {"rated_power_mva": 1}),
        ("name,commissioned\nA,01/02/1990", {"commissioned": "1990-02-01"}),
        ("name,windings.gradient_k\nA,17", {"gradient_k": 17}),
        ("name,customers.farm\nA,1", {}),
        ("name,ev.runs\nA,1", {}),
        ("name,Tank,Cooling\nA,North,ONAN\nA,South,ONAF", {"cooling": "ONAN"}),
    ],
)
def test_a_refusals_advice_mends_it(read, text, mended):
    with pytest.raises(InputError) as refusal:
        read(text, IN_SERVICE)
    assert given(read(text, IN_SERVICE | advised(str(refusal.value)))) == mended


@pytest.mark.parametrize(
    ("header", "cell", "mended"),
    [
        ("Cooling", "ONAN/OFWF", {"cooling": "ONAN"}),
        ("Preservation", "Conservator", {"preservation": "membrane"}),
        ("Commissioned", "long ago", {"commissioned": "1989-05-17"}),
        ("Rating (MVA)", "many", {}),
        ("Rating (MVA)", "1,250", {"rated_power_mva": 1250}),
    ],
)
def test_a_bad_rows_advice_mends_it(read, header, cell, mended):
    text = f"Name;{header}\nA;{cell}\nB;\n"
    bad, good = read(text, IN_SERVICE).entries
    assert "row 2" in bad.fault and not good.fault
    assert given(read(text, IN_SERVICE | advised(bad.fault))) == mended


@pytest.mark.parametrize(
    ("header", "cell", "mended"),
    [
        ("Cooling as found", "OFAF", {"cooling": "OFAF"}),
        ("Sr [kVA]", "630", {"rated_power_mva": 0.63}),
        ("Rating", "5", {"rated_power_mva": 5e-6}),
        ("Total losses (kW)", "50", {"load_loss_kw": 50}),
        ("Breathing", "Type B", {"preservation": "membrane"}),
    ],
)
def test_an_unread_column_that_matters_is_named_with_its_key(read, header, cell, mended):
    table = read(text := f"Name,{header}\nA,{cell}\n")
    (note,) = table.notes
    assert (note.kind, given(table)) == ("warning", {}) and header in note.text
    assert given(read(text, advised(note.text))) == mended


def test_cells_that_may_have_slipped_are_never_read(read):
    with pytest.raises(InputError, match="row 2"):
        read("name,rated_power_mva\nT1,6,3\n")
    table = read("name,rated_power_mva\nT1,6,3\nT2,5\n")
    assert [entry.name for entry in table.entries] == ["T2"] and "row 2" in said(table, "warning")


def test_the_first_unit_may_be_called_like_a_unit_of_measure(read):
    assert [entry.name for entry in read("name,load_file\nA,north.csv\nB,south.csv\n").entries] == ["A", "B"]


@pytest.mark.parametrize("shared", ["number", "steps", "file in MW", "data"])
def test_a_peak_load_scales_the_shared_profile(tmp_path, shared):
    frame = daily_frame(days=1)[["load"]]
    (frame * 30).rename(columns={"load": "P (MW)"}).to_csv(tmp_path / "in.csv", index_label="time")
    (tmp_path / "units.csv").write_text(
        "Name,Rating (MVA),Peak load\nsmall,0.5,400 kVA\nlarge,40,36 MVA\nshare,10,70 %\nactive,10,5 MW\n"
    )
    loads = {
        "steps": steps((720, 0.2), (720, 0.5)),
        "file in MW": {"file": tmp_path / "in.csv", "power_factor": 0.8},
    }
    scenario = unit({"fleet.table": tmp_path / "units.csv", "operation.load": loads.get(shared, 0.3)})
    result = layered.fleet(scenario, frame if shared == "data" else None, workers=1)
    active = 0.625 if shared == "file in MW" else 0.5
    assert result["peak_load"].values.ravel() == pytest.approx([0.8, 0.9, 0.7, active])


def test_a_column_of_paper_stops_no_unit_whose_law_has_no_use_for_it(tmp_path):
    (tmp_path / "units.csv").write_text("Name,Paper type\na,Kraft\nb,TUP\n")
    result = layered.fleet(unit({"fleet.table": tmp_path / "units.csv"}), workers=1)
    assert not result["not_run"].any()
    assert ["aging.law" in text for text in result["assumed"].values] == [False, True]


def test_samples_that_go_by_another_column_of_the_register(tmp_path):
    (tmp_path / "units.csv").write_text("Code,Serial,Built\nT1,S-77,1990\n")
    (tmp_path / "tests.csv").write_text("Serial,Date,DP\nS-77,2020-01-13,500\n")
    keys = {"fleet.table": tmp_path / "units.csv", "life.samples.file": tmp_path / "tests.csv"}
    with pytest.raises(InputError) as refusal:
        layered.check(in_service(keys))
    assert not layered.check(in_service(keys | advised(refusal.value.advice))).facts["not_run"]
