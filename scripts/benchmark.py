"""Measure layered's speed, beside transformer-thermal-model and beside its own reference solver.

Needs the extra `bench`. With no arguments it runs every group, which takes about half an hour:

    .venv/bin/python scripts/benchmark.py [--units N] [GROUP ...]

It exits with 1 where `simulate`, `sweep`, `life` or `fleet_life` misses one of the `FLOORS` or `CEILINGS`.
"""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w
from dask.system import cpu_count

import layered

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.support import CONFIGS, FIELD_DATA, stentaway

UNIT = {
    "transformer": {"cooling": "ONAF", "rated_power_mva": 6.3, "load_loss_kw": 40, "no_load_loss_kw": 5},
    "moisture": {"initial_paper_pct": 1.5},
}
WHOLE_UNIT = {
    "windings": [
        {"name": "HV", "gradient_k": 17},
        {"name": "LV", "gradient_k": 20, "hot_spot_height_pct": 90},
    ],
    "moisture.model": "structures",
}
FLOORS = {"a run": 20, "a whole unit": 9, "a swept case": 55}
"""Each of these must be at least so many times as fast as the peer."""
CEILINGS = {"a life, in the peer's years": 11, "100 lives, in minutes": 6, "lives, in MB": 500}
missed: list[str] = []


def record(days: float = 365, minutes: int = 15, uneven: bool = False) -> pd.DataFrame:
    """A substation's load: a daily and a yearly cycle, and noise of 0.02 per unit a step."""
    random = np.random.default_rng(0)
    hours = np.arange(round(days * 1440 / minutes)) * minutes / 60
    if uneven:
        hours = hours + random.uniform(0, 0.95, hours.size) * minutes / 60
    day, year = 2 * np.pi * hours / 24, 2 * np.pi * hours / 8760
    noise = np.convolve(random.normal(0, 0.02, hours.size), 0.9 ** np.arange(60))[: hours.size]
    load = 0.65 - 0.15 * np.cos(day - 0.8) - 0.08 * np.cos(2 * day - 0.5) + 0.12 * np.cos(year) + noise
    index = pd.Timestamp("2019-01-01") + pd.to_timedelta(np.round(3600 * hours), "s")
    return pd.DataFrame({"load": load, "ambient": 11 - 7 * np.cos(year - 0.3) - 4 * np.cos(day - 0.8)}, index)


def year() -> pd.DataFrame:
    """Stentaway substation's 2019, interpolated to 15 minutes. Without those data, a synthetic year."""
    if not FIELD_DATA.is_dir():
        return record()
    frame = stentaway("2019").resample("15min").interpolate()
    return frame.assign(load=frame["load"] * 5 / (0.95 * UNIT["transformer"]["rated_power_mva"]))


def best(work, repeats: int = 5) -> float:
    """The shortest time of several, in seconds."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def show(work: str, finding: str) -> None:
    print(f"{work:<62} {finding}", flush=True)


def check_floor(work: str, times_the_peer: float) -> None:
    if times_the_peer < FLOORS[work]:
        missed.append(
            f"{work} is {times_the_peer:.1f} times as fast as the peer, and its floor is {FLOORS[work]}"
        )


def check_ceiling(work: str, found: float) -> None:
    if found > CEILINGS[work]:
        missed.append(f"{work}: {found:.1f}, over the ceiling of {CEILINGS[work]}")


def simulating(
    frame: pd.DataFrame | None, keys: dict | None = None, repeats: int = 15, unit: dict = UNIT
) -> float:
    scenario = layered.load(unit, keys)
    return best(lambda: layered.simulate(scenario, frame, solver="compiled"), repeats)


def peer_year():
    """A function that runs the peer on the year."""
    from transformer_thermal_model.cooler import CoolerType
    from transformer_thermal_model.model import Model
    from transformer_thermal_model.schemas import InputProfile, UserTransformerSpecifications
    from transformer_thermal_model.transformer import PowerTransformer

    frame = year()
    nameplate = UserTransformerSpecifications(
        load_loss=40e3, no_load_loss=5e3, nom_load_sec_side=330, amb_temp_surcharge=0
    )

    def run() -> None:
        profile = InputProfile.create(
            datetime_index=frame.index,
            load_profile=330 * frame["load"].abs(),
            ambient_temperature_profile=frame["ambient"],
        )
        Model(
            temperature_profile=profile,
            transformer=PowerTransformer(user_specs=nameplate, cooling_type=CoolerType.ONAF),
        ).run()

    return run


def in_new_process(code: str, **environment: str) -> tuple[float, float]:
    """The seconds that the last line takes, and the process's peak memory in MB (NaN where that is unknown)."""
    *setup, timed = code.strip().splitlines()
    peak = "next(int(l.split()[1]) for l in open('/proc/self/status') if 'VmHWM' in l) / 1000"
    lines = ["import time, layered", *setup, "t = time.perf_counter()", timed]
    lines.append(f"print(time.perf_counter() - t, {peak if sys.platform == 'linux' else repr('nan')})")
    output = subprocess.check_output(
        [sys.executable, "-c", "\n".join(lines)], env=os.environ | environment, cwd=Path(__file__).parent
    )
    seconds, megabytes = map(float, output.split())
    return seconds, megabytes


def simulate() -> None:
    """In turns, so that a slow spell of the machine falls on all alike."""
    frame = year()
    variants = {
        "simulate, the same year, 10 layers with moisture": {},
        "  two windings with structures": WHOLE_UNIT,
        "  the same, free breathing": WHOLE_UNIT | {"transformer.preservation": "free_breathing"},
        "  an own aging law": {
            "aging.law": lambda celsius, water: 2 ** ((celsius - 98) / 6) * (2 * water) ** 1.493
        },
        **{f"  {model}": {"thermal.model": model} for model in ("iec", "ieee", "bottom_oil", "pierce")},
        "  dry": {"transformer": {"cooling": "AN"}, "moisture": None},
        "  arrhenius": {"aging.law": "arrhenius"},
        "  fessler": {"moisture.isotherm": "fessler"},
    }
    works = [
        peer_year(),
        *(partial(layered.simulate, layered.load(UNIT, keys), frame) for keys in variants.values()),
    ]
    peer, *times = np.min([[best(work, 6) for work in works] for _ in range(10)], axis=0)
    ours = times[0]
    show("transformer-thermal-model, a 15-minute year", f"{1000 * peer:.0f} ms")
    for name, seconds in zip(variants, times, strict=True):
        show(
            name,
            f"{1000 * seconds:.1f} ms, {peer / seconds:.1f} times the peer, {seconds / ours:.2f} times the first",
        )
    check_floor("a run", peer / ours)
    check_floor("a whole unit", peer / times[1])
    week = frame[: 7 * 96]
    reference = best(lambda: layered.simulate(UNIT, week, solver="ivp"), 1)
    show(
        "ivp, one week of it", f"{reference:.1f} s, {reference * 365 / 7 / ours:,.0f} times as long per step"
    )


def scaling() -> None:
    frame = record()
    ours = simulating(frame)
    show("uneven time stamps", f"{simulating(record(uneven=True)) / ours:.2f} times the time")
    show("ten times the steps", f"{simulating(record(3650), repeats=3) / ours:.1f} times the time")
    hundred, thousand = (simulating(frame, {"transformer.layers": layers}, 3) for layers in (100, 1000))
    show(
        "10 to 100 layers; 100 to 1,000", f"{hundred / ours:.1f} and {thousand / hundred:.1f} times the time"
    )
    seconds, megabytes = in_new_process(
        "from benchmark import UNIT, record\n"
        "layered.simulate(UNIT, record(30), solver='compiled')\n"
        "layered.simulate(layered.load(UNIT, {'operation.years': 40}), record())"
    )
    show("40 years at 15 minutes", f"{seconds:.2f} s, {megabytes:.0f} MB")


def start() -> None:
    seconds = best(
        lambda: subprocess.run([sys.executable, "-m", "layered", "--help"], capture_output=True, check=True)
    )
    show("layered --help", f"{seconds:.2f} s")
    with tempfile.TemporaryDirectory() as folder:
        year().to_csv(Path(folder) / "year.csv", index_label="time")
        file = {"file": "year.csv"}
        series = {"load": file | {"column": "load", "unit": "pu"}, "ambient": file | {"column": "ambient"}}
        (Path(folder) / "year.toml").write_text(tomli_w.dumps(UNIT | {"operation": series}))
        line = [sys.executable, "-m", "layered", "run", "year.toml"]
        seconds = best(lambda: subprocess.run(line, cwd=folder, capture_output=True, check=True), 8)
    show("layered run on the year, from its file to its result and figure", f"{seconds:.2f} s")
    with tempfile.TemporaryDirectory() as cache:
        for name in ("first run, with its compilation", "second run, with its imports"):
            show(name, f"{in_new_process('layered.simulate()', NUMBA_CACHE_DIR=cache)[0]:.1f} s")


def sweep() -> None:
    frame, peer_run = year(), peer_year()

    def sweeping(scales: int, workers: int) -> float:
        grid = {
            "sweep.operation.load_scale": {"from": 0.8, "to": 1.2, "count": scales},
            "sweep.moisture.initial_paper_pct": {"from": 0.5, "to": 3, "count": 10},
        }
        with tempfile.TemporaryDirectory() as folder:
            return best(
                lambda: layered.sweep(
                    layered.load(UNIT, grid), frame, workers=workers, output=Path(folder) / "s.nc"
                ),
                2,
            )

    peer, two = np.min([(best(peer_run, 8), sweeping(100, 2)) for _ in range(4)], axis=0)
    check_floor("a swept case", 1000 * peer / two)
    hundred, one = sweeping(10, 2), sweeping(100, 1)
    show("sweep of 1,000 years, 2 workers", f"{two:.1f} s, {1000 * peer / two:.0f} times the peer per case")
    show(
        "  2 workers against 1; 1,000 cases against 100",
        f"{one / two:.2f} times as fast; {two / hundred:.1f} times the time",
    )


def search() -> None:
    show("the article's search", f"{best(layered.search):.2f} s")
    bounds = layered.load(CONFIGS / "search-operation.toml").search.bounds
    settings = {"kind": "operation", "bounds": bounds, "population": 100, "generations": 100, "patience": 100}
    scenario = layered.load(UNIT, {"moisture.initial_paper_pct": [1.8, 0.3], "search": settings})
    started, generations = time.perf_counter(), []

    def note(text: str, done: int, total: int) -> None:
        if text.startswith("Generations"):
            generations.append(time.perf_counter())

    result = layered.search(scenario, record(30, 60), progress=note)
    show(
        f"search of {result.attrs['evaluations']:,} hourly months",
        f"{generations[-1] - started:.1f} s, and {time.perf_counter() - generations[-1]:.1f} s to map and confirm",
    )


def read() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for rows in (1_000_000, 2_000_000):
            record(rows / 1440, 1).round(4).to_csv(path := Path(folder) / "load.csv", index_label="time")
            scenario = layered.load(UNIT, {"operation.load": {"file": path, "column": "load", "unit": "pu"}})
            show(f"check, a CSV file of {rows:,} rows", f"{best(partial(layered.check, scenario), 3):.1f} s")


def rate() -> None:
    scenario, frame = layered.load(UNIT, {"rating.kind": "dynamic"}), record()
    show(
        "a year of hourly dynamic ratings, with and without moisture",
        f"{best(lambda: layered.rate(scenario, frame), 2):.1f} s",
    )


def fit() -> None:
    frame, random = record(), np.random.default_rng(1)
    for model in ("cascade", "iec", "ieee", "bottom_oil", "pierce"):
        truth = {"thermal.model": model, "thermal.top_oil_rise_k": 46, "thermal.oil_time_constant_min": 200}
        run = layered.simulate(layered.load(UNIT, truth), frame).isel(time=slice(-1), layer=-1)
        sensors = {
            name: run[f"{name}_temperature"].values + random.normal(0, 0.5, len(frame))
            for name in ("top_oil", "bottom_oil", "hot_spot")
        }
        scenario, records = layered.load(UNIT, {"thermal.model": model}), frame.assign(**sensors)
        show(
            f"fit of {model} to a 15-minute year of three sensors",
            f"{best(partial(layered.fit, scenario, records), 1):.1f} s",
        )


def risk() -> None:
    scenario = layered.load(CONFIGS / "risk.toml", {"ev.penetration_pct": 58.9})
    show("risk, 5,000 days of one unit", f"{best(lambda: layered.risk(scenario, workers=2), 3):.1f} s")


def fleet() -> None:
    random = np.random.default_rng(2)

    def table(path: Path, units: int) -> str:
        rating = random.choice([0.315, 0.5, 0.8, 1.0], units)
        rows = {
            "rated_power_mva": rating,
            "age_years": random.integers(0, 60, units),
            "siting": random.choice(["indoor", "outdoor"], units),
        }
        rows |= {
            "customers.domestic": (rating * random.uniform(150, 550, units)).round(),
            "customers.business": random.integers(0, 15, units),
        }
        pd.DataFrame(rows).to_csv(path, index_label="name")
        return path.as_posix()

    with tempfile.TemporaryDirectory() as name:
        folder, example = Path(name), (CONFIGS / "fleet.toml").as_posix()
        scenario = layered.load(example, {"fleet.table": table(folder / "few.csv", 150)})
        show(
            "fleet, 150 units by 3 penetrations by 1,000 days",
            f"{best(lambda: layered.fleet(scenario, workers=2), 1):.0f} s",
        )
        year = record(minutes=60)
        year.assign(domestic=year["load"], business=4 * year["load"]).to_csv(
            folder / "year.csv", index_label="time"
        )
        file = {"file": (folder / "year.csv").as_posix()}
        keys = {
            "ev": None,
            "fleet.table": table(folder / "many.csv", 30_000),
            "operation.ambient": file | {"column": "ambient"},
        }
        keys["fleet.class_profiles"] = {
            name: file | {"column": name, "unit": "kVA"} for name in ("domestic", "business")
        }
        seconds, megabytes = in_new_process(
            f"layered.fleet(layered.load({example!r}, {keys!r}), workers=2, output={str(folder / 'f.nc')!r})"
        )
        show("fleet, 30,000 units for an hourly year", f"{seconds:.0f} s, {megabytes:.0f} MB")


def aged_unit() -> tuple[layered.Scenario, pd.DataFrame]:
    """The example's unit, with two windings and fans, to be sealed or dried, and its half-hourly year."""
    keys = {
        "operation": None,
        "life.today": "2020-01-01",
        "life.samples": None,
        "life.options.no-growth": None,
    }
    frame = stentaway("2019") if FIELD_DATA.is_dir() else record(minutes=30)
    return layered.load(CONFIGS / "in-service.toml", keys), frame


def oil_tests(random: np.random.Generator) -> pd.DataFrame:
    dates = pd.date_range("2004-07-01", "2019-07-01", periods=30)
    tests = {
        "date": dates.strftime("%Y-%m-%d"),
        "water_ppm": (14 * random.lognormal(0, 0.2, 30)).round(),
        "temperature_c": random.uniform(35, 50, 30).round(),
        "furfural_ppm": (np.linspace(0.13, 0.25, 30) * random.lognormal(0, 0.15, 30)).round(3),
    }
    return pd.DataFrame(tests)


def one_life():
    """A function that assesses the aged unit, at 90 % of the year's load."""
    (scenario, frame), tests = aged_unit(), oil_tests(np.random.default_rng(0))
    scenario = layered.load(scenario, {"life.samples": tests.to_dict("records"), "operation.load_scale": 0.9})
    return partial(layered.life, scenario, frame, workers=2)


def life() -> None:
    peer_run, life_run = peer_year(), one_life()
    peer, seconds = np.min([(best(peer_run, 5), best(life_run, 1)) for _ in range(4)], axis=0)
    _, megabytes = in_new_process("from benchmark import one_life\none_life()()")
    show(
        "life, 4,096 draws, 30 oil tests, two options, half-hourly",
        f"{seconds:.1f} s, as long as {seconds / peer:.1f} years of the peer, {megabytes:.0f} MB",
    )
    check_ceiling("a life, in the peer's years", seconds / peer)
    check_ceiling("lives, in MB", megabytes)


def long_file(units: int = 200, steps: int = 17_520) -> None:
    """A half-hourly year in the order of time, with each unit stamped a second after the one before."""
    random, names = np.random.default_rng(0), [f"T{number}" for number in range(units)]
    clocks = [f"{second // 60:02}:{second % 60:02}" for second in range(3600)]
    with tempfile.TemporaryDirectory() as folder:
        table, path = Path(folder) / "units.csv", Path(folder) / "historian.csv"
        table.write_text("name,rated_power_mva\n" + "".join(f"{name},10\n" for name in names))
        with path.open("w") as file:
            file.write("Tag,Timestamp,Value,Unit\n")
            for moment in pd.date_range("2019-01-01", periods=steps, freq="30min"):
                hour, loads = f"{moment:%Y-%m-%d %H}", random.uniform(2, 9, units).tolist()
                rows = zip(names, clocks[60 * moment.minute :], loads, strict=False)
                file.write("".join(f"{name},{hour}:{clock},{load:.3f},MW\n" for name, clock, load in rows))
        scenario = layered.load(
            {
                "transformer": {"cooling": "ONAF", "load_loss_kw": 40, "no_load_loss_kw": 5},
                "operation": {"load": {"file": path, "power_factor": 0.95}, "ambient": 15},
                "fleet": {"table": table.as_posix()},
            }
        )
        seconds = best(partial(layered.check, scenario), 1)
    show(f"check, {units} units in one file of {units * steps:,} rows", f"{seconds:.1f} s")


def many_lives(count: int) -> None:
    """Assess a fleet of such units, each with its own age, load and oil tests."""
    random, names = np.random.default_rng(3), [f"T{number}" for number in range(count)]
    scenario, frame = aged_unit()
    units = pd.DataFrame({"name": names, "commissioned": random.integers(1984, 1995, count)})
    loads = pd.DataFrame({name: random.uniform(0.8, 1.0) * frame["load"] for name in names})
    tests = pd.concat([oil_tests(random).assign(unit=name) for name in names])
    with tempfile.TemporaryDirectory() as folder:
        tests.to_csv(path := Path(folder) / "tests.csv", index=False)
        scenario = layered.load(scenario, {"life.samples.file": path})
        result = layered.fleet(scenario, frame[["ambient"]], units=units, loads=loads, workers=2)
    if result["not_run"].any():
        sys.exit("Some units of the fleet did not run.")


def fleet_life(count: int = 100) -> None:
    seconds, megabytes = in_new_process(
        f"from benchmark import many_lives\nimport scipy.stats\nlayered.simulate(solver='compiled')\nmany_lives({count})"
    )
    minutes = seconds / 60 * 100 / count
    show(f"fleet of {count} such lives", f"{seconds:.0f} s, or {minutes:.1f} min for 100, {megabytes:.0f} MB")
    check_ceiling("100 lives, in minutes", minutes)
    check_ceiling("lives, in MB", megabytes)


GROUPS = {
    group.__name__: group
    for group in (
        simulate,
        sweep,
        scaling,
        start,
        search,
        read,
        rate,
        fit,
        risk,
        life,
        fleet,
        long_file,
        fleet_life,
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=", ".join(GROUPS))
    parser.add_argument("--units", type=int, default=100, help="the size of the fleet in fleet_life")
    arguments = parser.parse_args()
    if unknown := set(arguments.groups) - GROUPS.keys():
        parser.error(f"There is no group {unknown.pop()}. Choose from: {', '.join(GROUPS)}.")
    GROUPS["fleet_life"] = partial(fleet_life, arguments.units)
    print(
        f"layered {layered.__version__}, Python {platform.python_version()}, {platform.machine()}, {cpu_count()} cores"
    )
    print(f"The year is {'Stentaway’s' if FIELD_DATA.is_dir() else 'synthetic'}.")
    layered.simulate()
    for name in arguments.groups or GROUPS:
        GROUPS[name]()
    if missed:
        sys.exit(f"Too slow: {'; '.join(missed)}.")
