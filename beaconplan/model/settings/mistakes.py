"""Say in one line what is wrong with a setting."""

import difflib
from collections.abc import Iterable, Mapping

from pydantic import BaseModel, ValidationError

from beaconplan.model.setting_table import RUN_KEYS


def nearest(word: str, known: Iterable[str]) -> str:
    """A "did you mean" hint with the known word closest to ``word``; empty if none is close."""
    close = difflib.get_close_matches(word, list(known), n=1)
    return f" (did you mean {close[0]!r}?)" if close else ""


def explain(error: ValidationError, tables: Mapping[str, type[BaseModel]]) -> str:
    """Describe the first mistake of a validation error in one line.

    ``tables`` has the model of each TOML table by name, and that of all settings under ``""``.
    """
    first = error.errors()[0]
    path = first["loc"]
    where = ".".join(str(part + 1 if isinstance(part, int) else part) for part in path)
    is_stray = first["type"] == "extra_forbidden" or path[:1] == ("overrides",)
    if is_stray and len(path) > 1 and path[-1] in tables[""].model_fields:
        return f"{path[-1]} stands under [{path[0]}]: move it above all tables"
    if first["type"] == "extra_forbidden":
        table = str(path[0]) if len(path) > 1 else ""
        known = [*tables[table].model_fields, *(() if table else RUN_KEYS)]
        return f"unknown setting {where!r}{nearest(str(path[-1]), known)}"
    if first["type"] == "value_error":
        cause = first["msg"].removeprefix("Value error, ")
        return f"{where}: {cause}" if where else cause
    if first["type"] == "missing":
        return f"{where} is missing"
    return f"{where}: {first['msg'].replace('Input should', 'must')}, not {first['input']!r}"
