"""Decode the escapes with which CAD files before 2007 write letters outside their code page."""

import re

_ESCAPE = re.compile(r"\\U\+((?:000[12])?[0-9a-f]{4})|\\M\+([1-5])([0-9a-f]{4})", re.IGNORECASE)
_CODE_PAGES = {"1": "cp932", "2": "cp950", "3": "cp949", "4": "johab", "5": "gbk"}


def unescaped(text: str) -> str:
    r"""A text or a name with its letters for ``\U+0141`` (Unicode) and ``\M+5C7BD`` (Asian)."""
    if "\\" not in text:
        return text
    # A letter beyond 16 bits is written as two escapes, which UTF-16 joins.
    return _ESCAPE.sub(_letter, text).encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _letter(escape: re.Match[str]) -> str:
    point, code_page, pair = escape.groups()
    if point:
        return chr(int(point, 16))
    return bytes.fromhex(pair).decode(_CODE_PAGES[code_page], "replace")
