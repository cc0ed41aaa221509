"""Laboratories' tables as they come. All values are invented."""

import pytest

import layered
from layered.errors import InputError
from layered.scenario.schema import origin
from layered.studies.life.laboratory import read_laboratory
from layered.studies.life.timeline import day_text
from tests.inputs.samples import advised, said, workbook
from tests.studies.life_support import in_service

TIDY = "date,water_ppm,temperature_c,furfural_ppm\n2005-03-24,,,<0.01\n2021-06-15,14,50,0.9\n"
READINGS = {
    ("2005-03-24", "furfural_ppm", "<", 0.01, None),
    ("2021-06-15", "water_ppm", "=", 14, 50),
    ("2021-06-15", "furfural_ppm", "=", 0.9, None),
}


def readings(laboratory, unit=""):
    return {
        (
            day_text(one.year),
            one.quantity,
            one.relation,
            round(one.value, 9),
            one.temperature_c and round(one.temperature_c, 9),
        )
        for one in laboratory.of(unit)
    }


@pytest.fixture
def read(tmp_path):
    """Reads tests.csv for the unit T1, or for a fleet with these names."""

    def read(content, settings=None, fleet=(), **keys):
        (tmp_path / "tests.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        scenario = in_service({"life.samples": {"file": str(tmp_path / "tests.csv"), **keys}})
        scenario = layered.load(scenario, settings)
        return read_laboratory(
            scenario.life.samples, origin(scenario).folder, fleet or ["T1"], alone=not fleet
        )

    return read


@pytest.mark.parametrize(
    "header",
    [
        "Sample Date;Moisture (mg/kg);Top oil temp;2-Furfuraldehyde [ppm]",
        "SAMPLEDATE;WATERCONTENT;FLUIDTEMPC;FURFURALPPM",
        "FECHA DE MUESTRA;Contenido de humedad (ASTM D1533, ppm);Temp. de muestra (°C);2-Furfuraldehido (FAL, ppm)",
        "Date de prélèvement;Teneur en eau (mg/kg);Température de l'huile;2-FAL (mg/kg)",
        "Probenahmedatum;Wassergehalt;Oeltemperatur;2FAL in mg/kg",
        "Data da coleta;Teor de água (ppm);Temperatura do óleo (ºC);Furfuraldeído (ppm)",
        "When;H2O (method B);T oil;Furans (ppm)",
    ],
)
def test_headers_in_five_languages(read, header):
    found = read(f"{header}\n24.03.2005;;;<0,01\n15.06.2021;14;50;0,9\n")
    assert readings(found) == READINGS
    assert not found.notes


FORMS = {
    "lookalikes": "Acme Oil Laboratory\n\nReport date;Sample date;2-FAL (µg/kg);5-HMF (µg/kg);H2O (mg/kg);"
    "Water sat. (%);Oil temp (°F);Ambient temp;Estimated DP;Humedad ambiente (%);moisture_remarks;H2 (ppm)\n"
    "01.07.2021;15.06.2021;900;12;14,0;8;122;70;440;60;2 ok;5\n01.04.2005;24.03.2005;< 10;3;n/a;;;;1000;;;\n",
    "row of units": "Sampled,Moisture,Temp,Furfural\n,ppm,°C,ppb\n2021-06-15,14,50,900\n2005-03-24,#DIV/0!,,<10\n",
    "several units": "Plant,Date,Water,Temp,2FAL\nT2,2021-06-15,30,41,2 ppm\nt1,2021-06-15,14,50,900 ppb\n"
    "T1,2005-03-24,,,ND\n",
    "date in three columns": "Day,Month,Year,water,temp,2FAL ppm\n24,3,2005,,,<0.01\n15,6,2021,14,50,0.9\n",
    "running numbers": "ID,date,water,temp,2FAL ppm,,\n1,2005-03-24,,,<0.01,,\n2,2021-06-15,14,50,0.9,,\n",
    "dates of several forms": TIDY.replace("2005-03-24", "3/24/2005").replace("2021-06-15", "44362"),
    "column for each date": "Unit T1\nTest,Units,Limit,24/03/2005,15/06/2021\nLab no.,,,7,8\nOil temp,°F,,,122\n"
    "Water,ppm,30,,14\nWater,%,,,9\n2-FAL,ppb,,<10,900\n",
    "row for each test": "Equipo,Fecha,Ensayo,Resultado,Unidad,Estado\nT1,2021-06-15,Agua,14,mg/kg,\n"
    "T2,2021-06-15,Agua,33,mg/kg,\nT1,2021-06-15,Agua,9,%,\nT1,2021-06-15,2-FAL,5,ppm,Anulado\n"
    "T1,2021-06-15,2-FAL,900,ppb,\nT1,,Temperatura del aceite,50,°C,\nT1,2005-03-24,2-FAL,<0.01,ppm,\n",
    "two rows of headers": "Date,Oil,,Furans (ppm),\n,Water,Temperature,2-FAL,5-HMF\n2005-03-24,,,<0.01,1\n"
    "2021-06-15,14,50,0.9,1\n",
    "workbook": workbook(
        "xlsx",
        Tests=[
            [],
            ["", "Date", "Water", "Temp", "2-FAL ppb"],
            ["", "2005-03-24", "", "", "<10"],
            ["", "2021-06-15", 14, 50, 900],
        ],
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(read, form):
    found = read(FORMS[form])
    assert readings(found) == READINGS
    assert not said(found, "warning")


def test_water_and_furfural_from_separate_files_or_sheets(read, tmp_path):
    water = [["Serie", "Fecha", "Agua", "Temp"], ["T1", "2021-06-15", 14, 50]]
    furans = [["Serie", "Fecha", "F1"], ["T1", "2005-03-24", "<10"], ["T1", "2021-06-15", 900]]
    keys = {"columns": {"furfural_ppm": "F1"}, "furfural_unit": "ppb"}
    assert readings(read(workbook("xlsx", A=water, B=furans), sheet=["A", "B"], **keys)) == READINGS
    (tmp_path / "tests2.csv").write_bytes(workbook("xlsx", B=furans))
    found = read(workbook("xlsx", A=water), file=str(tmp_path / "tests*.csv"), **keys)
    assert readings(found) == READINGS and len(found.digests) == 2


def with_column(header, own, other):
    """The tidy table, and a third row that is not this unit's main tank."""
    top, *rows = TIDY.splitlines()
    return "\n".join([f"{top},{header}", *(f"{row},{own}" for row in rows), f"2021-06-15,45,40,3,{other}"])


@pytest.mark.parametrize(
    ("header", "own", "other"),
    [
        ("apprtype", "XFMR", "LTC"),
        ("Compartment", "", "Diverter"),
        ("Punto de muestreo", "Cuba principal", "Válvula 3"),
        ("Type", "Transformer", "OLTC"),
        ("exclude", "0", "1"),
        ("Gültig", "ja", "nein"),
        ("Sample status", "Reviewed", "Rejected"),
        ("Test status", "Complete", "Failed"),
        ("QC", "Pass", "Fail"),
        ("Status", "Pass", "Cancelled"),
        ("IS_DELETED", "N", "Y"),
        ("Storniert", "", "ja"),
        ("Use", "Yes", "No"),
        ("Data quality", "Good", "Suspect"),
        ("Prüfobjekt", "Trafo", "Stufenschalter"),
        ("Location", "Main tank", "OLTC oil"),
        ("Description", "Main tank bottom", "OLTC diverter"),
    ],
)
def test_flagged_rows_and_other_apparatus_are_left_out_and_counted(read, header, own, other):
    found = read(with_column(header, own, other))
    assert readings(found) == READINGS
    assert [(note.kind, note.topic) for note in found.notes] == [("repair", "rows left out")]
    assert other in found.notes[0].text


@pytest.mark.parametrize(
    ("header", "own", "other"),
    [("Type", "Routine", "Retest"), ("Sample point", "Bottom", "Top"), ("Oil quality", "Good", "Bad")],
)
def test_a_remark_on_a_sample_does_not_leave_it_out(read, header, own, other):
    assert len(readings(read(with_column(header, own, other)))) == 5


@pytest.mark.parametrize(
    ("header", "own", "other"),
    [("Status", "OK", "Fail"), ("Test status", "Pass", "Fail"), ("Estado", "Bueno", "Malo")],
)
def test_what_may_be_a_verdict_on_the_oil_counts_until_the_scenario_says(read, header, own, other):
    found = read(text := with_column(header, own, other))
    (note,) = found.notes
    assert (len(readings(found)), note.kind) == (5, "warning")
    assert readings(read(text, advised(note.text))) == READINGS
    assert not read(text, columns={"status": ""}).notes


def test_the_scenario_overrules_flags_and_chooses_apparatus(read):
    assert len(readings(read(with_column("exclude", "", "x"), columns={"exclude": ""}))) == 5
    assert len(readings(read(with_column("Tank", "Main", "LTC"), where={"Tank": "LTC"}))) == 2
    assert readings(read(with_column("Tank", "A", "B"), values={"compartment": {"A": "main"}})) == READINGS


def test_where_on_the_apparatus_does_not_merge_the_units(read):
    text = "Unit,Tank,date,dp\nT1,A,2020-01-01,500\nT2,A,2021-01-01,700\nT1,B,2022-01-01,300\n"
    assert readings(read(text, where={"Tank": "A"})) == {("2020-01-01", "dp", "=", 500, None)}


DP = {("2020-02-01", "dp", "=", 500, None)}
WATER = {("2020-02-01", "water_ppm", "=", 5, 50)}


@pytest.mark.parametrize(
    ("text", "key", "mended"),
    [
        ("date,furfural\n2020-02-01,2\n", "furfural_unit", {("2020-02-01", "furfural_ppm", "=", 2, None)}),
        ("date,dp\n01/02/2020,500\n", "date_order", DP),
        ("date,dp\n2020-02-01,500\n2021-01-01,low\n", "missing_values", DP),
        ("date,dp\n2020-02-01,500\n2021-01-01,5\n", "missing_values", DP),
        ("date,dp\nlast spring,500\n", "values", {("2024-05-02", "dp", "=", 500, None)}),
        ("date,KFT,temp\n2020-02-01,5,50\n", "columns.water_ppm", WATER),
        ("date,water top,water bottom,temp\n2020-02-01,5,7,50\n", "columns.water_ppm", WATER),
        ("date,water,water,temp\n2020-02-01,5,7,50\n", "columns.water_ppm", WATER),
        ("One,Two,dp\n2020-02-01,2020-03-01,500\n", "columns.date", DP),
        ("date;water;temp\n2020-02-01;5,000;50\n", "decimal", None),
        ("Transformer,date,dp\nA,2020-02-01,500\nB,2021-01-01,700\n", "where", DP),
        ("Unit,Substation,date,dp\nT1,North,2020-02-01,500\nT1,South,2021-01-01,700\n", "where", DP),
        ("Unit,Tank,date,dp\nT1,A,2020-02-01,500\nT1,B,2021-01-01,700\n", "where", DP),
        ("Bay,date,dp\nA,2020-02-01,500\nB,2020-02-01,700\nA,2021-01-01,\nB,2021-01-01,690\n", "where", DP),
    ],
)
def test_a_refusals_advice_mends_it(read, text, key, mended):
    with pytest.raises(InputError) as refusal:
        read(text)
    assert refusal.value.key == f"life.samples.{key}"
    if key == "decimal":
        assert readings(read(text, decimal=",")) == WATER
    else:
        assert readings(read(text, advised(refusal.value.advice))) == mended


def test_a_fleet_whose_sites_each_have_a_t1(read):
    text = "Site,Unit,date,dp\nNorth,T1,2020-02-01,500\nSouth,T1,2021-01-01,700\n"
    with pytest.raises(InputError) as refusal:
        read(text, fleet=["T1"])
    assert readings(read(text, advised(refusal.value.advice), ["North T1", "South T1"]), "North T1") == DP


@pytest.mark.parametrize("header", ["Tank", "Substation"])
def test_one_mixed_unit_among_many_stops_no_other(read, header):
    rows = [f"U{number},A,2020-02-01,500" for number in range(30)]
    text = "\n".join([f"Unit,{header},date,dp", *rows, "U0,B,2021-01-01,300"])
    found = read(text, fleet=[f"U{number}" for number in range(30)])
    assert (readings(found, "U0"), readings(found, "U1")) == (set(), DP)
    assert header in said(found, "repair")


def test_an_odd_cell_among_many_is_left_out_with_a_warning(read):
    rows = [f"{year}-01-13,10,50" for year in range(1980, 2020)]
    found = read("\n".join(["date,water,temp", *rows, "2021-01-13,10,500", "2022-01-13,1o,50", "soon,10,50"]))
    assert len(readings(found)) == 41 and ("2021-01-13", "water_ppm", "=", 10, None) in readings(found)
    assert all(cell in said(found, "warning") for cell in ('"500"', '"1o"', '"soon"'))


def test_an_unread_column_in_ppm_is_named_where_no_water_was_found(read):
    text = "date,KFT (ppm),H2 (ppm),temp,dp\n2020-02-01,5,80,50,500\n"
    (note,) = read(text).notes
    assert note.topic == "unread column" and "H2" not in note.text
    assert readings(read(text, advised(note.text))) == WATER | DP
    assert not read(text, columns={"water_ppm": ""}).notes


@pytest.mark.parametrize(
    "header", ["airtemp", "Temperatura ambiente", "Lufttemperatur", "Oil viscosity at 40 °C"]
)
def test_another_temperature_is_not_the_oils(read, header):
    found = read(f"date,water,{header}\n2020-02-01,5,50\n")
    assert readings(found) == {("2020-02-01", "water_ppm", "=", 5, None)}
    assert "columns.temperature_c" in said(found, "warning")


@pytest.mark.parametrize(
    ("dps", "counted"),
    [
        ([717, 517, 431, 345], 0),  # Chendong: (1.51 - log10 ppm)/0.0035
        ([791, 757, 719, 653], 0),  # De Pablo: 7100/(8.88 + ppm)
        ([717, 517, 431, 250], 1),
        ([640, 600, 390, 380], 4),
    ],
)
def test_a_dp_calculated_from_the_furfural_is_no_paper_sample(read, dps, counted):
    rows = (
        f"{2015 + at}-01-13,{ppm},{dp}"
        for at, (ppm, dp) in enumerate(zip([0.1, 0.5, 1, 2], dps, strict=True))
    )
    text = "\n".join(["date,2-FAL (ppm),DP", *rows])
    assert sum(one.quantity == "dp" for one in read(text).of("")) == counted
    assert sum(one.quantity == "dp" for one in read(text, columns={"dp": "DP"}).of("")) == 4


def test_a_date_in_a_title_does_not_turn_the_table(read):
    text = "Reported,2021-07-01\nTest,Result,Date\nWater,5,2020-02-01\nOil temperature,50,2020-02-01\n"
    assert readings(read(text)) == WATER


def test_an_exact_header_comes_before_a_longer_one(read):
    assert readings(read("date,moisture_result,water,temp\n2020-02-01,1,5,50\n")) == WATER
