"""The command line, as users run it."""

import inspect
import io
import json
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import typer

import layered
from layered.cli import terminal
from layered.cli.main import app
from layered.kinds import command_for
from layered.outputs.summary import Table
from tests.support import CONFIGS, FIELD_DATA, needs_field_data

SMALLER = {
    "search-operation": "--set search.generations=15",
    "sweep-hot-spot": "--set operation.years=0.02",
    "sweep-structures": "--set sweep.operation.duration_h=[24,168]",
    "sweep-sensitivity": "--set sweep.samples=16",
    "sweep-uncertain": "--set sweep.samples=64",
    "risk": "--set ev.runs=200",
    "fleet": "--set ev.runs=20",
    "lives": "--set life.draws=32 --set operation.load=0.8 --set operation.ambient=15 --set transformer.layers=2",
}
PROMISED = {
    "run": {"critical_layer", "f_index", "loss_of_life_h", "remaining_life_years"},
    "search": {"f_min", "layer", "conditions"},
    "rate": {"load_pu", "limited_by", "layer"},
    "risk": {"failure_probability", "mean_ev_energy_kwh"},
}


@pytest.mark.parametrize("name", sorted(path.stem for path in CONFIGS.glob("*.toml")))
def test_every_example_runs_from_init_and_answers_in_one_screen(command, capsys, name):
    verb = command_for(tomllib.loads((CONFIGS / f"{name}.toml").read_text(encoding="utf-8")))
    assert f"layered {verb} {name}.toml" in command(f"init {name}").out
    assert command(f"check {name}.toml").status == 0
    facts = command(f"{verb} {name}.toml --json {SMALLER.get(name, '')}").json
    assert facts.keys() >= {"verdict", "warnings", *PROMISED.get(verb, ())}
    assert Path(facts["files"]["figure"]).read_bytes().startswith(b"\x89PNG")
    summary = layered.summarize(facts["files"]["result"])
    assert summary.verdict == facts["verdict"]
    terminal.show(summary, False, False, facts["files"])
    assert len(" ".join(capsys.readouterr()).split()) <= 200


def test_the_verdict_comes_first_and_notes_go_to_stderr(command):
    finished = command("run --no-plot --set operation.load_scale=1.4 --set operation.duration_h=48")
    assert finished.out.partition("\n")[0] == layered.summarize("results/year.nc").verdict
    assert "Warning: " in finished.err and "Warning: " not in finished.out
    assert [path.name for path in Path("results").iterdir()] == ["year.nc"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run absent.toml", "absent.toml"),
        ("run broken.toml", "line 1"),
        ("run --set moisture.initial_paper_pc=2", "moisture.initial_paper_pct"),
        ("run --set layers", "section.key=value"),
        ("run --set operation.load=15", "per unit"),
        ("run --set 'operation.load={file=\"absent.csv\"}'", "absent.csv"),
        ("run -o broken.toml/result.nc", "result.nc"),
        ("run -o result.csv", ".nc"),
        ("run --continue-from broken.toml", "NetCDF"),
        ("sweep year.toml", "[sweep]"),
        ("sweep year.toml --set sweep.aging.law=[ieee,arrhenius]", "quotes"),
        ("risk year.toml", "[ev]"),
        ("fleet year.toml", "[fleet]"),
        ("fit year.toml", "top_oil"),
        ("report year.toml", "NetCDF"),
        ("init year -o broken.toml", "broken.toml"),
        ("init nothing", "in-service"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(command, line, cause):
    command("init year")
    Path("broken.toml").write_text("cooling = ONAF")
    finished = command(line)
    assert (finished.status, finished.out) == (2, "")
    assert cause in finished.err
    assert finished.err.count("\n") == 1
    assert sorted(path.name for path in Path().iterdir()) == ["broken.toml", "year.toml"]


def test_explain_adds_the_reasons_to_the_short_answer(command):
    line = "run --no-plot --set operation.duration_h=48 --set moisture.initial_paper_pct= --solver compiled"
    short, long = command(line), command(f"{line} --explain")
    summary = layered.summarize("results/year.nc")
    assert summary.paragraphs and summary.assumptions
    for text in summary.paragraphs + summary.assumptions:
        assert text in long.out + long.err and text not in short.out + short.err
    assert "--explain" in short.out and "--explain" not in long.out


def test_bare_init_writes_what_the_scripts_of_each_release_expect(command):
    assert command("init --json").json["files"]["scenario"] == "unit.toml"
    assert command("init -o folder/").status == command("init -o own.toml").status == 0
    for name in ("unit.toml", "year.toml"):
        assert Path(name).read_text() == Path("folder", name).read_text() == (CONFIGS / name).read_text()
    assert Path("own.toml").read_text() == Path("unit.toml").read_text()
    assert command("init year").status == 0
    Path("unit.toml").write_text("edited")
    assert command("init").status == 2 and Path("unit.toml").read_text() == "edited"


@pytest.mark.parametrize(("there", "other"), [("unit.toml", "year.toml"), ("year.toml", "unit.toml")])
def test_bare_init_leaves_the_file_that_is_there_and_writes_the_other(tmp_path, there, other):
    (tmp_path / there).write_text("edited")
    assert layered.init(path=tmp_path) == tmp_path / other
    assert (tmp_path / there).read_text() == "edited"


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [
        ("cp1252", "1 - F <= 5 °C, Deltatheta in Zürich \\u5909"),
        ("ascii", "1 - F <= 5 deg C, Deltatheta in Zurich \\u5909"),
    ],
)
def test_a_console_s_code_page_gets_every_sign_spelt_out(monkeypatch, encoding, expected):
    text = "1 − F ≤ 5 °C, Δθ in Zürich 変"
    monkeypatch.setattr(sys, "stdout", stdout := io.TextIOWrapper(io.BytesIO(), encoding, "replace"))
    terminal.show(layered.Summary(text, tables=[Table("Title", [text], [[text]])]), False, True)
    assert stdout.buffer.getvalue().decode(encoding).count(expected) == 3


def test_an_input_is_never_overwritten(command):
    command("init fit")
    before = Path("fit.toml").read_bytes()
    finished = command("fit fit.toml -o fit.toml")
    assert finished.status == 2
    assert "fit.toml" in finished.err
    assert Path("fit.toml").read_bytes() == before


def test_a_history_grows_in_place(command):
    command("init mid-winding")
    command("run mid-winding.toml --no-plot -o history.nc")
    facts = command(
        "run mid-winding.toml --no-plot --json --continue-from history.nc -o history.nc --set operation.duration_h=552"
    ).json
    assert (facts["critical_layer"], facts["f_index"]) == (8, pytest.approx(0.9854, rel=0.005))
    assert "history-history-1.nc" in command("run mid-winding.toml --no-plot -o history.nc").err
    assert layered.open_result("history-history-1.nc")["duration"] == pytest.approx(720)


def test_every_released_argument_and_option_keeps_its_default():
    """The file lists those of 0.1 and 0.2, each function's in their order. Only `init` differed between the two."""
    released = json.loads((Path(__file__).parent / "released_defaults.json").read_text(encoding="utf-8"))
    for name, defaults in released["functions"].items():
        now = inspect.signature(getattr(layered, name)).parameters
        assert {key: repr(now[key].default) for key in defaults} == defaults, name
        by_position = [key for key, own in now.items() if own.kind != own.KEYWORD_ONLY and key in defaults]
        assert by_position == list(defaults)[: len(by_position)], name
    for name, defaults in released["commands"].items():
        options = typer.main.get_command(app).commands[name].params
        assert {
            flag: repr(option.default) for option in options for flag in option.opts
        }.items() >= defaults.items()


def test_help_imports_nothing_heavy():
    code = "import sys, layered.cli.main; print(sorted({'numpy', 'pandas', 'numba', 'xarray', 'pydantic'} & sys.modules.keys()))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_a_run_in_a_process_of_its_own_leaves_that_process_as_it_was(tmp_path):
    code = """if True:
        import atexit, gc, os, sys
        from layered.cli.main import main

        def settings():
            return gc.get_threshold(), sys.getswitchinterval(), sys.modules.get("dask", True) is None

        before, os.fork = settings(), None
        atexit.register(lambda: print("same" if settings() == before else "changed", end="", file=sys.stderr))
        main()
    """
    line = [sys.executable, "-c", code, "run", "--json", "-o", tmp_path / "year.nc"]
    finished = subprocess.run(line, capture_output=True, check=True)
    assert json.loads(finished.stdout)["f_index"] == layered.open_result(tmp_path / "year.nc")["f_index"]
    assert finished.stderr.endswith(b"same")


def test_every_public_name_exists_and_the_library_is_silent(capfd):
    assert all(getattr(layered, name) for name in layered.__all__)
    layered.simulate()
    layered.search()
    assert capfd.readouterr() == ("", "")


@needs_field_data
def test_a_real_substation_year(command):
    Path("t1.toml").write_text(f"""
        transformer = {{ cooling = "ONAF", rated_power_mva = 6.3, load_loss_kw = 40, no_load_loss_kw = 5 }}
        moisture.initial_paper_pct = 1.5
        [operation]
        load = {{ file = '{FIELD_DATA}/wpd_stentaway_demand.csv', column = "demand_MW", unit = "MW", power_factor = 0.95 }}
        ambient = {{ file = '{FIELD_DATA}/wpd_stentaway_weather.csv', column = "temp_location1" }}
        start = 2019-01-01
        end = 2020-01-01
    """)
    facts = command("run t1.toml --json").json
    result = layered.open_result(facts["files"]["result"])
    assert (facts["solver"], facts["duration_h"], facts["repairs"], result.sizes["time"]) == (
        "compiled",
        pytest.approx(8760),
        [],
        17_521,
    )
    assert result["max_load"] == pytest.approx(5.67 / 0.95 / 6.3)
