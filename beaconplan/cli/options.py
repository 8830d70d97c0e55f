"""The options that commands share, and how they combine with a settings file."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from beaconplan.cli import terminal
from beaconplan.model.setting_table import RUN_KEYS, SETTINGS, Setting, Topic, keys_about, option_of
from beaconplan.runtime.errors import InputError

if TYPE_CHECKING:
    from pathlib import Path

    from beaconplan.model.settings import Settings

Decorator = Callable[[Callable[..., None]], Callable[..., None]]


def as_path(name: str | Path) -> Path:
    """Importing pathlib takes a tenth of the time of ``--help``, so it waits until now."""
    from pathlib import Path

    return Path(name)


class _Path(click.Path):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return as_path(str(super().convert(value, param, ctx)))


PATH = _Path(readable=False)


def _all(*decorators: Decorator) -> Decorator:
    def apply(command: Callable[..., None]) -> Callable[..., None]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def default_in_words(setting: Setting) -> str:
    """What holds while a setting is not given; empty if nothing need be said."""
    if type(setting.default) in (int, float):
        return f"{setting.default:.10g}"
    return setting.unset or (setting.default if isinstance(setting.default, str) else "")


def option(key: str, text: str = "") -> Decorator:
    """A setting's option, with ``text`` in place of its help if that is given.

    Its value is None unless the user gives it, so that the settings file can speak.
    """
    setting, name = SETTINGS[key], option_of(key)
    if not text:
        text = re.sub(r"\[(.*?)\]\(.*?\)", r"\1", setting.help).replace("`", "") + "."
        text += f"  [default: {usual}]" if (usual := default_in_words(setting)) else ""
    if not setting.metavar:
        return click.option(f"{name}/--no-{name[2:]}", default=None, help=text)
    kinds = {"Number": float, "Scale": float, "Whole": int}
    kind = kinds.get(setting.annotation.removesuffix(" | None"), str)
    names = ("-o", name) if key == "output" else (name,)
    return click.option(
        *names, metavar=setting.metavar, type=kind, multiple=setting.repeats, help=text
    )


def about(*topics: Topic) -> Decorator:
    """The options of all the settings with these topics."""
    keys = (key for topic in topics for key in keys_about(topic) if not SETTINGS[key].is_table)
    return _all(*map(option, keys))


config = click.option(
    "--config",
    metavar="FILE.toml",
    type=PATH,
    multiple=True,
    help="Settings file. Several combine, and options override them.",
)
configured = _all(config, option("json"), option("verbose"))
common = _all(
    click.argument("inputs", metavar="INPUT...", nargs=-1, required=True, type=PATH),
    option("output"),
    configured,
)
reading = about(Topic.READING, Topic.LIMITS)
checking = _all(about(Topic.PROMISE, Topic.SIGNAL, Topic.WRITING), reading)
planning = _all(about(Topic.PROMISE, Topic.SIGNAL, Topic.SEARCH, Topic.WRITING), reading)


class Request(NamedTuple):
    """What the user asked for."""

    inputs: tuple[Path, ...]
    settings: Settings
    output: Path | None
    beacons: Path | None
    scans: tuple[Path, ...]
    survey: tuple[Path, ...]
    points: Path | None
    as_json: bool
    scheduler: str | None
    workers: int | None
    timeout: float

    def folder(self) -> Path:
        """The folder for the results, for a command that needs one."""
        if self.output is None:
            raise InputError("say where the results go: pass -o DIR")
        return self.output


def request(inputs: tuple[Path, ...], config: tuple[Path, ...], **options: Any) -> Request:
    """Lay the options over the settings files."""
    from beaconplan.ingest.lists.stored_settings import merged_configs, read_config
    from beaconplan.model.settings import Settings
    from beaconplan.model.settings.merging import merged, without_run_keys

    given = {key: value for key, value in options.items() if value not in (None, ())}
    files = [(path, read_config(path)) for path in config]
    for source in (*(keys for _, keys in files), given):
        if "json" in source:
            terminal.answer_in_json(source["json"] is True)
    values = merged(merged_configs(files), given)
    run = {key: values.get(key, SETTINGS[key].default) for key in RUN_KEYS}
    for key, is_right, what in (
        ("json", lambda v: type(v) is bool, "true or false"),
        ("verbose", lambda v: type(v) is bool, "true or false"),
        ("scheduler", lambda v: type(v) is str, "an address, in quotes"),
        ("workers", lambda v: type(v) is int and v > 0, "a whole number above 0"),
        ("timeout", lambda v: type(v) in (int, float) and v > 0, "seconds above 0"),
    ):
        if run[key] is not None and not is_right(run[key]):
            raise InputError(f"{key} must be {what}, not {run[key]!r}")
    if run["verbose"]:
        terminal.show_log()
    output, beacons, points = (
        run[key] and as_path(run[key]) for key in ("output", "beacons", "points")
    )
    scans, survey = (_paths(run[key]) for key in ("scans", "survey"))
    cluster = run["scheduler"], run["workers"], run["timeout"]
    settings = Settings(**without_run_keys(values))
    return Request(inputs, settings, output, beacons, scans, survey, points, run["json"], *cluster)


def _paths(given: str | Sequence[str] | None) -> tuple[Path, ...]:
    return tuple(map(as_path, [given] if isinstance(given, str) else given or ()))
