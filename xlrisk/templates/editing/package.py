"""An .xlsx or .xlsm file as its parts (ECMA-376). A part that is not edited keeps its bytes."""

import io
import posixpath
import zipfile
from collections.abc import Iterator
from itertools import count
from urllib.parse import unquote
from xml.etree.ElementTree import Element, SubElement, TreeBuilder, tostring
from xml.parsers import expat

WORKBOOK = "xl/workbook.xml"
_TYPES = "[Content_Types].xml"
_DECLARATION = b'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_RELATIONS = (
    b'<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"/>'
)


def parse(content: bytes) -> Element:
    """Prefixes stay part of the tags. ElementTree's own parser would rename or drop namespaces
    that attributes such as mc:Ignorable name, and Excel would call the file damaged."""
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.data
    parser.Parse(content, True)
    return builder.close()


def local(element: Element) -> str:
    return element.tag.rpartition(":")[2]


def child(parent: Element, tag: str, after: tuple[str, ...] = ()) -> Element:
    """The child with this tag. If there is none, it is added right after the given ones."""
    found = parent.find(tag)
    if found is None:
        at = max((n for n, other in enumerate(parent, 1) if other.tag in after), default=0)
        parent.insert(at, found := Element(tag))
    return found


class Package:
    def __init__(self, content: bytes) -> None:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            self.parts = {name: archive.read(name) for name in archive.namelist()}
        self._edited: dict[str, Element] = {}

    def read(self, part: str) -> Element:
        """Changes to it are not saved, unless it is passed to `keep`."""
        return self._edited[part] if part in self._edited else parse(self.parts[part])

    def edit(self, part: str) -> Element:
        return self.keep(part, self.read(part))

    def keep(self, part: str, root: Element) -> Element:
        self._edited[part] = root
        return root

    def of_kind(self, kind: str) -> list[str]:
        """The parts whose content type ends as given, such as "chart+xml"."""
        entries = self.read(_TYPES).iter("Override")
        found = (
            e.attrib["PartName"][1:] for e in entries if e.attrib["ContentType"].endswith(kind)
        )
        return [part for part in found if part in self.parts]

    def links(self, part: str) -> Iterator[tuple[Element, str]]:
        """Each relationship of a part, and the part that it leads to."""
        for link in self.read(_links_of(part)) if _links_of(part) in self.parts else ():
            target = posixpath.join("/", posixpath.dirname(part), unquote(link.attrib["Target"]))
            if link.get("TargetMode") != "External":
                yield link, posixpath.normpath(target)[1:]

    def linked(self, part: str, kind: str) -> list[str]:
        return [to for link, to in self.links(part) if link.attrib["Type"].endswith(f"/{kind}")]

    def link(self, part: str, like: Element, target: str) -> str:
        """Adds a relationship of the same type as another, with its Id if that is free."""
        self.parts.setdefault(_links_of(part), _RELATIONS)
        links = self.edit(_links_of(part))
        taken = {link.get("Id") for link in links}
        key = like.attrib["Id"]
        key = next(f"rId{n}" for n in count(1) if f"rId{n}" not in taken) if key in taken else key
        relative = posixpath.relpath(f"/{target}", f"/{posixpath.dirname(part)}")
        SubElement(links, "Relationship", Id=key, Type=like.attrib["Type"], Target=relative)
        return key

    def adopt(self, other: "Package", part: str) -> str:
        """Copies a part of another package, and all that it links to. Gives its new name."""
        stem, suffix = posixpath.splitext(part)
        names = (f"{stem.rstrip('0123456789')}{n}{suffix}" for n in count(1))
        new = next(n for n in names if n not in self.parts and _links_of(n) not in self.parts)
        self.parts[new] = other.parts[part]
        kinds = {e.get("PartName") or e.get("Extension"): e for e in other.read(_TYPES)}
        kind = kinds[f"/{part}" if f"/{part}" in kinds else suffix[1:]].attrib["ContentType"]
        SubElement(self.edit(_TYPES), "Override", PartName=f"/{new}", ContentType=kind)
        for link, target in other.links(part):
            self.link(new, link, self.adopt(other, target))
        return new

    def drop_calculation_chain(self) -> None:
        """It lists the cells with formulas. Excel makes a new one, but rejects a wrong one."""
        links, types = self.edit(_links_of(WORKBOOK)), self.edit(_TYPES)
        for link, part in list(self.links(WORKBOOK)):
            if link.attrib["Type"].endswith("/calcChain"):
                links.remove(link)
                types[:] = [entry for entry in types if entry.get("PartName") != f"/{part}"]
                self.parts.pop(part, None)

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, content in self.parts.items():
                if name in self._edited:
                    content = _DECLARATION + tostring(self._edited[name], "unicode").encode()
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
        return buffer.getvalue()


def _links_of(part: str) -> str:
    folder, name = posixpath.split(part)
    return f"{folder}/_rels/{name}.rels"
