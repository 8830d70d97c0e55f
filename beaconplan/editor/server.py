"""Serve the editor on this computer alone."""

import secrets
import socket
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import uvicorn

from beaconplan.editor.routes import application
from beaconplan.editor.workspace import Workspace
from beaconplan.runtime.errors import InputError


class _Server(uvicorn.Server):
    """Ends a search on Ctrl-C, so that the best plan so far is saved."""

    space: Workspace

    def handle_exit(self, *arguments: Any) -> None:
        self.space.stop.set()
        super().handle_exit(*arguments)


def serve(
    folder: Path,
    inputs: Sequence[Path],
    values: dict[str, Any],
    port: int,
    announce: Callable[[str], None],
) -> None:
    """Run the editor until it is interrupted. ``announce`` gets its address, once that works."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise InputError(
            f"cannot listen on port {port} ({error.strerror}): pass another --port"
        ) from None
    with listener:
        # Without this, each answer waits 40 ms for the browser to acknowledge its heading.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        space, token, port = Workspace(folder), secrets.token_urlsafe(24), listener.getsockname()[1]
        try:
            is_held = threading.Event()

            def begin() -> None:
                with space.lock:
                    is_held.set()
                    space.begin(inputs, values)

            threading.Thread(target=begin, daemon=True).start()
            is_held.wait()
            app = application(space, token, port)
            quiet: dict[str, Any] = {"log_level": "error", "lifespan": "off", "ws": "none"}
            server = _Server(uvicorn.Config(app, proxy_headers=False, **quiet))
            server.space = space
            announce(f"http://127.0.0.1:{port}/{token}/")
            server.run([listener])
        finally:
            space.close()
