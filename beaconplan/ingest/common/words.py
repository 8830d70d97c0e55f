"""Look up what a name means, in the table of words.toml.

Case, width, punctuation and invisible characters do not matter, nor do accents in entries of more
than four letters. Digits end a word, as does a change from lower to upper case.
"""

import re
import tomllib
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from functools import cache, lru_cache
from importlib.resources import files

_LETTER = "a-zß-ɏḁ-ỿа-я"
_SHORT = 4


def visible(text: str | None) -> str:
    """Strip invisible characters from a text: Vectorworks puts U+FEFF between Japanese letters."""
    return (text or "").replace("\ufeff", "").replace("\u200b", "").strip()


def same_name(name: str) -> str:
    """Return a form of a name in which its different spellings compare equal."""
    return " ".join(unicodedata.normalize("NFKC", visible(name)).casefold().split())


@lru_cache(maxsize=20_000)
def meanings(topic: str, name: str) -> frozenset[str]:
    """Return the names of the lists under ``topic`` in words.toml that have a word of ``name``."""
    return frozenset(words_found(topic, name))


def words_found(topic: str, name: str) -> dict[str, str]:
    """Return each of the `meanings` of a name, with the word that gives it."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name)
    text = _folded(spaced)
    bare = _unaccented(text)
    starts = {each[i : i + n] for each in (text, bare) for i in range(len(each)) for n in (1, 2)}
    found = [
        (match.start(), match.end(), meaning)
        for start in starts
        for word, exact, pattern, meaning in _entries(topic).get(start, ())
        if word in (searched := text if exact else bare)
        for match in re.finditer(pattern, searched)
    ]
    return {
        meaning: text[start:end]
        for start, end, meaning in sorted(found)
        if not any(a <= start and end <= b and b - a > end - start for a, b, _ in found)
    }


def word_lists(topic: str) -> dict[str, list[str]]:
    """Return the lists under ``topic`` in words.toml."""
    return _table()[topic]


def plain(name: str) -> str:
    """Return a name in lower case and without accents, as `any_word` finds its words."""
    return _unaccented(same_name(name).replace("i\u0307", "i").replace("ı", "i"))


def any_word(*entries: str) -> str:
    """Return a pattern that finds any of some entries of words.toml in a `plain` text."""
    rest = f"[{_LETTER}]*"
    patterns = [
        (rest if entry[0] == "*" else "")
        + _pattern(entry, plain(entry.strip("*")))
        + (rest if entry[-1] == "*" else "")
        for entry in sorted(entries, key=len, reverse=True)
    ]
    return f"(?:{'|'.join(patterns)})"


def _pattern(entry: str, word: str) -> str:
    """Return the pattern of an entry's word, which no letter may adjoin but at a star."""
    alphabetic = re.match(f"[{_LETTER}]", word)
    before = f"(?<![{_LETTER}])" if alphabetic and entry[0] != "*" else ""
    after = f"(?![{_LETTER}])" if alphabetic and entry[-1] != "*" else ""
    return before + re.escape(word) + after


@cache
def _entries(topic: str) -> dict[str, list[tuple[str, bool, str, str]]]:
    """Return a topic's words, each with its pattern and meaning, by their first two letters."""
    entries = defaultdict(list)
    for meaning, words in word_lists(topic).items():
        for entry in words:
            word = _folded(entry.strip("*"))
            exact = len(word) <= _SHORT
            word = word if exact else _unaccented(word)
            entries[word[:2]].append((word, exact, _pattern(entry, word), meaning))
    return entries


@cache
def _table() -> dict[str, dict[str, list[str]]]:
    return tomllib.loads(files(__package__).joinpath("words.toml").read_text(encoding="utf-8"))


def _folded(text: str) -> str:
    # Turkish has an i with a dot and one without, and capitals keep them apart differently.
    return re.sub(r"[\W_]+", " ", same_name(text).replace("i\u0307", "i").replace("ı", "i"))


def _unaccented(text: str) -> str:
    """Strip accents letter for letter, so that positions stay the same. Kana keep their marks."""
    return "".join(unicodedata.normalize("NFD", c)[0] if c < "\u0500" else c for c in text)


def listed(names: Sequence[str], most: int) -> str:
    """Return the first few of some names for a message, and how many more there are."""
    shown, rest = ", ".join(names[:most]), len(names) - most
    return f"{shown} and {rest} more" if rest > 0 else shown
