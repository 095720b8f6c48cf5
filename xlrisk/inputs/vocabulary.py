"""What a heading or a label means. The words are data, in vocabulary.toml."""

import re
import tomllib
import unicodedata
from collections.abc import Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

Section = Literal["names", "series", "positions"]

_WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z])")
_BRACKETS = re.compile(r"[(\[](.*?)[)\]]")
_LONGEST = 120


class Meaning(NamedTuple):
    role: str
    rank: int  # among headings of one role, the lowest wins


def meaning(heading: Any, section: Section) -> Meaning | None:
    return _meaning(heading, section) if isinstance(heading, str) else None


def role(heading: Any, section: Section) -> str:
    found = meaning(heading, section)
    return found.role if found else ""


def is_phrase(heading: Any, section: Section) -> bool:
    """Whether it is in the vocabulary just as it stands."""
    return isinstance(heading, str) and _plain(heading).replace(" ", "") in _phrases(section)


def says(label: Any, what: str) -> bool:
    """Whether a label contains one of the phrases for, say, "cash"."""
    return isinstance(label, str) and _says(label, what)


@lru_cache(maxsize=50_000)  # many portfolios hold the same names
def _says(label: str, what: str) -> bool:
    return _labels(what).search(_plain(label)) is not None


def heading_says(heading: str, what: str) -> bool:
    """The same for a heading, which may run its words together, as "FXRateToBase" does."""
    return says(_WORD_START.sub(" ", heading), what)


def says_only(label: Any, *what: str) -> bool:
    """Whether a label has nothing but such phrases, filler, figures and currencies."""
    return isinstance(label, str) and _says_only(label, what)


@lru_cache(maxsize=20_000)
def _says_only(label: str, what: tuple[str, ...]) -> bool:
    if not (rest := _plain(label)):
        return False
    for each in (*what, "currency", "filler"):
        rest = _labels(each).sub(" ", rest)
    return all(word.isdigit() or word.upper() in currency_codes() for word in rest.split())


def is_just(label: Any, *what: str) -> bool:
    """Whether it has one of such phrases, and nothing else that counts. ALL and NET are tickers."""
    return any(says(label, each) for each in what) and says_only(label, *what)


@cache
def currency_codes() -> frozenset[str]:
    return frozenset(_listed(_data()["currencies"]["codes"]))


def are_currencies(names: Sequence[Any]) -> bool:
    """Whether a table's columns are currencies, as "JPY" or "USD/JPY". Some may be unknown ones."""
    pairs = map(re.compile(r"([A-Z]{3})\W?([A-Z]{3})?(=X?| Curncy)?").fullmatch, map(str, names))
    known = [
        p for p in pairs if p and (p[2] or p[1]) in currency_codes() and not is_also_a_ticker(p[0])
    ]
    return len(known) >= len(names) / 4


def is_also_a_ticker(code: str) -> bool:
    return code in _listed(_data()["currencies"]["also_tickers"])


@lru_cache(maxsize=1000)
def major_unit(code: str) -> tuple[str, float]:
    """A currency, and what one quoted unit is worth in it: GBX is 0.01 GBP."""
    major = _data()["currencies"]["minor"].get(code.strip())
    return (major, 0.01) if major else (code.strip().upper(), 1.0)


def currency_in(text: Any) -> str:
    """The currency that a heading or an amount names, as in "Value in EUR"; or nothing."""
    return _currency_in(text) if isinstance(text, str) and text.strip("0123456789.,-") else ""


@lru_cache(maxsize=20_000)
def _currency_in(text: str) -> str:
    codes = re.findall("(?<![A-Za-z])[A-Z]{2}[A-Zp](?![A-Za-z])", text)
    named = [code for code in codes if code.upper() in currency_codes()]
    named += [code for sign, code in _data()["currencies"]["signs"].items() if sign in text]
    return named[0] if named else ""


def currency_called(label: str) -> str:
    """The same, also from its name in words."""
    words = _data()["currencies"]["words"].items()
    by_words = (code for code, listed in words if _pattern(listed).search(_plain(label)))
    return currency_in(label).upper() or next(by_words, "")


def with_english_months(text: str) -> str:
    """ "3 févr. 2024" becomes "3 feb. 2024"."""
    text = unicodedata.normalize("NFC", text)
    return re.sub(r"[^\W\d_]{3,}", lambda word: _months().get(_plain(word[0]), word[0]), text)


@cache
def _months() -> dict[str, str]:
    return {
        _plain(word): month for month, words in _data()["months"].items() for word in words.split()
    }


@cache
def venues() -> dict[str, str]:
    """Each exchange's marks, with its name, whose first word is its currency."""
    return {mark: name for name, marks in _data()["venues"].items() for mark in _listed(marks)}


@lru_cache(maxsize=20_000)
def _meaning(heading: str, section: Section) -> Meaning | None:
    if len(heading) > _LONGEST:
        return None
    phrases = _phrases(section)
    whole = _plain(_WORD_START.sub(" ", heading))
    # "Mkt Val (Market Value)", "Close (USD)", "Value in EUR", and "4. close" or "Close.1".
    bare = [w for w in whole.split() if w.upper() not in currency_codes() and not w.isdigit()]
    forms = [whole, " ".join(bare).removesuffix(" in")]
    for form in forms:
        if found := phrases.get(form.replace(" ", "")):
            return found
    never = _data()[section]["never"]
    if never and _pattern(never).search(whole):
        return None
    for rank, (name, entry) in enumerate(_roles(section).items(), len(phrases)):
        if "words" in entry and _pattern(entry["words"]).search(whole):
            return Meaning(name, rank)
    return phrases.get(_plain(_BRACKETS.sub("", heading)).replace(" ", ""))


@lru_cache(maxsize=20_000)
def _plain(text: str) -> str:
    """Lower-case words without accents or punctuation."""
    text = unicodedata.normalize("NFKD", text.casefold())
    text = "".join(letter for letter in text if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", re.sub("%|percentage", " percent ", text)))


@cache
def _data() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def _roles(section: Section) -> dict[str, dict[str, str]]:
    return {name: entry for name, entry in _data()[section].items() if name != "never"}


def _listed(text: str) -> list[str]:
    return [part.strip() for part in text.split(",")]


@cache
def _phrases(section: Section) -> dict[str, Meaning]:
    phrases: dict[str, Meaning] = {}
    for name, entry in _roles(section).items():
        for phrase in _listed(entry["phrases"]):
            phrases.setdefault(_plain(phrase).replace(" ", ""), Meaning(name, len(phrases)))
    return phrases


def _labels(what: str) -> re.Pattern[str]:
    return _pattern(_data()["labels"][what])


@cache
def _pattern(listed: str) -> re.Pattern[str]:
    phrases = sorted(map(_plain, _listed(listed)), key=len, reverse=True)
    return re.compile(rf"\b(?:{'|'.join(map(re.escape, phrases))})\b")
