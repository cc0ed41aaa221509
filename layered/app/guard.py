"""Who may reach the app: only a browser that was given its address, and only from the app's own pages."""

import secrets

from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from layered.app.uploads import MOST_BYTES, TOO_LARGE

_FORM_BYTES = 10_000
"""The room for the form in which a browser wraps a file."""
_HEADERS = [
    # The framework compiles its templates in the browser, which needs the two unsafe sources.
    (
        b"content-security-policy",
        b"default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'none'",
    ),
    (b"referrer-policy", b"same-origin"),
    (b"x-content-type-options", b"nosniff"),
]


class Guard:
    """ASGI middleware that stands before every page, upload, download and socket."""

    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self.app, self._token = app, token
        self._hosts = (f"127.0.0.1:{port}", f"localhost:{port}")
        self._cookie = f"layered-{port}"  # a browser shares its cookies among a host's ports

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", ()), *_HEADERS]
            await send(message)

        response = None if scope["type"] == "lifespan" else self._instead(HTTPConnection(scope))
        if response and scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await (response or self.app)(scope, receive, with_headers)

    def _instead(self, request: HTTPConnection) -> Response | None:
        """A refusal, or the exchange of a page's token for the cookie; or None where the request may pass."""
        headers, host = request.headers, request.headers.get("host")
        if host not in self._hosts or headers.get("origin") not in (None, f"http://{host}"):
            return PlainTextResponse("layered answers only to its own pages.", 403)
        has_token = self._is_token(request.query_params.get("token"))
        # A page on another port of this machine gets the cookie sent along, and a plain GET has no Origin.
        is_ours = headers.get("sec-fetch-site", "none") in ("none", "same-origin")
        if not has_token and not (is_ours and self._is_token(request.cookies.get(self._cookie))):
            return PlainTextResponse("Open the whole address that `layered app` printed.", 403)
        if "transfer-encoding" in headers:
            return PlainTextResponse("An upload must state its length.", 411)
        if int(headers.get("content-length", 0)) > MOST_BYTES + _FORM_BYTES:
            return PlainTextResponse(f"The upload {TOO_LARGE}", 413)
        if has_token and request.scope.get("method") == "GET":
            address = request.url.remove_query_params("token")
            response = RedirectResponse(address, 303)
            response.set_cookie(self._cookie, self._token, httponly=True, samesite="strict")
            return response
        return None

    def _is_token(self, given: str | None) -> bool:
        return secrets.compare_digest((given or "").encode(), self._token.encode())
