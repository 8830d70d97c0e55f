"""One building being edited, in a folder of its own. One change is made at a time."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import filelock

from beaconplan.editor import saved
from beaconplan.editor.changes import with_settings
from beaconplan.editor.history import HISTORY, Edits, History
from beaconplan.editor.loading import Loaded, Loader
from beaconplan.export.folder import publish_one
from beaconplan.export.results import Written
from beaconplan.ingest.lists.beacons import read_beacons
from beaconplan.ingest.lists.stored_settings import read_configs
from beaconplan.ingest.preview import has_pages
from beaconplan.model.identities import identify
from beaconplan.model.settings.file import SETTINGS_FILE
from beaconplan.model.settings.merging import merged, without_run_keys
from beaconplan.pipeline.planning import check_beacons, plan_beacons
from beaconplan.pipeline.results import Plan
from beaconplan.pipeline.steps import refuse_doubts, write_results
from beaconplan.runtime.errors import BeaconplanError, InputError, OutputError

_LOCK = ".editing"


class Workspace:
    """The edits, the building that they give, and the files that keep them."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        self._claim = _claimed(folder)
        self.history, self.loader = History(self.folder), Loader(self.folder)
        self.lock, self.stop = threading.RLock(), threading.Event()
        self.loaded: Loaded | None = None
        self.unread = ""
        """Why the files give no building as they stand."""
        self.message = ""
        """What went wrong before the page was opened."""
        self.work: dict[str, Any] | None = None
        """What is being done, and how far it is."""
        self._planned: tuple[Edits, Loaded, Plan] | None = None
        self._written: dict[str, bytes] = {}

    def close(self) -> None:
        """Give the folder up."""
        self.stop.set()
        self._claim.release()

    @contextmanager
    def doing(self, what: str, *, can_stop: bool = False) -> Iterator[None]:
        """Hold the workspace, and let the page show what is going on."""
        with self.lock:
            before, self.work = self.work, {"step": what, "share": 0.0, "can_stop": can_stop}
            try:
                yield
            finally:
                self.work = before

    def _progress(self, step: str, share: float) -> None:
        self.work = self.work and self.work | {"step": step, "share": share}

    def begin(self, inputs: Sequence[Path], values: dict[str, Any]) -> None:
        """Take up the folder's edits, with what the command line gave on top."""
        with self.doing("Opening"):
            try:
                self._adopt_settings()
                now, keep = self.history.now, values.pop("keep", None)
                files = tuple(str(path.resolve()) for path in inputs) or now.inputs
                opened = replace(now, inputs=files, settings={})
                values = merged(now.settings, values)
                self._enter(with_settings(opened, values, "Open"))
                self._adopt_beacons()
                if keep and self.loaded and not self.history.now.beacons:
                    self._take_beacons(Path(keep), "Keep beacons", existing=True)
            except BeaconplanError as error:
                self.message = str(error)
                with suppress(BeaconplanError):
                    self.loaded, self.unread = self._load(self.history.now, must=False)

    def change(self, make: Callable[[Edits, Loaded | None], Edits]) -> None:
        """Make a change, if it gives a building or at least a drawing to correct."""
        with self.doing("Reading"):
            if self._adopt_settings() | self._adopt_beacons():
                self._enter(self.history.now, is_new=False)
            self._enter(make(self.history.now, self.loaded))

    def step(self, step: int) -> None:
        """Undo (-1) or redo (1)."""
        with self.doing("Reading"):
            self._adopt_settings()
            self._adopt_beacons()
            if edits := self.history.beside(step):
                self.loaded, self.unread = self._load(edits, must=False)
                self.history.move(step)
                self._save()

    def plan(self, *, mend: bool) -> None:
        """Plan anew; to mend, around the pinned beacons. Installed ones stay in either case."""
        with self.doing("Preparing", can_stop=True):
            self.stop.clear()
            self.change(lambda now, _: now)
            now, loaded = self.history.now, self._ready()
            hung = loaded.beacons(now.beacons)
            kept = {h.id: (h, b) for h, b in hung.items() if h.existing or (mend and h.pinned)}
            given = tuple(replace(beacon, existing=True) for _, beacon in kept.values())
            requirements = replace(loaded.requirements, beacons=given)
            building, settings = loaded.building, loaded.settings
            plan = plan_beacons(building, requirements, settings, self._progress, self.stop)
            beacons = tuple(
                kept[b.id][0] if b.id in kept else loaded.as_hung(b, pinned=False)
                for b in plan.beacons
            )
            self._enter(replace(now, beacons=beacons, label="Mend" if mend else "Plan"))
            self._planned = self.history.now, loaded, plan

    def write(self) -> tuple[Plan, Written]:
        """Write what `plan` writes, for the beacons as they are."""
        with self.doing("Checking"):
            self.change(lambda now, _: now)
            now, loaded = self.history.now, self._ready()
            if not (hung := loaded.beacons(now.beacons)):
                raise InputError("there are no beacons yet: plan first")
            if self._planned and self._planned[:2] == (now, loaded):
                plan = self._planned[2]
            else:
                given = tuple(replace(beacon, existing=True) for beacon in hung.values())
                requirements = replace(loaded.requirements, beacons=given, candidates=None)
                plan = check_beacons(loaded.building, requirements, loaded.settings, self._progress)
            # A beacon that was only pinned or moved must still be bought.
            installed = {each.id for each in hung if each.existing}
            beacons = tuple(replace(b, existing=b.id in installed) for b in plan.beacons)
            plan = replace(plan, beacons=beacons)
            return write_results(plan, self.folder / saved.RESULTS, self._progress)

    def _ready(self) -> Loaded:
        if not self.loaded:
            raise InputError(self.unread or "there is no building yet: drop a file")
        refuse_doubts(self.loaded.building, self.loaded.settings)
        return self.loaded

    def _load(self, edits: Edits, *, must: bool) -> tuple[Loaded | None, str]:
        """The building, or why there is none. With ``must``, only a drawing may give none."""
        if not edits.inputs:
            return None, ""
        try:
            return self.loader.load(edits, self._progress), ""
        except InputError as error:
            if must:
                try:
                    if not has_pages(self.loader.paths(edits)[0]):
                        raise
                    self.loader.preview(edits, 0, 1)
                except InputError:
                    raise error from None
            return None, str(error)

    def _enter(self, edits: Edits, *, is_new: bool = True) -> None:
        loaded, unread = self._load(edits, must=is_new)
        if is_new and replace(edits, label="") != replace(self.history.now, label=""):
            self.history.add(edits)
        self.loaded, self.unread = loaded, unread
        self._save()

    def _save(self) -> None:
        now, files = self.history.now, {SETTINGS_FILE: saved.settings_text(self.history.now)}
        if self.loaded and not self._is_edited(saved.BEACONS):
            beacons = self.loaded.beacons(now.beacons).values()
            files[saved.BEACONS] = saved.beacons_text(self.loaded.building, beacons)
        for name, content in files.items():
            if self._written.get(name) != content:
                publish_one(self.folder / name, content, [])
                publish_one(self.folder / f".{name}", content, [])
                self._written[name] = content

    def _is_edited(self, name: str) -> bool:
        """Whether a saved file differs from its hidden twin, which only the editor writes."""
        try:
            return (self.folder / name).read_bytes() != (self.folder / f".{name}").read_bytes()
        except OSError:
            return False

    def _adopt_settings(self) -> bool:
        """Take what the user has typed into the settings file as an edit."""
        if not self._is_edited(SETTINGS_FILE):
            return False
        values = without_run_keys(read_configs([self.folder / SETTINGS_FILE]))
        now = self.history.now
        self.history.add(with_settings(replace(now, settings={}), values, "Edit the settings file"))
        self._mark_adopted(SETTINGS_FILE)
        return True

    def _adopt_beacons(self) -> bool:
        if not self.loaded or not self._is_edited(saved.BEACONS):
            return False
        self._take_beacons(self.folder / saved.BEACONS, "Edit the list of beacons", existing=False)
        self._mark_adopted(saved.BEACONS)
        return True

    def _mark_adopted(self, name: str) -> None:
        publish_one(self.folder / f".{name}", (self.folder / name).read_bytes(), [])
        self._written.pop(name, None)

    def _take_beacons(self, path: Path, label: str, *, existing: bool) -> None:
        assert self.loaded
        building, settings, now = self.loaded.building, self.loaded.settings, self.history.now
        read = read_beacons(path, building, settings).beacons
        before = {each.id: each for each in now.beacons}
        beacons = []
        for beacon in identify(building, settings, read, []).values():
            old = before.get(beacon.id)
            hung = self.loaded.as_hung(beacon, pinned=not old or old.pinned)
            beacons.append(hung._replace(existing=old.existing if old else existing))
        self._enter(replace(now, beacons=tuple(beacons), label=label))


def _claimed(folder: Path) -> filelock.BaseFileLock:
    """Make the folder or take it up again, and keep other editors out of it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not (folder / HISTORY).exists() and any(p.name != _LOCK for p in folder.iterdir()):
            raise OutputError(f"{folder} holds other files: pass -o with a new or empty folder")
        lock = filelock.FileLock(folder / _LOCK, timeout=0, thread_local=False)
        lock.acquire()
    except filelock.Timeout:
        raise OutputError(
            f"{folder} is open in another editor: use that, or pass another -o"
        ) from None
    except OSError as error:
        raise OutputError(f"cannot use {folder}: {error.strerror or error}") from None
    return lock
