"""The sheets of each half: where they come from, what is true of them, and how to get them."""

import hashlib
import json
import os
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

HALVES = ("work", "blind")
GITHUB = "https://github.com"


class UnavailableError(Exception):
    """A sheet cannot be had as it was labelled."""


@dataclass(frozen=True)
class Sheet:
    """A file in a public repository, with its model-labelled truth."""

    file: str
    """Where it is kept, within the folder of its half."""
    repo: str
    commit: str
    path: str
    sha256: str
    half: str
    options: tuple[str, ...]
    levels: int
    """0 if it is no floor plan, and should be refused."""
    area_m2: tuple[float, float] | None
    """The least and the most that the floor of all its levels can be said to be."""


def half_of(repo: str) -> str:
    """The half that a repository belongs to: all of one owner's are in the same."""
    owner = repo.split("/")[0].lower()
    return HALVES[hashlib.sha256(owner.encode()).digest()[-1] % 2]


def sheets_of(half: str) -> list[Sheet]:
    """The sheets in the manifest of a half."""
    manifest = json.loads(Path(__file__).with_name(f"{half}.json").read_text(encoding="utf-8"))
    return [
        Sheet(
            **{key: entry[key] for key in ("file", "repo", "commit", "path", "sha256", "half")},
            options=tuple(entry["options"]),
            levels=entry["truth"]["levels"],
            area_m2=entry["truth"]["area_m2"] and tuple(entry["truth"]["area_m2"]),
        )
        for entry in manifest["files"]
    ]


def local_copy(sheet: Sheet, folder: Path, host: str = GITHUB) -> Path:
    """The sheet's file under ``folder``, downloaded if it is missing, and with its hash checked."""
    path = folder / sheet.half / sheet.file
    kept = path.exists()
    content = path.read_bytes() if kept else _download(sheet, host)
    if hashlib.sha256(content).hexdigest() != sheet.sha256:
        source = path if kept else f"{sheet.path} in {sheet.repo}"
        raise UnavailableError(f"{source} is not the file that was labelled")
    if not kept:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    return path


def _download(sheet: Sheet, host: str) -> bytes:
    """Fetch one commit without its files, and then the one file. Nothing is checked out."""
    steps = (
        ("init", "--bare"),
        ("remote", "add", "origin", f"{host}/{sheet.repo}"),
        ("fetch", "--depth=1", "--filter=blob:none", "origin", sheet.commit),
        ("cat-file", "blob", f"{sheet.commit}:{sheet.path}"),
    )
    # For a repository that is gone, git would ask for a password.
    environment = os.environ | {"GIT_TERMINAL_PROMPT": "0"}
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        for step in steps:
            command = ["git", "--git-dir", scratch, *step]
            done = subprocess.run(command, capture_output=True, env=environment, check=False)
            if done.returncode:
                cause = done.stderr.decode(errors="replace").strip()
                raise UnavailableError(f"cannot get {sheet.path} from {sheet.repo}: {cause}")
    return done.stdout
