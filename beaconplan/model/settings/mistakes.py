"""Say in one line what is wrong with a setting."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import BaseModel, ValidationError

from beaconplan.model.setting_table import RUN_KEYS

_NO_TABLE = ("model_type", "model_attributes_type", "dict_type")
_NO_LIST = ("tuple_type", "list_type", "set_type", "frozen_set_type")
_ALTERNATIVES = {"int": "a whole number", "float": "a number", "str": "a text in quotes"}
"""Where a value may be of several kinds, pydantic ends the path of each mistake in one of these."""
_FIRST_KEYS = {"product": 'name = "NAME"', "rules": "enabled = false"}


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
    where = _dotted(path)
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
    given = _as_typed(first["input"])
    if first["type"] == "missing":
        if isinstance(path[-1], int):
            return f"{_dotted(path[:-1])}: {given} has too few values"
        return f"{where} is missing"
    kinds = [each["loc"][-1] for each in error.errors() if each["loc"][:-1] == path[:-1]]
    if len(kinds) > 1 and _ALTERNATIVES.keys() >= set(kinds):
        wanted = " or ".join(_ALTERNATIVES[str(kind)] for kind in kinds)
        return f"{_dotted(path[:-1])}: must be {wanted}, not {given}"
    return f"{where}: {_demand(first, where)}, not {given}"


def _dotted(path: Iterable[int | str]) -> str:
    return ".".join(str(part + 1 if isinstance(part, int) else part) for part in path)


def _as_typed(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else repr(value)


def _demand(mistake: Mapping[str, Any], where: str) -> str:
    """What a value must be, in the words of a settings file and not in Python's."""
    kind, limits = mistake["type"], mistake.get("ctx", {})
    if kind in _NO_TABLE:
        example = (
            f", such as [{where}] with {_FIRST_KEYS[where]} under it"
            if where in _FIRST_KEYS
            else ""
        )
        return f"must be a table{example}"
    if kind in _NO_LIST:
        return "must be a list in square brackets"
    if kind in ("too_long", "too_short"):
        bound, count = (
            ("most", limits["max_length"])
            if kind == "too_long"
            else ("least", limits["min_length"])
        )
        return f"must have at {bound} {count} {'value' if count == 1 else 'values'}"
    if kind in ("bool_type", "bool_parsing"):
        return "must be true or false"
    if kind == "string_type":
        return "must be a text in quotes"
    return str(mistake["msg"]).replace("Input should", "must")
