"""The editor's addresses. Each turns a request into one call of the `Workspace`."""

import io
import shutil
import traceback
import zipfile
from collections.abc import Awaitable, Callable
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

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
from beaconplan.export.names import REPORT
from beaconplan.model.result_folder import earlier_summary
from beaconplan.model.setting_table import SETTINGS
from beaconplan.model.settings import Settings
from beaconplan.model.settings.file import SETTINGS_FILE
from beaconplan.runtime.errors import OUT_OF_MEMORY, BeaconplanError, InputError, is_out_of_memory

Handler = Callable[[Request], Awaitable[Response]]

_MOST_REQUEST_BYTES = 2_000_000
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_REPORT_POLICY = (
    "sandbox allow-scripts allow-modals; default-src 'none'; img-src data:; "
    "style-src 'unsafe-inline'; script-src 'unsafe-inline'"
)


class _Routes:
    def __init__(self, space: Workspace) -> None:
        self._space = space
        own = files(__package__).joinpath("static").iterdir()
        self._static = {each.name: each for each in (*own, files("beaconplan.export") / "plan.css")}

    async def static(self, request: Request) -> Response:
        name = request.path_params.get("name", "index.html")
        if name not in self._static:
            return Response(status_code=404)
        return Response(self._static[name].read_bytes(), media_type=_TYPES[Path(name).suffix])

    async def progress(self, _: Request) -> Response:
        return JSONResponse(self._space.work)

    async def stop(self, _: Request) -> Response:
        self._space.stop.set()
        return JSONResponse(None)

    async def change(self, request: Request) -> Response:
        """Make a change, and answer with the state that it leads to."""
        body = b""
        async for chunk in request.stream():
            if len(body := body + chunk) > _MOST_REQUEST_BYTES:
                raise InputError("that request is too large")
        try:
            asked = Change.model_validate_json(body)
        except ValidationError:
            raise InputError("that request is not understood: load the page again") from None
        return JSONResponse(await run_in_threadpool(self._change, asked))

    def _change(self, asked: Change) -> view.Json:
        space, more = self._space, {}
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
            message, space.message = space.message, ""
            return (
                view.whole(space, asked.level, asked.sheet_key)
                | more
                | {"message": for_page(message)}
            )

    def _open(self, drop: str, *, keep: bool) -> None:
        space, own = self._space, uploads.drop_folder(self._space.folder, drop)

        def with_files(now: Edits, _: object) -> Edits:
            names = tuple(p.relative_to(space.folder).as_posix() for p in uploads.inputs_in(own))
            if keep:
                return replace(now, inputs=names, label="Open a new version")
            settings = {key: v for key, v in now.settings.items() if not SETTINGS[key].of_building}
            return Edits(names, settings, (), "Open a building")

        try:
            space.change(with_files)
        except BeaconplanError:
            self._discard(own)
            raise

    def _discard(self, own: Path) -> None:
        """Remove a drop that came to nothing, unless some state has its files."""
        start = own.relative_to(self._space.folder).as_posix()
        if not any(
            n.startswith(start) for state in self._space.history.states for n in state.inputs
        ):
            shutil.rmtree(own, ignore_errors=True)

    async def upload(self, request: Request) -> Response:
        own = uploads.drop_folder(self._space.folder, request.path_params["drop"])
        most_mb = Settings(**self._space.history.now.settings).max_file_mb
        try:
            await uploads.receive(
                own, request.query_params.get("name", ""), request.stream(), most_mb
            )
        except BaseException:
            self._discard(own)
            raise
        return JSONResponse(None)

    async def verdict(self, request: Request) -> Response:
        """The slower figures. The workspace is not held meanwhile, so that edits go on."""

        def judge() -> view.Json | None:
            with self._space.lock:
                loaded = self._space.loaded
                beacons = (
                    list(loaded.beacons(self._space.history.now.beacons).values()) if loaded else []
                )
            return (
                view.verdict(loaded, beacons, request.path_params["level"])
                if loaded and beacons
                else None
            )

        return JSONResponse(await run_in_threadpool(judge))

    async def page(self, request: Request) -> Response:
        file, number = request.path_params["file"], max(1, request.path_params["page"])
        found = await run_in_threadpool(
            self._space.loader.preview, self._space.history.now, file, number
        )
        return JSONResponse(view.page(found))

    async def report(self, _: Request) -> Response:
        if not (path := self._space.folder / saved.RESULTS / REPORT).is_file():
            raise InputError("there is no report yet: save the results first")
        return Response(
            path.read_bytes(), 200, {"Content-Security-Policy": _REPORT_POLICY}, "text/html"
        )

    async def download(self, _: Request) -> Response:
        name = {"Content-Disposition": 'attachment; filename="beaconplan-results.zip"'}
        return Response(await run_in_threadpool(self._zipped), 200, name, "application/zip")

    def _zipped(self) -> bytes:
        folder, content = self._space.folder, io.BytesIO()
        with self._space.lock, zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
            if not (names := earlier_summary(folder / saved.RESULTS).get("files")):
                raise InputError("there are no results yet: save them first")
            for name in (
                *(f"{saved.RESULTS}/{Path(each).name}" for each in names),
                SETTINGS_FILE,
                saved.BEACONS,
            ):
                if (folder / name).is_file():
                    archive.write(folder / name, name)
        return content.getvalue()


def _answering(handler: Handler) -> Handler:
    """Turn any failure into a message for the page, so that the server lives on."""

    async def answer(request: Request) -> Response:
        try:
            return await handler(request)
        except BeaconplanError as error:
            return JSONResponse(
                {"error": for_page(str(error)).encode(errors="replace").decode()}, 400
            )
        except Exception as error:
            if is_out_of_memory(error):
                return JSONResponse({"error": OUT_OF_MEMORY}, 400)
            traceback.print_exc()
            text = f"this is a bug in beaconplan ({type(error).__name__}); your edits are saved"
            return JSONResponse({"error": text}, 500)

    return answer


def application(space: Workspace, token: str, port: int) -> ASGIApp:
    """The editor of a workspace, under a secret first part of the path."""
    own = _Routes(space)
    table: list[tuple[str, str, Handler]] = [
        ("GET", "/", own.static),
        ("GET", "/progress", own.progress),
        ("GET", "/verdict/{level:int}", own.verdict),
        ("GET", "/page/{file:int}/{page:int}", own.page),
        ("GET", "/report.html", own.report),
        ("GET", "/results.zip", own.download),
        ("POST", "/change", own.change),
        ("POST", "/stop", own.stop),
        ("PUT", "/drop/{drop}", own.upload),
        ("GET", "/{name}", own.static),
    ]
    routes = [Route(path, _answering(handler), methods=[method]) for method, path, handler in table]
    return Guard(Starlette(routes=[Mount(f"/{token}", routes=routes)]), token, port)
