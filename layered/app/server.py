"""Starting and stopping the app, and its routes."""

import asyncio
import secrets
import signal
import socket
import tempfile
import threading
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from importlib import resources
from pathlib import Path

import uvicorn
from fastapi import FastAPI, HTTPException, Response
from nicegui import ui

from layered.app import uploads, worker
from layered.app.guard import Guard
from layered.app.pages import COMMANDS, TITLES, Pages, path_of
from layered.errors import InputError


def serve(port: int, open_browser: bool, announce: Callable[[str], None]) -> None:
    """Serve the pages on this machine until Ctrl-C. With a `port` of 0, the system chooses a free one."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise InputError(f"Port {port} cannot be used: {error.strerror}. Leave out --port.") from None
    port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
    for name in ("SIGTERM", "SIGHUP"):  # so that the temporary files go however the app is told to stop
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)
    with suppress(KeyboardInterrupt), listener, tempfile.TemporaryDirectory(prefix="layered-") as root:
        pages = Pages(Path(root))
        try:
            guarded = Guard(_routes(pages), port, token)
            config = uvicorn.Config(guarded, log_level="warning", timeout_graceful_shutdown=1)
            announce(address := f"http://127.0.0.1:{port}/?token={token}")
            if open_browser:  # in a thread, since a browser in the terminal does not return
                threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
            uvicorn.Server(config).run([listener])
        finally:
            pages.stop()


def _routes(pages: Pages) -> FastAPI:
    api = FastAPI(openapi_url=None)
    style, script = (
        resources.files(__package__).joinpath(name).read_text(encoding="utf-8")
        for name in ("style.css", "focus.js")
    )

    def add_page(page: str) -> None:
        @ui.page(path_of(page), title=f"{TITLES[page]} – layered")
        def show() -> None:
            ui.add_css(style)
            ui.add_head_html(f"<script>{script}</script>")
            ui.colors(primary="#0072B2", negative="#B3261E")
            pages.show(page)

    for page in TITLES:
        add_page(page)

    @api.get("/download/{page}/{study}.{suffix}")
    async def download(page: str, study: str, suffix: str) -> Response:
        project = pages.projects.get(page)
        if project and (study, suffix) == ("scenario", "zip"):
            data = await asyncio.to_thread(uploads.pack, project.tables, project.folder, COMMANDS[page])
        elif project and study in project.answers and suffix in ("html", "nc"):
            data = await project.quick.call(
                project.folder, worker.written, project.answers[study].result, suffix
            )
        else:
            raise HTTPException(404)
        name = f"{page}.{suffix}" if study in (page, "scenario") else f"{page}-{study}.{suffix}"
        headers = {"Content-Disposition": f'attachment; filename="{name}"', "Cache-Control": "no-store"}
        return Response(data, media_type="application/octet-stream", headers=headers)

    ui.run_with(api, language="en-US", favicon="🌡️", reconnect_timeout=30, show_welcome_message=False)
    return api
