"""Let in only the browser that was given the editor's address."""

import hmac

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; "
    "base-uri 'none'; form-action 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guard:
    """Checks the host, against DNS rebinding; the origin, against other pages; and the token.

    The token is the first part of every path. A cookie would also go to other local servers.
    """

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app, self._token = app, token.encode()
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return
        headers, given = Headers(scope=scope), scope["path"].removeprefix("/").split("/")[0]
        host = headers.get("host", "")

        async def send_safely(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in _HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        is_ours = host in self._hosts and headers.get("origin") in (None, f"http://{host}")
        if is_ours and hmac.compare_digest(given.encode(errors="replace"), self._token):
            await self._app(scope, receive, send_safely)
        else:
            text = "Open the whole address that `beaconplan edit` printed."
            await PlainTextResponse(text, 403)(scope, receive, send_safely)
