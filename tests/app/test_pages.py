"""Each page in a real browser, from upload to download, against the command line."""

import io
import zipfile
from pathlib import Path

import pytest
import xarray as xr
from playwright.sync_api import expect

import layered
from tests.support import daily_frame

pytestmark = pytest.mark.xdist_group("app")

SMALL_LIFE = """
[transformer]
name = "<img src=x onerror=alert(1)>{{ 7*7 }}"
cooling = "ONAN"
rated_power_mva = 10
load_loss_kw = 60
no_load_loss_kw = 10
commissioned = 1995
preservation = "membrane"
layers = 4
[thermal]
model = "iec"
[operation]
load = 0.7
ambient = 15
start = 2024-01-01
duration_h = 8760
[life]
draws = 64
today = 2025-01-01
until = 2045
"""


def upload(place, name, content, nth=0):
    content = content.encode() if isinstance(content, str) else content
    files = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
    place.locator("input[type=file]").nth(nth).set_input_files(files)


def visit(page, title):
    page.get_by_role("link", name=title).click()
    expect(page.locator("nav [aria-current]")).to_have_text(title)
    page.wait_for_function("window.did_handshake")


def open_scenario(page, text):
    upload(page, "mine.toml", text)
    expect(page.get_by_role("button", name="Back to what was here")).to_be_visible()


def choose(place, label, option):
    place.get_by_label(label, exact=True).click()
    page = getattr(place, "page", place)
    page.get_by_role("option", name=option, exact=True).click()


def download(page, link):
    with page.expect_download() as started:
        link.click()
    return Path(started.value.path()).read_bytes()


def on_the_command_line(page, command):
    """The results of the commands with which the page's zip begins."""
    packed = download(page, page.get_by_role("link", name="Zip of the scenario"))
    zipfile.ZipFile(io.BytesIO(packed)).extractall()
    lines = Path("scenario.toml").read_text(encoding="utf-8").splitlines()
    lines = [line.removeprefix("# layered ") for line in lines if line.startswith("# layered ")]
    return packed, [command(f"{line} --json --no-plot").json for line in lines]


def assert_downloads_match(page, place, printed):
    Path("page.nc").write_bytes(download(page, place.get_by_role("link", name="NetCDF file")))
    xr.testing.assert_allclose(
        layered.open_result("page.nc"), layered.open_result(printed["files"]["result"])
    )
    expect(place).to_contain_text(printed["verdict"])
    assert b'class="verdict"' in download(page, place.get_by_role("link", name="Report"))


def test_the_layers_follow_the_keyboard_and_the_presets(page, command):
    visit(page, "Layers")
    page.get_by_role("button", name="The article's case").click()
    critical, f = page.locator(".critical th"), page.locator(".f b")
    expect(critical).to_contain_text("5")
    expect(f).to_have_text(
        "0.70"
    )  # the mid-winding case of the validation: layer 5 after a week, 8 after a month
    for _ in range(2):
        page.get_by_role("slider", name="Time elapsed").press("ArrowRight")
    expect(critical).to_contain_text("8")
    page.reload()
    expect(critical).to_contain_text("8")

    packed, [printed] = on_the_command_line(page, command)
    assert_downloads_match(page, page.locator(".answers"), printed)
    for preset, layer in (("A settled winding", "10"), ("A hot spot below the top", "7")):
        page.get_by_role("button", name=preset).click()
        expect(critical).to_contain_text(layer)
    upload(page, "layers.zip", packed)
    expect(critical).to_contain_text("8")


def test_a_unit_from_its_files_to_its_report(page, command):
    visit(page, "My unit")
    open_scenario(page, SMALL_LIFE)
    page.reload()  # the work goes on
    page.wait_for_function("window.did_handshake")
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_role("status")).to_contain_text("cancelled")
    expect(page.get_by_role("button", name="Assess the unit")).to_be_visible()

    year = daily_frame(days=366, minutes=360, start="2024-01-01")
    export = (8 * year[["load"]]).rename(columns={"load": "T1"}).assign(T2=lambda frame: frame["T1"] / 2)
    load = page.get_by_role("region", name="Load", exact=True)
    upload(load, "demand [2024].csv", export.to_csv(index_label="time"))
    expect(load.get_by_role("alert").last).to_contain_text("T2")  # the reader cannot choose between the two
    choose(load, "Column", "T1")
    expect(load.get_by_role("alert").last).to_contain_text("no unit")
    choose(load, "Unit", "MVA")
    expect(load.get_by_role("img")).to_be_visible()
    tests = page.get_by_role("region", name="Oil tests")
    upload(
        tests,
        "lab.csv",
        "Date,2-FAL (ppb),<b>Remark</b>\n2020-05-01,300,<script>x</script>\n2024-05-01,420,\n",
    )
    expect(tests.get_by_role("cell", name="<script>x</script>")).to_be_visible()
    expect(tests).to_contain_text("2-FAL (ppb)")

    loss = page.get_by_label("Load loss (kW)", exact=True)
    loss.fill("sixty")
    expect(page.locator(".q-field--error")).to_contain_text("transformer.load_loss_kw")
    page.reload()
    expect(loss).to_have_value("sixty")
    loss.fill("65")
    expect(page.locator(".q-field--error")).to_have_count(0)

    page.get_by_role("button", name="Assess the unit").press("Enter")
    expect(page.get_by_role("region", name="Rating today")).to_be_visible()
    _, printed = on_the_command_line(page, command)
    assert [sample["value"] for sample in printed[0]["samples"]] == pytest.approx([0.3, 0.42])
    for title, own in zip(("Life", "Layers today", "Rating today"), printed, strict=True):
        assert_downloads_match(page, page.get_by_role("region", name=title, exact=True), own)
    expect(page.get_by_role("region", name="Life", exact=True)).to_contain_text(
        "<img src=x onerror=alert(1)>{{ 7*7 }}"
    )


def test_any_key_can_be_found_and_none_applies_unseen(page):
    visit(page, "My unit")
    events = '[[events]]\nkind = "dry_out"\ndate = 2010-01-01\nto_pct = 1'
    open_scenario(page, f'0 = "odd"\n{SMALL_LIFE}drawz = 8\n{events}')
    expect(page.locator('[data-key="transformer.layers"]')).to_have_value("4")
    expect(page.get_by_label("0", exact=True)).to_have_value("odd")

    open_scenario(page, f"{SMALL_LIFE}drawz = 8\n{events}")
    expect(page.get_by_label("0", exact=True)).to_have_count(0)
    alert = page.locator(".answers").get_by_role("alert")
    expect(alert).to_contain_text("life.drawz")
    page.get_by_label("life.drawz").fill("")
    expect(page.get_by_role("button", name="Assess the unit")).to_be_visible()
    expect(alert).to_have_count(0)

    choose(page.locator(".member"), "Kind", "oil change")  # which takes no to_pct
    expect(page.locator('[data-key="events.0.to_pct"]')).to_have_count(0)
    expect(page.locator(".member").get_by_label("Kind", exact=True)).to_be_focused()

    page.get_by_label("Find a setting").press_sequentially("paper_mass_kg\n")
    expect(page.locator('[data-key="transformer.paper_mass_kg"]')).to_be_focused()
    page.keyboard.type("-5")
    expect(alert).to_contain_text("transformer.paper_mass_kg")


def test_a_fleet_is_ranked_and_a_click_opens_a_unit(page, command):
    visit(page, "My fleet")
    open_scenario(page, f'{SMALL_LIFE}[fleet]\ntable = "register.csv"')
    register = page.get_by_role("region", name="Register")
    expect(register.get_by_role("alert").last).to_contain_text("register.csv")
    upload(register, "register.csv", "Asset ID,Year of commissioning\n<i>New</i>,2016\nOld,1975\n")
    expect(register.get_by_role("cell", name="Old")).to_be_visible()
    upload(
        page.get_by_role("region", name="Oil tests"),
        "lab.csv",
        "Asset ID,Date,2-FAL (ppm)\nOld,2024-03-01,1.5\n",
    )
    expect(page.get_by_role("region", name="Oil tests").get_by_role("img")).to_be_visible()
    page.get_by_role("button", name="Rank the fleet").click()
    expect(page.locator(".stale")).to_have_count(0)
    names = page.locator(".ranking .link")
    expect(names).to_have_text(["Old", "<i>New</i>"])
    page.get_by_role("button", name="Age", exact=True).press("Enter")
    expect(names).to_have_text(["<i>New</i>", "Old"])

    _, [printed] = on_the_command_line(page, command)
    assert_downloads_match(page, page.locator(".answers"), printed)
    page.get_by_role("button", name="Old").press("Enter")
    life = page.get_by_role("region", name="Life", exact=True)
    expect(life).to_contain_text("Old")
    Path("old.nc").write_bytes(download(page, life.get_by_role("link", name="NetCDF file")))
    assert layered.summarize("old.nc").facts["dp_today"] == pytest.approx(printed["ranking"][0]["dp_today"])


@pytest.mark.parametrize("width", [800, 1280])
def test_no_page_is_wider_than_the_window(page, width):
    page.set_viewport_size({"width": width, "height": 900})
    for title in ("Layers", "My unit", "My fleet"):
        visit(page, title)
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_uploads_that_are_too_large_or_lead_outside_are_refused(page, tmp_path):
    visit(page, "My unit")
    alert = page.get_by_role("alert")
    with (huge := tmp_path / "huge.zip").open("wb") as file:
        file.truncate(200_000_001)
    page.locator("input[type=file]").first.set_input_files(huge)
    expect(alert.filter(has_text="200 MB")).to_be_visible()

    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("../scenario.toml", SMALL_LIFE)
    upload(page, "slip.zip", packed.getvalue())
    expect(alert.filter(has_text="slip.zip")).to_contain_text("outside the upload")

    (secret := tmp_path / "secret.csv").write_text("time,classified\n2024-01-01,1\n2024-01-02,1\n")
    open_scenario(page, SMALL_LIFE.replace("load = 0.7", f"load = {{ file = '{secret}' }}"))
    expect(page.locator(".answers").get_by_role("alert")).to_contain_text(
        "secret.csv lies outside the upload"
    )
    assert "classified" not in page.content()
