"""The HTML report, as text and in a browser."""

import html
import os
import re
import subprocess

import pytest
from matplotlib.figure import Figure

import layered
from layered.kinds import KINDS
from tests.support import BROWSER, CONFIGS, unit


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_makes_one_self_contained_page(results, kind, tmp_path):
    page = layered.report(results[kind], tmp_path / "report.html").read_text(encoding="utf-8")
    body = html.unescape(page[page.index("<body>") :])
    first_page, appendix = body.split('class="appendix"')
    assert layered.summarize(results[kind]).verdict in first_page and first_page.count("<img") == 1
    assert all(part in appendix for part in ("<table", "transformer.name", "Poliakov M.O."))
    assert "<script" not in page
    assert "<script>x</script>" in body
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)', page))


def test_runs_are_compared(tmp_path):
    runs = [
        layered.simulate(layered.load(CONFIGS / "mid-winding.toml", {"operation.load": load}))
        for load in (0.7, 0.9)
    ]
    page = layered.report(runs, tmp_path / "report.html").read_text(encoding="utf-8")
    assert re.search(r'class="verdict">2\. Mid-winding case', page)
    assert re.search(r"operation\.load</td><td>0\.7</td><td>0\.9<", page)
    assert list(layered.figures(runs)) == ["comparison"]


def test_warnings_are_on_the_first_page_and_the_reasons_fold_away(tmp_path):
    result = layered.simulate(unit({"operation.load": 1.45}))
    summary, page = layered.summarize(result), layered.report(result, tmp_path / "a.html").read_text("utf-8")
    unfolded = html.unescape(re.sub(r"<details>.*?</details>", "", page, flags=re.DOTALL))
    assert summary.warnings[0] in unfolded.split('class="appendix"')[0]
    assert summary.paragraphs[0] in html.unescape(page) and summary.paragraphs[0] not in unfolded


def test_only_runs_can_be_compared(results, tmp_path):
    with pytest.raises(layered.InputError, match="Only runs"):
        layered.report([results["run"], results["risk"]], tmp_path / "report.html")


def test_the_figures_come_from_python_too(results):
    figures = layered.figures(results["run"])
    assert isinstance(figures["run"], Figure)
    coloured = figures["winding"].axes[0].collections[-1].get_array().ravel()
    assert coloured.tolist() == results["run"]["total_loss_of_life"].values.tolist()


PROBE = """<iframe src="report.html" style="width:360px;height:700px" onload="
  const page = this.contentDocument, top = page.querySelector('.verdict').getBoundingClientRect().top;
  const drawn = [...page.images].every(image => image.naturalWidth > 0) && page.images.length > 1, root = page.documentElement;
  const overflow = root.scrollWidth - root.clientWidth;
  document.title = `images ${drawn}; overflow ${overflow}; scripts ${page.scripts.length}; verdict seen ${top < 300}`
"></iframe>"""


@pytest.mark.skipif(BROWSER is None, reason="no Chromium is installed")
def test_a_report_reads_on_a_phone(results, tmp_path):
    layered.report(results["run"], tmp_path / "report.html")
    (tmp_path / "probe.html").write_text(PROBE)
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync"
    )
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    options = [
        *flags.split(),
        *as_root,
        "--allow-file-access-from-files",
        f"--user-data-dir={tmp_path / 'profile'}",
        "--dump-dom",
    ]
    shown = subprocess.run(
        [BROWSER, *options, (tmp_path / "probe.html").as_uri()], capture_output=True, text=True, timeout=120
    )
    assert "<title>images true; overflow 0; scripts 0; verdict seen true</title>" in shown.stdout
