"""The manual's commands and Python run, its quotations are what they print, and its generated pages are current."""

import io
import re
import runpy
import shutil
from contextlib import redirect_stdout
from pathlib import Path

import pytest

from layered.scenario.keys import all_keys
from tests.support import CONFIGS, ROOT, daily_frame

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def follow(page, command):
    """Run a page's blocks in order, and return what the commands printed."""
    printed = ""
    for language, block in re.findall(
        r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    ):
        if language == "python":
            with redirect_stdout(io.StringIO()) as output:
                exec(block, {})
            printed += output.getvalue()
        elif language == "toml":
            Path("t1.toml").write_text(block, encoding="utf-8")
        elif language == "csv":
            Path("oil-tests.csv").write_text(block, encoding="utf-8")
        elif language == "sh":
            for line in block.splitlines():
                if "scripts/test.py" not in line and "run.py app" not in line:
                    finished = command(
                        re.sub(r"^(layered|python3 scripts/run.py)", "", line.partition("#")[0]).strip()
                        or "run"
                    )
                    assert finished.status == 0, (line, finished.err)
                    printed += finished.out
    return printed


@pytest.mark.parametrize(
    "name",
    [
        "README.md",
        "docs/life.md",
        "docs/rating.md",
        "docs/risk.md",
        "docs/fit.md",
        "docs/mid-winding.md",
        "docs/recipes.md",
    ],
)
def test_a_page_runs_and_quotes_what_is_printed(name, command):
    shutil.copytree(CONFIGS, "configs")
    printed = " ".join(follow(ROOT / name, command).split())
    page = (ROOT / name).read_text(encoding="utf-8")
    quoted = re.findall(r"(?:^> .*\n)+|(?<=^```text\n)(?s:.*?)(?=^```)", page, re.MULTILINE)
    assert quoted
    for quotation in quoted:
        assert " ".join(quotation.replace("> ", " ").split()) in printed


def test_the_walk_through(command):
    year = daily_frame(days=366, minutes=1440, start="2024-01-01")
    (8 * year["load"]).rename("demand_MW").to_csv("demand.csv", index_label="time")
    year["ambient"].rename("temperature").to_csv("weather.csv", index_label="time")
    printed = follow(ROOT / "docs" / "walkthrough.md", command)
    assert "7 readings" in printed
    written = {path.name for path in Path("results").iterdir()}
    assert {"t1-life.png", "t1-life.html", "now-comparison.html", "heatwave.html", "heatwave.pdf"} <= written


def test_the_sweep_example(command):
    runpy.run_path(str(ROOT / "scripts" / "sweep_example.py"))
    assert Path("results/sweep-example.png").is_file()


@pytest.mark.parametrize("name", ["scenario-keys.md", "results.md", "validation.md"])
def test_generated_pages_are_current(name):
    """Our own values are left out, since another processor can round a last digit the other way."""
    text = (ROOT / "docs" / name).read_text(encoding="utf-8")
    fresh = runpy.run_path(str(ROOT / "scripts" / "make_docs.py"))["regenerated"](text)
    ours = r"[^|]*(?=\|[^|]*\| pass \|)"
    assert re.sub(ours, "", fresh) == re.sub(ours, "", text), "run scripts/make_docs.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).is_file(), target
        if anchor:
            headings = re.findall(
                r"^#+ (.*)", (page.parent / target).read_text(encoding="utf-8"), re.MULTILINE
            )
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]


def test_every_key_is_listed():
    text = (ROOT / "docs" / "scenario-keys.md").read_text(encoding="utf-8")
    assert not [key for key, field in all_keys().items() if "." in key and field.description not in text]
