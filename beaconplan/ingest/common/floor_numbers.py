"""Read which floor a name speaks of: in a title, a layer's value or name, a list or a file's name.

The ground floor is 0, basements are below it, and a mezzanine is half a floor above its own floor.
The words are in words.toml, and docs/floor-names.md gives the rules.
"""

import re
from collections.abc import Iterable
from pathlib import Path

from beaconplan.ingest.common.words import any_word, meanings, plain, word_lists

TOP = 1e6
"""The number of an attic or a penthouse, which is above every floor that is counted."""
ROOF = TOP + 1
_UNCOUNTED = {"lower": -0.5, "main": 0.0, "upper": 0.75, "first": 1.0, "top": TOP, "roof": ROOF}

_FLOOR = any_word(
    *word_lists("floor")["counted"], *word_lists("floor")["below"], *word_lists("title")["basement"]
)
_DIGITS = list(word_lists("number"))
_NUMBER_WORD = re.compile("|".join(f"({any_word(*own)})" for own in word_lists("number").values()))
_OTHER_NUMBERS = re.compile(
    rf"{any_word(*word_lists('floor')['building'])} *(?:\d+|[a-z])\b(?!\. ?[a-z])"
    r"|[-+±]\d+[.,]\d{2,3}(?: ?m\b)?"  # A height.
    r"|\b1 ?: ?\d+"  # A scale.
)
_NUMBERED = (
    rf"(?<![\d:/])(-?\d{{1,3}}) ?(?:st|nd|rd|th|ere?|eme|ste|de|\.?[eao°]|\.|го|и) ?{_FLOOR}",
    rf"(?<![a-z\d.,:/])(-?\d{{1,2}}) ?{_FLOOR}(?! ?-?\d{{1,2}}\b)",
    rf"{_FLOOR}(?: plan| no| nr)?[ .#+]*(-?\d{{1,3}}(?:[.,]5)?)(?![\d:'\"]|[.,/]\d)",
    r"(?<![a-z\d.:/])(-?\d{1,3}) ?/?f\b",
    r"\b(?:l ?|r ?\+|f(?=[0-2]?\d\b))(-?\d{1,3})(?![\d:/'\"]|[.,]\d)",
    r"(?<![\d.:/])(\d{1,3})(?:st|nd|rd|th)\b",
)
"""The ways to write a floor's number, the surest first: "2nd floor", "2 floor", "floor 2", "2F",
"L2" and "2nd"."""
_BELOW_CODE = r"\b(?:b|ll|ls|ss|u)(\d{1,2})(?: ?f)?\b"
_ALONE = (r"(?<![^\W_])(-?\d{1,6})\b", r"(?<!\d)(\d{1,6})(?!\d)")
"""A number with no word for a floor: one that stands free goes before one as in "H7"."""
_BESIDE = (
    (r"\b(lg|g|gf)\b", r"\bug\b", "upper ground"),
    (r"\b(l|level) ?\d", r"\bp(?=\d)", "b"),
    (rf"{_FLOOR} ?0+\b", rf"({_FLOOR})-(?=\d)", r"\1 -"),
)
"""What another floor's name says, and what a part of this one then means: "UG" is no basement
beside "LG", "P1" is one beside "L1", and "Level-1" has a minus beside "Level 0"."""


def floor_number(name: str, *, is_floor: bool = False) -> float | None:
    """The floor that a name states: 2 for "Block B Level 02", -1 for "Keller"; else None.

    If the name is known to be a floor's, ``is_floor``, then "7", "Sixth" or "G" is enough.
    """
    text = _in_digits(name)
    said = meanings("title", name) | meanings("floor", name)
    is_about_floors = is_floor or said & {"plan", "floor", "counted", "basement", "mezzanine"}
    # "2ND-WALL" is a floor's layer, and "SECOND-FIX" is none.
    numbers = _first_found(_NUMBERED[:-1], text) or _first_found(
        _NUMBERED[-1:], text if is_about_floors else name.lower()
    )
    letters = meanings("floor_letters", text) if is_floor else frozenset()
    if not numbers:
        numbers, said = {-n for n in _first_found([_BELOW_CODE], text)}, said | letters
    if is_floor and not numbers and not said & {"basement", "below", "ground"}:
        numbers = _first_found(_ALONE, text)
    if len(numbers) > 1 or not (numbers or is_about_floors):
        return None
    number = numbers.pop() if numbers else 0.0 if "ground" in said else None
    if said & {"basement", "below", "minus"} or (number and "lower level" in text):
        number = -abs(number or (2.0 if "sub" in said else 1.0))
    if "mezzanine" in said | letters or "mezzanine" in text:
        return (number or 0) + 0.5
    if number == 0 and said & {"lower", "upper"}:
        return -0.5 if "lower" in said else 0.25
    uncounted = (own for word, own in _UNCOUNTED.items() if word in said)
    return next(uncounted, None) if number is None else number


def floor_numbers(names: Iterable[str], others: Iterable[float] = ()) -> dict[str, float | None]:
    """The floor of each of one building's floor names, beside the ``others`` that have numbers."""
    texts = {name: _OTHER_NUMBERS.sub(" ", plain(name).replace("_", " ")) for name in names}
    for sign, part, meaning in _BESIDE:
        if any(re.search(sign, text) for text in texts.values()):
            texts = {name: re.sub(part, meaning, text) for name, text in texts.items()}
    found = {name: floor_number(text, is_floor=True) for name, text in texts.items()}
    if len(found) > 1 and (None in found.values() or len(set(found.values())) == 1):
        # A number or a letter that is in every name is the building's.
        words = {name: re.findall(r"(?<!\w)-?\w+", text) for name, text in texts.items()}
        shared = {w for w in set.intersection(*map(set, words.values())) if re.search(r"\d|^.$", w)}
        for name, own in words.items() if shared else ():
            if rest := " ".join(word for word in own if word not in shared):
                found[name] = floor_number(rest, is_floor=True)
    whole = [n for n in (*found.values(), *others) if n is not None and 0 <= n < TOP and not n % 1]
    for name, text in texts.items():
        if whole and found[name] == 0.5 and not re.search(r"\d", _in_digits(text)):
            found[name] = min(whole) + 0.5  # The ground floor may be called the first.
        elif whole and found[name] == _UNCOUNTED["upper"]:
            found[name] = max(whole) + _UNCOUNTED["upper"]
    return found


def lowest_first(paths: Iterable[Path]) -> tuple[list[Path], bool]:
    """Files by the floors, or else the numbers, in their names; and whether that order is sure."""
    stems = {path: path.stem.casefold() for path in paths}
    floors = floor_numbers(stems.values())
    keys = {
        path: tuple(map(float, re.findall(r"(?<![^\W_])-\d+|\d+", stem)))
        for path, stem in stems.items()
    }
    counted = [stem for path, stem in stems.items() if keys[path]]
    if len(set(floors.values()) - {None}) == len(stems):
        keys = {path: (floors[stem] or 0,) for path, stem in stems.items()}
        counted = [stem for stem in counted if floor_number(stem) is None]
    # A number with no word for a floor counts only among names that start alike.
    starts = {re.split(r"-?\d", stem)[0] for stem in counted}
    is_alike = len(starts) < 2 and all(x.startswith(s) for s in starts for x in stems.values())
    is_sure = is_alike and len(set(keys.values()) - {()}) == len(stems)
    return sorted(stems, key=lambda path: (keys[path], path.name)), is_sure


def _first_found(patterns: Iterable[str], text: str) -> set[float]:
    """The numbers that the first pattern to match finds."""
    found = next(filter(None, (re.findall(pattern, text) for pattern in patterns)), [])
    return {float(number.replace(",", ".")) + 0.0 for number in found}


def _in_digits(name: str) -> str:
    """A name with its number words as digits, and without the numbers that are not a floor's."""
    text = plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|_", " ", name)).replace("−", "-")
    text = re.sub(r"\br ?-(?=\d)", "level -", _OTHER_NUMBERS.sub(" ", text))
    text = re.sub(r"(?<=\w)-|-(?!\d)", " ", text)
    text = _NUMBER_WORD.sub(lambda found: _DIGITS[(found.lastindex or 0) - 1], text)
    text = re.sub(
        r"\b(twenty|thirty) (?=\d[a-z])", lambda m: "2" if m[1] == "twenty" else "3", text
    )
    text = re.sub(r"(\d?)十(\d?)", lambda found: (found[1] or "1") + (found[2] or "0"), text)
    # In Japan, "M2F" is the mezzanine under the second floor.
    text = re.sub(r"(?:中|\bm)([2-9])(?:階|f\b)", lambda m: f"mezzanine {int(m[1]) - 1}f", text)
    return " ".join(text.split())
