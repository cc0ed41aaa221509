"""Who the app answers, what it reads, and what it leaves behind."""

import gzip
import http.client
import io
import signal
import socket
import zipfile
from urllib.parse import urlsplit

import psutil
import pytest

import layered
from layered.app import uploads
from layered.inputs.opened import confined

pytestmark = pytest.mark.xdist_group("app")

SOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}
REQUESTS = {
    "page": ("GET", "/", {}, 200),
    "download": ("GET", "/download/layers/scenario.zip", {}, 200),
    "upload": ("POST", "/_nicegui/client/none/upload/1", {}, 404),
    "socket": ("GET", "/_nicegui_ws/socket.io/?EIO=4&transport=websocket", SOCKET, 101),
}


def ask(app, method, path, headers):
    connection = http.client.HTTPConnection(urlsplit(app.address).netloc, timeout=60)
    try:
        connection.request(method, path, headers=headers)
        return connection.getresponse()
    finally:
        connection.close()


def cookie_of(app):
    welcome = ask(app, "GET", app.address.removeprefix(app.origin), {})
    assert "token" not in welcome.getheader("Location") and "HttpOnly" in welcome.getheader("Set-Cookie")
    return {"Cookie": welcome.getheader("Set-Cookie").partition(";")[0]}


@pytest.mark.parametrize("kind", REQUESTS)
def test_only_the_token_and_our_own_pages_get_in(app, kind):
    (method, path, headers, answered), cookie = REQUESTS[kind], cookie_of(app)
    assert ask(app, method, path, headers | cookie | {"Origin": app.origin}).status == answered
    for wrong in (
        {},
        {"Cookie": cookie["Cookie"] + "x"},
        cookie | {"Host": "example.test"},
        cookie | {"Origin": "http://example.test"},
        cookie | {"Origin": "http://127.0.0.1:1"},
        cookie | {"Sec-Fetch-Site": "same-site"},
    ):
        assert ask(app, method, path, headers | wrong).status == 403, wrong
    assert ask(app, method, f"{path.partition('?')[0]}?token=wrong", headers).status == 403


def test_a_large_upload_is_refused_before_it_is_sent(app):
    path, cookie = REQUESTS["upload"][1], cookie_of(app)
    assert ask(app, "POST", path, cookie | {"Content-Length": "201000000"}).status == 413
    assert ask(app, "POST", path, cookie | {"Transfer-Encoding": "chunked"}).status == 411


def test_it_listens_on_this_machine_and_ctrl_c_leaves_nothing(own_app):
    assert ask(own_app, "GET", "/unit", cookie_of(own_app)).status == 200  # which starts the example's life
    server = psutil.Process(own_app.process.pid)
    listening = [one.laddr.ip for one in server.net_connections() if one.status == psutil.CONN_LISTEN]
    assert listening == ["127.0.0.1"] and list(own_app.temporary.rglob("*.csv"))
    children = server.children()
    own_app.process.send_signal(signal.SIGINT)
    assert own_app.process.wait(60) == 0
    assert not list(own_app.temporary.iterdir())
    alive = psutil.wait_procs(children, timeout=10)[1]
    assert not [child for child in alive if child.status() != psutil.STATUS_ZOMBIE]


def test_a_port_in_use_is_named(command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        finished = command(f"app --no-browser --port {taken.getsockname()[1]}")
    assert finished.status == 2 and "--port" in finished.err


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "pack",
    [
        bytes,
        gzip.compress,
        lambda data: zipped(a=data[:6000], b=data[6000:]),
        lambda data: zipped(a=zipped(b=data)),
    ],
    ids=["plain", "gzip", "zip", "nested"],
)
def test_the_limit_counts_what_an_upload_unpacks_to(pack, tmp_path, monkeypatch):
    monkeypatch.setattr(uploads, "MOST_BYTES", 10_000)
    assert uploads.store("../up/small.csv", pack(b"0" * 10_000), tmp_path) == "small.csv"
    for take in (uploads.store, uploads.unpack):
        with pytest.raises(layered.InputError, match="limit"):
            take("large.csv", pack(b"0" * 10_001), tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["small.csv"]


@pytest.mark.parametrize(
    "path", ["../secret.csv", "..\\secret.csv", "**/../secret.csv", "{}/s*.csv", "~/secret.csv"]
)
@pytest.mark.parametrize("where", ["scenario", "register", "law"])
def test_no_path_reaches_outside_the_upload(path, where, tmp_path, monkeypatch):
    (tmp_path / "secret.csv").write_text("time,load (pu)\n2024-01-01,1\n2024-01-02,1\n")
    (folder := tmp_path / "upload").mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setenv("HOME", str(tmp_path))
    path, tables = (
        path.format(tmp_path),
        {"transformer": {"cooling": "ONAN", "load_loss_kw": 9, "no_load_loss_kw": 1}},
    )
    (folder / "register.csv").write_text(f"name,load_file\nA,{path}\n")
    tables |= {
        "scenario": {"operation": {"load": {"file": path}}},
        "register": {"fleet": {"table": "register.csv"}},
        "law": {"aging": {"law": {"file": path}}},
    }[where]
    with pytest.raises(layered.InputError, match="outside the upload"), confined(folder):
        layered.check(tables)
