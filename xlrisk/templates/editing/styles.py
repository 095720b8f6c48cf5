"""A saved workbook's cell formats. New ones are appended, so that the old keep their numbers."""

from collections.abc import Callable
from copy import deepcopy
from functools import cache
from xml.etree.ElementTree import Element, SubElement, tostring

from xlrisk.templates.editing.package import child
from xlrisk.templates.kit import look
from xlrisk.templates.kit.look import Style

_LISTS = ("numFmts", "fonts", "fills", "borders", "cellStyleXfs", "cellXfs", "cellStyles", "dxfs")
_PARTS = {"fontId": "fonts", "fillId": "fills", "borderId": "borders"}
_FONT_ORDER = (
    "b",
    "i",
    "strike",
    "condense",
    "extend",
    "outline",
    "shadow",
    "u",
    "vertAlign",
    "sz",
    "color",
    "name",
)
_FIRST_OWN_FORMAT = 164
_BLACK = "#000000"


class Styles:
    def __init__(self, root: Element) -> None:
        self.root = root
        self._numbers: dict[str, dict[bytes, int]] = {}
        self.restyled: Callable[[str, Style | None], str] = cache(self._restyled)

    def adopt(self, other: "Styles", number: str) -> str:
        """The number here of another workbook's cell format."""
        xf = other.copy_of("cellXfs", number)
        for key, kind in _PARTS.items():
            xf.set(key, self._add(kind, other.copy_of(kind, xf.get(key, "0"))))
        for entry in other.root.iterfind("numFmts/numFmt"):
            if entry.get("numFmtId") == xf.get("numFmtId"):
                xf.set("numFmtId", self._number_format(entry.attrib["formatCode"]))
                break
        return self._add("cellXfs", xf)

    def adopt_highlight(self, other: "Styles", number: str) -> str:
        return self._add("dxfs", other.copy_of("dxfs", number))

    def _restyled(self, number: str, style: Style | None) -> str:
        """The format with our style, or with none. The user's fill, text colour, borders, italics
        and underlining stay."""
        xf = self.copy_of("cellXfs", number)
        xf.set("numFmtId", self._number_format(style.number_format if style else "General"))
        xf.set("fontId", self._add("fonts", self._font(xf.get("fontId", "0"), style)))
        pattern = self.copy_of("fills", xf.get("fillId", "0")).find("patternFill")
        if pattern is not None and (
            pattern.get("patternType", "none") == "none"
            or _colour(pattern.find("fgColor")) in look.FILLS
        ):
            xf.set("fillId", self._fill(style.fill) if style and style.fill else "0")
        xf[:] = [part for part in xf if part.tag != "alignment"]
        if style:
            placing = {
                "horizontal": style.align,
                "vertical": style.valign,
                "indent": style.indent,
                "wrapText": int(style.wrap),
            }
            xf.insert(0, Element("alignment", {key: str(to) for key, to in placing.items()}))
        xf.attrib.update(
            {f"apply{part}": "1" for part in ("NumberFormat", "Font", "Fill", "Alignment")}
        )
        return self._add("cellXfs", xf)

    def _font(self, number: str, style: Style | None) -> Element:
        old = self.copy_of("fonts", number)
        parts = {part.tag: part for part in old if part.tag in _FONT_ORDER and part.tag != "b"}
        parts["name"] = Element("name", val=look.FONT)
        parts["sz"] = Element("sz", val=f"{style.size if style else 11:g}")
        if style and style.bold:
            parts["b"] = Element("b")
        if _colour(old.find("color")) in (_BLACK, *look.TEXT_COLOURS):
            parts["color"] = Element("color", rgb=f"FF{(style.colour if style else _BLACK)[1:]}")
        old[:] = [parts[tag] for tag in _FONT_ORDER if tag in parts]
        return old

    def _fill(self, colour: str) -> str:
        fill = Element("fill")
        pattern = SubElement(fill, "patternFill", patternType="solid")
        SubElement(pattern, "fgColor", rgb=f"FF{colour[1:]}")
        return self._add("fills", fill)

    def _number_format(self, code: str) -> str:
        if code == "General":
            return "0"
        formats = self._list("numFmts")
        known = {entry.attrib["formatCode"]: entry.attrib["numFmtId"] for entry in formats}
        if code not in known:
            used = (int(entry.attrib["numFmtId"]) + 1 for entry in self.root.iter("numFmt"))
            known[code] = str(max([_FIRST_OWN_FORMAT, *used]))
            self._add("numFmts", Element("numFmt", numFmtId=known[code], formatCode=code))
        return known[code]

    def _list(self, kind: str) -> Element:
        return child(self.root, kind, _LISTS[: _LISTS.index(kind)])

    def copy_of(self, kind: str, number: str) -> Element:
        return deepcopy(self._list(kind)[int(number)])

    def _add(self, kind: str, entry: Element) -> str:
        entries = self._list(kind)
        if kind not in self._numbers:
            self._numbers[kind] = {tostring(old): at for at, old in enumerate(entries)}
        number = self._numbers[kind].setdefault(tostring(entry), len(entries))
        if number == len(entries):
            entries.append(entry)
            entries.set("count", str(len(entries)))
        return str(number)


def _colour(element: Element | None) -> str | None:
    """None for a colour of the theme or the palette, which is never ours."""
    if element is None or element.get("auto") or element.attrib == {"theme": "1"}:
        return _BLACK
    return f"#{element.attrib['rgb'][-6:].upper()}" if element.get("rgb") else None
