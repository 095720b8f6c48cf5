"""A text file's bytes, in any usual encoding, as UTF-8."""

import codecs
import re

from xlrisk.errors import InputError, warn
from xlrisk.inputs import vocabulary

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = "cp1252"
_CODE_PAGES = {
    _WESTERN: "Western European",
    "cp932": "Japanese (Shift-JIS)",
    "gb18030": "Chinese (GBK)",
    "cp949": "Korean",
    "cp950": "Chinese (Big5)",
    "cp1251": "Cyrillic",
    "koi8_r": "Cyrillic (KOI8)",
    "cp866": "Cyrillic (DOS)",
}
_FIELD = re.compile(rb"[^,;\t\"\r\n]+")
_SAMPLE_BYTES = 200_000


def as_utf8(content: bytes, name: str, encoding: str | None) -> bytes:
    if encoding is None and content.isascii() and b"\0" not in content[:2000]:
        return content
    return _decoded(content, name, encoding).lstrip("\ufeff").encode()


def _decoded(content: bytes, name: str, encoding: str | None) -> str:
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head = content[:2000]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f'"{encoding}" is not an encoding. Try utf-8 or cp1252.') from None
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{name} is not valid {encoding}: {error.reason}.") from None
        salvaged = content.decode("utf-8", errors="replace")
        if len(re.findall("[^\0-\x7f\ufffd]", salvaged)) > 3 * salvaged.count("\ufffd"):
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(f"{name} is UTF-8, but line {line} is not. Retype it.") from None
    page = _code_page(content[:_SAMPLE_BYTES].rpartition(b"\n")[0] or content)
    warn(
        f"{name} is not UTF-8 and was read as {_CODE_PAGES[page]}. Numbers are unaffected; if "
        "names look wrong, set the encoding (--encoding)."
    )
    return content.decode(page, errors="replace")


def _code_page(sample: bytes) -> str:
    """A file has few words, so a detector is shown only those, and a known heading outvotes it."""
    from charset_normalizer import from_bytes

    fields = [field for field in dict.fromkeys(_FIELD.findall(sample)) if not field.isascii()]
    words = b",".join(fields[:500])
    # Accents stand among plain letters, seldom three in a row; another script's bytes run on.
    if not re.search(rb"[\x80-\xff]{3}|([\x81-\x9f][\x40-\xfc]){2}", words):
        return _WESTERN
    detected = [match.encoding for match in from_bytes(words, cp_isolation=list(_CODE_PAGES))]

    def merit(page: str) -> tuple[int, int]:
        headings = [field.decode(page, errors="replace") for field in fields[:50]]
        known = sum(
            any(vocabulary.role(text, section) for section in ("names", "series", "positions"))
            for text in headings
            if "\ufffd" not in text and sum(map(str.isalpha, text)) > len(text) / 2
        )
        return known, -detected.index(page) if page in detected else -len(_CODE_PAGES)

    return max(_CODE_PAGES, key=merit)
