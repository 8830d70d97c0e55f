"""The editor's addresses. Each turns a request into one call of the `Workspace`."""

import io
import shutil
import traceback
import zipfile
from collections.abc import Callable
from dataclasses import replace
from importlib.resources import files
from inspect import iscoroutinefunction
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.types import ASGIApp

from beaconplan.editor import saved, uploads, view
from beaconplan.editor.changes import Change, changed
from beaconplan.editor.guard import Guard
from beaconplan.editor.history import Edits
from beaconplan.editor.wording import for_page
from beaconplan.editor.workspace import Workspace
from beaconplan.export.names import REPORT, SHEETS
from beaconplan.model.result_folder import earlier_summary
from beaconplan.model.setting_table import SETTINGS
from beaconplan.model.settings import Settings
from beaconplan.model.settings.file import SETTINGS_FILE
from beaconplan.runtime.errors import OUT_OF_MEMORY, BeaconplanError, InputError, is_out_of_memory

Handler = Callable[[Request], Any]
"""Returns a response, or a value to send as JSON. Unless it is async, it runs in a thread."""

_PLAN_STYLE = files("beaconplan.export") / "plan.css"
_MOST_REQUEST_BYTES = 2_000_000
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_REPORT_POLICY = (
    "sandbox allow-scripts allow-modals; default-src 'none'; img-src data:; "
    "style-src 'unsafe-inline'; script-src 'unsafe-inline'"
)


class _Routes:
    def __init__(self, space: Workspace) -> None:
        self._space = space
        assets = files(__package__).joinpath("static").iterdir()
        self._static = {each.name: each for each in (*assets, _PLAN_STYLE)}

    async def static(self, request: Request) -> Response:
        name = request.path_params.get("name", "index.html")
        if name not in self._static:
            return Response(status_code=404)
        return Response(self._static[name].read_bytes(), media_type=_TYPES[name.split(".")[-1]])

    async def progress(self, _: Request) -> view.Json | None:
        return self._space.work

    async def stop(self, _: Request) -> None:
        self._space.stop.set()

    async def change(self, request: Request) -> view.Json:
        """Make a change, and answer with the state that it leads to."""
        body = b""
        async for chunk in request.stream():
            if len(body := body + chunk) > _MOST_REQUEST_BYTES:
                raise InputError("that request is too large")
        try:
            asked = Change.model_validate_json(body)
        except ValidationError:
            raise InputError("that request is not understood: load the page again") from None
        return await run_in_threadpool(self._change, asked)

    def _change(self, asked: Change) -> view.Json:
        space, more = self._space, view.Json()
        with space.doing("Preparing the map"):
            if asked.do in ("undo", "redo"):
                space.step(-1 if asked.do == "undo" else 1)
            elif asked.do in ("plan", "mend"):
                space.plan(mend=asked.do == "mend")
            elif asked.do in ("open", "renew"):
                self._open(asked.name, keep=asked.do == "renew")
            elif asked.do == "write":
                plan, written = space.write()
                more["written"] = {"holds": plan.holds, "files": written.summary["files"]}
            elif asked.do != "look":
                space.change(lambda now, loaded: changed(now, loaded, asked))
            more["message"], space.message = for_page(space.message), ""
            return view.whole(space, asked.level, asked.sheet_key) | more

    def _open(self, drop: str, *, keep: bool) -> None:
        space, dropped = self._space, uploads.drop_folder(self._space.folder, drop)

        def with_files(now: Edits, _: object) -> Edits:
            names = tuple(
                p.relative_to(space.folder).as_posix() for p in uploads.inputs_in(dropped)
            )
            if keep:
                return replace(now, inputs=names, label="Open a new version")
            settings = {key: v for key, v in now.settings.items() if not SETTINGS[key].of_building}
            return Edits(names, settings, (), "Open a building")

        try:
            space.change(with_files)
        except BeaconplanError:
            self._discard(dropped)
            raise

    def _discard(self, dropped: Path) -> None:
        """Remove a drop that came to nothing, unless some state has its files."""
        start = dropped.relative_to(self._space.folder).as_posix()
        in_use = (name for state in self._space.history.states for name in state.inputs)
        if not any(name.startswith(start) for name in in_use):
            shutil.rmtree(dropped, ignore_errors=True)

    async def upload(self, request: Request) -> None:
        dropped = uploads.drop_folder(self._space.folder, request.path_params["drop"])
        name, settings = request.query_params.get("name", ""), self._space.history.now.settings
        try:
            await uploads.receive(dropped, name, request.stream(), Settings(**settings).max_file_mb)
        except BaseException:
            self._discard(dropped)
            raise

    def verdict(self, request: Request) -> view.Json | None:
        """The slower figures. The workspace is not held meanwhile, so that edits go on."""
        with self._space.lock:
            loaded, hung = self._space.loaded, self._space.history.now.beacons
            if not loaded or not (beacons := list(loaded.beacons(hung).values())):
                return None
        return view.verdict(loaded, beacons, request.path_params["level"])

    def page(self, request: Request) -> view.Json:
        file, number = request.path_params["file"], max(1, request.path_params["page"])
        return view.page(self._space.loader.preview(self._space.history.now, file, number))

    async def report(self, _: Request) -> Response:
        if not (path := self._space.folder / saved.RESULTS / REPORT).is_file():
            raise InputError("there is no report yet: save the results first")
        headers = {"Content-Security-Policy": _REPORT_POLICY}
        return Response(path.read_bytes(), 200, headers, "text/html")

    def sheets(self, _: Request) -> Response:
        """The report links to them, and they lie beside it."""
        if not (path := self._space.folder / saved.RESULTS / SHEETS).is_file():
            raise InputError("there are no sheets yet: save the results first")
        return Response(path.read_bytes(), 200, media_type="application/pdf")

    def download(self, _: Request) -> Response:
        folder, content = self._space.folder, io.BytesIO()
        with self._space.lock, zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
            if not (names := earlier_summary(folder / saved.RESULTS).get("files")):
                raise InputError("there are no results yet: save them first")
            results = (f"{saved.RESULTS}/{Path(each).name}" for each in names)
            for name in (*results, SETTINGS_FILE, saved.BEACONS):
                if (folder / name).is_file():
                    archive.write(folder / name, name)
        headers = {"Content-Disposition": 'attachment; filename="beaconplan-results.zip"'}
        return Response(content.getvalue(), 200, headers, "application/zip")


def _answering(handler: Handler) -> Handler:
    """Turn any failure into a message for the page, so that the server lives on."""
    is_async = iscoroutinefunction(handler)

    async def answer(request: Request) -> Response:
        try:
            reply = await (handler(request) if is_async else run_in_threadpool(handler, request))
            return reply if isinstance(reply, Response) else JSONResponse(reply)
        except BeaconplanError as error:
            text = for_page(str(error)).encode(errors="replace").decode()
            return JSONResponse({"error": text}, 400)
        except Exception as error:
            if is_out_of_memory(error):
                return JSONResponse({"error": OUT_OF_MEMORY}, 400)
            traceback.print_exc()
            text = f"this is a bug in beaconplan ({type(error).__name__}); your edits are saved"
            return JSONResponse({"error": text}, 500)

    return answer


def application(space: Workspace, token: str, port: int) -> ASGIApp:
    """The editor of a workspace, under a secret first part of the path."""
    handlers = _Routes(space)
    table: list[tuple[str, str, Handler]] = [
        ("GET", "/", handlers.static),
        ("GET", "/progress", handlers.progress),
        ("GET", "/verdict/{level:int}", handlers.verdict),
        ("GET", "/page/{file:int}/{page:int}", handlers.page),
        ("GET", "/report.html", handlers.report),
        ("GET", f"/{SHEETS}", handlers.sheets),
        ("GET", "/results.zip", handlers.download),
        ("POST", "/change", handlers.change),
        ("POST", "/stop", handlers.stop),
        ("PUT", "/drop/{drop}", handlers.upload),
        ("GET", "/{name}", handlers.static),
    ]
    routes = [Route(path, _answering(handler), methods=[method]) for method, path, handler in table]
    return Guard(Starlette(routes=[Mount(f"/{token}", routes=routes)]), token, port)
