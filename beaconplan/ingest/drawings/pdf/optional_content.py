"""Decide which optional content, the layers of a PDF, shows when the file is opened.

The rules are those of ISO 32000-1, section 8.11. Groups are told apart as objects, not by name.
"""

from typing import Any

from beaconplan.ingest.drawings.pdf.entries import dictionary, entry, listed

_DEEPEST_EXPRESSION = 32


class OptionalContent:
    """The default configuration of a file's groups."""

    def __init__(self, catalog: Any) -> None:
        default = dictionary(catalog, "/OCProperties", "/D")
        self._intents = set(map(str, listed(default, "/Intent"))) or {"/View"}
        self._starts_on = entry(default, "/BaseState") != "/OFF"
        self._known = set(map(id, listed(catalog, "/OCProperties", "/OCGs")))
        self._states = {id(group): True for group in listed(default, "/ON")}
        self._states |= {id(group): False for group in listed(default, "/OFF")}
        self._automatic = {
            id(group)
            for usage in listed(default, "/AS")
            if entry(usage, "/Event") == "/View" and "/View" in listed(usage, "/Category")
            for group in listed(usage, "/OCGs")
        }
        self._expressions: dict[int, tuple[bool, Any]] = {}
        """The value of each expression, and the expression, so that its id stays its own."""

    def shows(self, condition: Any) -> bool:
        """Whether the content of a group or of a membership dictionary is visible."""
        if entry(condition, "/Type") != "/OCMD":
            return self._is_on(condition)
        if isinstance(expression := entry(condition, "/VE"), list):
            return self._holds(expression, 0)
        states = [self._is_on(group) for group in listed(condition, "/OCGs")]
        by_policy = {"/AllOn": all(states), "/AnyOff": not all(states), "/AllOff": not any(states)}
        return not states or by_policy.get(str(entry(condition, "/P")), any(states))

    def _is_on(self, group: Any) -> bool:
        intents = set(map(str, listed(group, "/Intent"))) or {"/View"}
        if not intents & self._intents and "/All" not in intents | self._intents:
            return True
        on_screen = entry(group, "/Usage", "/View", "/ViewState")
        # PDFium hides a group that is not meant for the screen even if /AS does not list it.
        if on_screen == "/OFF" or (on_screen == "/ON" and id(group) in self._automatic):
            return bool(on_screen == "/ON")
        return self._states.get(id(group), self._starts_on or id(group) not in self._known)

    def _holds(self, expression: Any, depth: int) -> bool:
        if not isinstance(expression, list):
            return self._is_on(expression)
        if depth > _DEEPEST_EXPRESSION:
            return False
        if id(expression) not in self._expressions:
            operator, *operands = listed(expression) or [""]
            values = [self._holds(each, depth + 1) for each in operands]
            by_operator = {"/And": all(values), "/Or": any(values), "/Not": not any(values)}
            self._expressions[id(expression)] = by_operator.get(str(operator), False), expression
        return self._expressions[id(expression)][0]
