"""The notebook runs in a real kernel, and what it shows needs no magic command."""

import nbclient
import nbformat
import pytest

import layered
from layered.common.progress import reporter
from tests.support import ROOT, unit


def test_the_notebook_runs_and_shows_its_results(tmp_path):
    notebook = nbformat.read(ROOT / "notebooks" / "own-law.ipynb", as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell("table['layer_temperature'].iloc[-1].item()"))
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=600)
    outputs = {
        cell.source.splitlines()[-1]: cell.outputs for cell in notebook.cells if cell.cell_type == "code"
    }
    shown = {line: own[-1]["data"] for line, own in outputs.items()}

    assert "thermal.top_oil_rise_k" in shown["article"]["text/html"]
    assert "<strong>" in shown["layered.summarize(result)"]["text/html"]
    assert all("image/png" in shown[f"layered.plot({name})"] for name in ("own_result", "study"))
    assert "(100 %)" in "".join(output.get("text", "") for output in outputs["layered.summarize(study)"])
    top_layer_c = float(notebook.cells[-1].outputs[0]["data"]["text/plain"])
    assert top_layer_c == pytest.approx(91.1, abs=0.1)  # the article's table 1


def test_a_name_is_shown_as_text():
    scenario = unit({"transformer.name": "<script>x</script>"})
    assert "&lt;script&gt;" in scenario._repr_html_() and "<script>" not in scenario._repr_html_()
    assert "<script>" not in layered.check(scenario)._repr_html_()


def test_progress_true_prints_messages_and_the_last_count(capsys):
    report = reporter(True)
    report("Resuming.", 0, 0)
    for done in range(1, 1001):
        report("Cases", done, 1000)
    out, err = capsys.readouterr()
    assert not out and err.startswith("Resuming.\n") and err.endswith("Cases: 1,000 of 1,000 (100 %)\n")
    assert reporter(False) is None
    with pytest.raises(layered.InputError, match="progress must be"):
        reporter("yes")
