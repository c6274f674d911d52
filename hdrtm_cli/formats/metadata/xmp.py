"""XMP packets (ISO 16684-1) as a table of their top-level properties."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, ParseError, SubElement, TreeBuilder, XMLParser

from hdrtm_cli.errors import Cause, FileError
from hdrtm_cli.formats.metadata.ifd import decoded

DEEPEST, MOST_ELEMENTS = 32, 100_000
NAMESPACES = {
    "x": "adobe:ns:meta/",
    "xml": "http://www.w3.org/XML/1998/namespace",
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "dc": "http://purl.org/dc/elements/1.1/",
    "xmp": "http://ns.adobe.com/xap/1.0/",
    "xmpMM": "http://ns.adobe.com/xap/1.0/mm/",
    "xmpNote": "http://ns.adobe.com/xmp/note/",
    "tiff": "http://ns.adobe.com/tiff/1.0/",
    "exif": "http://ns.adobe.com/exif/1.0/",
    "exifEX": "http://cipa.jp/exif/1.0/",
    "photoshop": "http://ns.adobe.com/photoshop/1.0/",
    "Iptc4xmpCore": "http://iptc.org/std/Iptc4xmpCore/1.0/xmlns/",
    "GPano": "http://ns.google.com/photos/1.0/panorama/",
    "hdrtm": "urn:hdrtm:1.0/",
    "hdrgm": "http://ns.adobe.com/hdr-gain-map/1.0/",
    "Container": "http://ns.google.com/photos/1.0/container/",
    "Item": "http://ns.google.com/photos/1.0/container/item/",
}
_PREFIXES = {namespace: prefix for prefix, namespace in NAMESPACES.items()}
_FORBIDDEN = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ESCAPES = {ord(char): f"&#{ord(char)};" for char in "\t\n\r"} | str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"}
)


def full_name(name: str) -> str:
    """ElementTree's {namespace}local, for a prefix:local with one of the prefixes above."""
    prefix, local = name.split(":")
    return f"{{{NAMESPACES[prefix]}}}{local}"


def split_name(name: str) -> tuple[str, str]:
    namespace, _, local = name.rpartition("}")
    return namespace[1:], local


@dataclass
class Xmp:
    properties: dict[str, Element] = field(default_factory=dict)
    prefixes: dict[str, str] = field(default_factory=dict)  # the source's, by namespace

    def get(self, name: str) -> str | None:
        found = self.properties.get(full_name(name))
        return None if found is None else found.text

    def set(self, name: str, text: str = "") -> Element:
        element = self.properties[full_name(name)] = Element(full_name(name))
        element.text = text
        return element

    def fill(self, name: str, form: str, texts: list[str]) -> None:
        """Add a property that is missing: plain, or in the form Bag, Seq or Alt."""
        if full_name(name) in self.properties:
            return
        element = self.set(name, "" if form else texts[0])
        if form:
            items = SubElement(element, full_name(f"rdf:{form}"))
            language = {full_name("xml:lang"): "x-default"} if form == "Alt" else {}
            for text in texts[:1] if language else texts:
                SubElement(items, full_name("rdf:li"), language).text = text

    def add(self, other: "Xmp") -> None:
        """Copy from another packet the properties that this one lacks."""
        self.properties = other.properties | self.properties
        self.prefixes = other.prefixes | self.prefixes

    def take_longest(self, room: int) -> "Xmp":
        """Remove and return properties, longest first, until the rest pack into `room` bytes."""
        empty = len(Xmp().pack())
        lengths = {
            name: len(Xmp({name: element}, self.prefixes).pack()) - empty + 8  # a prefix may grow
            for name, element in self.properties.items()
        }
        taken = Xmp(prefixes=self.prefixes)
        room -= empty
        for name in sorted(lengths, key=lambda name: (not _announces_map(name), lengths[name])):
            room -= lengths[name]
            if room < 0:
                taken.properties[name] = self.properties.pop(name)
        return taken

    def pack(self, wrapped: bool = True) -> bytes:
        """Plain values become attributes, which is where phones look for theirs."""
        writer = _Writer(self.prefixes)
        plain = {
            name: element.text or ""
            for name, element in self.properties.items()
            if not (len(element) or element.attrib)
        }
        attributes = writer.attributes(plain)
        content = writer.elements(
            element for name, element in self.properties.items() if name not in plain
        )
        text = (
            f'<x:xmpmeta xmlns:x="{NAMESPACES["x"]}"><rdf:RDF xmlns:rdf="{NAMESPACES["rdf"]}">'
            f'<rdf:Description rdf:about=""{writer.declarations()}{attributes}>{content}'
            "</rdf:Description></rdf:RDF></x:xmpmeta>"
        )
        if wrapped:
            text = (
                f'<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>{text}<?xpacket end="w"?>'
            )
        return text.encode()


def _announces_map(name: str) -> bool:
    return split_name(name)[0] in (NAMESPACES["hdrgm"], NAMESPACES["Container"])


def parse(packet: bytes, limited: bool = True) -> Xmp:
    """Raises a FileError for a packet that is damaged, or past a limit.

    Our own packets are not `limited`: they are a source's that was, and a little more.
    """
    builder = _Builder(limited)
    text = _FORBIDDEN.sub("", _as_text(packet))
    try:
        parser = XMLParser(target=builder)
        # Expat would expand entities before any handler could stop it.
        if "<!ENTITY" in text:
            raise FileError(Cause.DAMAGED, "it declares entities, which XMP forbids")
        parser.feed(text[max(text.find("<"), 0) : text.rfind(">") + 1])
        root = parser.close()
    except ParseError as error:
        raise FileError(Cause.DAMAGED, "it is truncated or damaged") from error
    xmp = Xmp(prefixes=builder.prefixes)
    for description in next(root.iter(full_name("rdf:RDF")), Element("")):
        for name, value in description.items():
            xmp.properties[name] = Element(name)
            xmp.properties[name].text = value
        xmp.properties |= {element.tag: element for element in description}
    syntax = "", NAMESPACES["rdf"], NAMESPACES["xml"]
    xmp.properties = {
        n: element for n, element in xmp.properties.items() if split_name(n)[0] not in syntax
    }
    return xmp


def _as_text(packet: bytes) -> str:
    if packet.startswith((b"\xff\xfe", b"<\0")):
        return packet.decode("utf-16-le", "replace")
    if packet.startswith((b"\xfe\xff", b"\0<")):
        return packet.decode("utf-16-be", "replace")
    return decoded(packet)


class _Builder(TreeBuilder):
    def __init__(self, limited: bool) -> None:
        super().__init__()
        self._limited = limited
        self.prefixes: dict[str, str] = {}
        self._depth = self._count = 0

    def start_ns(self, prefix: str, namespace: str) -> None:
        self._count += 1
        self.prefixes.setdefault(namespace, prefix)

    def start(self, tag: str, attributes: dict[str, str], /) -> Element:
        self._depth += 1
        self._count += 1 + len(attributes)
        if self._limited and self._depth > DEEPEST:
            raise FileError(Cause.TOO_LARGE, f"it is nested more than {DEEPEST} deep")
        if self._limited and self._count > MOST_ELEMENTS:
            raise FileError(Cause.TOO_LARGE, f"it has more than {MOST_ELEMENTS} elements")
        return super().start(tag, attributes)

    def end(self, tag: str, /) -> Element:
        self._depth -= 1
        return super().end(tag)


class _Writer:
    """Keeps the source's prefixes, which ElementTree could do only through a global table."""

    def __init__(self, prefixes: Mapping[str, str]) -> None:
        self._wanted = prefixes
        self._used = {NAMESPACES[prefix]: prefix for prefix in ("x", "xml", "rdf")}
        self._taken = set(NAMESPACES)

    def declarations(self) -> str:
        further = list(self._used.items())[3:]
        return "".join(f' xmlns:{prefix}="{_escaped(space)}"' for space, prefix in further)

    def attributes(self, values: Mapping[str, str]) -> str:
        return "".join(f' {self._name(name)}="{_escaped(text)}"' for name, text in values.items())

    def elements(self, elements: Iterable[Element]) -> str:
        return "".join(map(self._element, elements))

    def _element(self, element: Element) -> str:
        name = self._name(element.tag)
        opening = f"<{name}{self.attributes(element.attrib)}"
        content = self.elements(element) if len(element) else _escaped(element.text or "")
        return f"{opening}>{content}</{name}>" if content else f"{opening}/>"

    def _name(self, name: str) -> str:
        namespace, local = split_name(name)
        if not namespace:
            return local
        if namespace not in self._used:
            prefix = _PREFIXES.get(namespace) or self._wanted.get(namespace) or "ns"
            while prefix in self._taken and NAMESPACES.get(prefix) != namespace:
                prefix += str(len(self._used))
            self._used[namespace] = prefix
            self._taken.add(prefix)
        return f"{self._used[namespace]}:{local}"


def _escaped(text: str) -> str:
    return _FORBIDDEN.sub("", text).translate(_ESCAPES)
