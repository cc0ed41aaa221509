"""Regenerate the manual's generated tables and the README's figures. Run it with the Python of .venv."""

import math
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import get_origin

from playwright.sync_api import sync_playwright

import layered
from layered.kinds import KINDS, part_of
from layered.outputs.provenance import PUBLICATIONS
from layered.outputs.variables import SHARED
from layered.scenario.events import Event
from layered.scenario.files import FileSeries, TableFile
from layered.scenario.keys import allowed_names, allowed_range, sections_in, types_in
from layered.scenario.life import ListedSample, Option, SampleFile
from layered.scenario.operation import Climate, Steps
from layered.scenario.own_laws import Tabulated
from layered.scenario.studies import Distribution, Span
from layered.scenario.thermal import Constants, Stage
from layered.scenario.writing import toml_value
from layered.validation.check import Check
from layered.validation.summary import BASES

ROOT = Path(__file__).resolve().parents[1]
SHARED_FORMS = {
    FileSeries: ("A series from a file", "`{ file = … }`, wherever a series or a sensor's record is given."),
    Steps: ("A series of steps", "`{ steps = … }`, for any series of `[operation]` and a winding's `load`."),
    Climate: ("A climate", "For `operation.ambient`."),
    Distribution: ("A distribution", "For a key of `[sweep]` or `[life.uncertain]`."),
    TableFile: (
        "A table from a file",
        "For `fleet.table`, and for [your own](own-laws.md) `aging.law` or `moisture.isotherm`.",
    ),
    Tabulated: (
        "A law as a table",
        "What loading makes of a law's file or function. A result stores it so.",
    ),
}
"""The title and the first sentence of each inline table that several keys take."""
TITLES = {
    Span: "A sweep's range",
    Option: "[life.options.NAME]",
    ListedSample: "[[life.samples]]",
    SampleFile: "[life.samples], from a file",
}
REMARKS = {
    Stage: "A stage also takes the constants of `[thermal]`, from `top_oil_rise_k` to `k22`.",
    Event: "An option of `[life]` takes the same tables as its `events`.",
}
DEVIATION_UNITS = {"°C": " K", "pu": " pu", "years": " years"}
SUBJECTS = {
    "A1": "steady temperature and water of each layer",
    "A2": "the `k120` isotherm",
    "A3": "aging by water, VW",
    "A4": "aging by heat, Vθ",
    "A5": "the cubics kθ and kW",
    "A6": "the least F, and where it lies",
    "B": "A mid-winding lead that fades over a year",
    "C1": "`iec` temperatures",
    "C2": "`bottom_oil` temperatures in the step test",
    "C3": "`iec` hot spots and life used",
    "D1": "hot spots in overload",
    "D2": "life used by `arrhenius`",
    "D3": "continuous ratings",
    "D4": "the oil's time constant from the masses",
    "E1": "water in the paper from an oil sample",
    "E2": "bubbling temperatures",
    "E3": "the weighted ambient",
    "F1": "a dry unit's daily overload",
    "F2": "a dry unit's cycle",
    "G1": "The `ieee` aging factors, from the guide's formula",
    "G2": "a day at rated load",
    "I1": "Two windings for a week, `dynamic` water",
    "I2": "The same with `structures`",
    "I3": "Three windings with pair losses, against Alliander's `transformer-thermal-model` 0.6.0",
    "J": "A free-breathing unit's life, with no event and with each of six",
    "K1": "`pierce` temperatures and aging over a day",
    "K2": "`pierce` in a cold overload, for each cooling class and with eddy losses",
    "L1": "harmonics: F_HL, and the derating of a dry unit",
    "L2": "harmonics: both loss factors, and the rises of an oil unit",
}


def table(columns: list[str], rows: list[list[str]]) -> str:
    lines = [columns, ["---"] * len(columns), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def allowed(field) -> str:
    """A key's names, or the range of its numbers."""
    return ", ".join(f"`{name}`" for name in allowed_names(field)) or allowed_range(field)


def key_table(section) -> str:
    rows = []
    for name, field in section.model_fields.items():
        if section is Stage and name in Constants.model_fields:
            continue
        has_default = (
            not field.is_required() and field.default_factory is None and field.default not in (None, ())
        )
        default = (
            f"`{toml_value(field.default)}`" if has_default else "required" if field.is_required() else ""
        )
        key = "any key" if name == "axes" else f"`{field.alias or name}`"
        rows.append([key, field.description, default, allowed(field)])
    return table(["Key", "Meaning", "Default", "Allowed"], rows)


def sections(parent=layered.Scenario, path: str = "", seen: set | None = None) -> Iterator[tuple[str, type]]:
    """The heading of each table of a scenario, followed by those within it."""
    seen = set(SHARED_FORMS) if seen is None else seen
    for name, field in parent.model_fields.items():
        is_list = any(get_origin(part) is tuple for part in types_in(field.annotation))
        for section in sections_in(field.annotation):
            if section not in seen:
                seen.add(section)
                title = f"[[{path}{name}]]" if is_list else f"[{path}{name}]"
                yield f"{'###' if path else '##'} {TITLES.get(section, title)}", section
                yield from sections(section, f"{path}{name}.", seen)


def keys() -> str:
    parts = [(heading, REMARKS.get(section), section) for heading, section in sections()]
    parts += [(f"## {title}", remark, section) for section, (title, remark) in SHARED_FORMS.items()]
    return "\n\n".join(
        text for heading, remark, section in parts for text in (heading, remark, key_table(section)) if text
    )


def variables() -> str:
    def row(name: str, attributes: dict) -> list[str]:
        flags = zip(
            attributes.get("flag_values", ()), attributes.get("flag_meanings", "").split(), strict=True
        )
        unit = ", ".join(f"{value} {meaning}" for value, meaning in flags) or attributes.get(
            "units", "1"
        ).replace("degree_Celsius", "°C")
        return [f"`{name}`", attributes["long_name"], "" if unit == "1" else unit]

    return "\n\n".join(
        f"### {kind.capitalize()}\n\n"
        + table(["Variable", "Meaning", "Unit"], [row(*item) for item in declared.items()])
        for kind, declared in (
            {"shared": SHARED} | {kind: part_of(kind, "variables").VARIABLES for kind in KINDS}
        ).items()
    )


def worst_deviations(checks: list[Check]) -> list[str]:
    """Beside each of the tolerances that one check's values have. Layer numbers must be exact."""
    worst: dict[tuple[float, str], float] = {}
    for check in filter(lambda check: check.tolerance, checks):
        unit = " %" if check.relative else DEVIATION_UNITS.get(check.quantity.rpartition(", ")[2], "")
        scale = 100 if check.relative else 1
        allowed = (scale * check.tolerance, unit)
        worst[allowed] = max(worst.get(allowed, 0), scale * check.deviation)
    places = {allowed: max(math.ceil(-math.log10(allowed[0])) + 1, 2) for allowed in worst}
    return [
        "; ".join(f"{deviation:.{places[allowed]}f}{allowed[1]}" for allowed, deviation in worst.items()),
        "; ".join(f"{tolerance:g}{unit}" for tolerance, unit in worst),
    ]


def validation() -> str:
    summary, rows = layered.validate(), {basis: [] for basis in BASES}
    checks = [Check(*(fact[field.name] for field in fields(Check))) for fact in summary.facts["checks"]]
    for name in sorted({check.name for check in checks}):
        own = [check for check in checks if check.name == name]
        subject = f"{own[0].source}: {SUBJECTS[name]}" if own[0].basis == "published" else SUBJECTS[name]
        result = "pass" if all(check.passed for check in own) else "FAIL"
        rows[own[0].basis].append([name, subject, str(len(own)), *worst_deviations(own), result])
    columns, measured = (
        ["Check", "What is compared", "Values", "Worst deviation", "Tolerance", "Result"],
        summary.tables[-1],
    )
    parts = [f"## {BASES[basis][0]}\n\n{table(columns, own)}" for basis, own in rows.items() if own]
    parts.append(f"## {measured.title}\n\n{table(measured.columns, measured.rows)}")
    return "\n\n".join([f"{summary.verdict} {summary.trust}", *parts])


def publications() -> str:
    return "\n".join(f"- {text}" for text in PUBLICATIONS.values())


PARTS = {part.__name__: part for part in (keys, variables, validation, publications)}


def regenerated(text: str) -> str:
    marked = r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)"
    return re.sub(
        marked, lambda match: f"{match[1]}\n{PARTS[match[2]]()}\n\n{match[3]}", text, flags=re.DOTALL
    )


def screenshot(path: Path) -> None:
    """The app's page for a unit, once its example is answered. It needs Chromium."""
    command = [sys.executable, "-m", "layered", "app", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as app, sync_playwright() as playwright:
        try:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(viewport={"width": 1280, "height": 880})
            page.goto(app.stdout.readline().strip().replace("/?", "/unit?"))
            page.get_by_role("region", name="Rating today").wait_for(timeout=600_000)
            page.screenshot(path=path)
        finally:
            app.terminate()


if __name__ == "__main__":
    for page in (ROOT / "docs").glob("*.md"):
        page.write_text(regenerated(page.read_text(encoding="utf-8")), encoding="utf-8", newline="\n")
    screenshot(ROOT / "results" / "app.png")
