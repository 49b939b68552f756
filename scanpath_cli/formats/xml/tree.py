"""Parses XML into elements that know their place in the text. Entities are never expanded."""

import re
from dataclasses import dataclass, field
from xml.parsers import expat

from scanpath_cli import limits
from scanpath_cli.errors import PlanError
from scanpath_cli.formats.checks import check_count

_TAG = re.compile(rb"""<(?:[^>"']++|"[^"]*+"|'[^']*+')*+>""")
_DECLARATION = re.compile(rb"\s*<\?xml\s[^>]*>", re.IGNORECASE)


@dataclass(slots=True)
class XmlElement:
    """Names are in lower case, with no namespace prefix. Outside ASCII, values have _ for each character."""

    name: str
    attributes: dict[str, str]
    line_number: int
    start: int  # offsets into the text
    end: int
    children: list["XmlElement"] = field(default_factory=list)
    has_text: bool = False

    def value(self, attribute: str) -> str:
        return self.attributes.get(attribute.lower(), "").strip()


def parse_xml(text: str) -> XmlElement:
    """The root element. Raises PlanError for XML that is not well formed, has a DTD or is past a limit."""
    return _TreeBuilder(_as_ascii(text)).build()


def _as_ascii(text: str) -> bytes:
    """One byte for each character, so that the parser's offsets are the text's, whatever its encoding."""
    data = re.sub(r"[^\x00-\x7f]", "_", text.rstrip("\x1a")).encode("ascii")
    # Editors save a file in another encoding and leave its declaration as it was, so that is blanked.
    declaration = _DECLARATION.match(data)
    if declaration:
        return re.sub(rb"[^\r\n]", b" ", declaration[0]) + data[declaration.end() :]
    return data


class _TreeBuilder:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self._open = [XmlElement("", {}, 0, 0, 0)]
        self._elements = 0
        self._parser = expat.ParserCreate("US-ASCII")
        self._parser.StartDoctypeDeclHandler = self._check_doctype
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._text

    def build(self) -> XmlElement:
        try:
            self._parser.Parse(self._data, True)
        except expat.ExpatError as error:
            raise PlanError(
                f"line {error.lineno}: not well-formed XML ({expat.ErrorString(error.code)}). "
                "The file may be cut short or edited: export it again."
            ) from None
        return self._open[0].children[0]

    def _check_doctype(self, name: str, system_id: str | None, public_id: str | None, has_subset: int) -> None:
        if has_subset or system_id or public_id:
            raise PlanError(
                f"line {self._parser.CurrentLineNumber}: a DOCTYPE can define entities, which are never expanded. "
                "Remove it, and write out any entity that the file uses."
            )

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._elements += 1
        check_count(self._elements, limits.MAX_XML_ELEMENTS, "XML elements")
        check_count(len(self._open), limits.MAX_XML_DEPTH, "levels of XML elements")
        line_number, start = self._parser.CurrentLineNumber, self._parser.CurrentByteIndex
        folded = {key.lower(): value for key, value in attributes.items()}
        if len(folded) < len(attributes):
            raise PlanError(f"line {line_number}: an attribute comes twice, in different letter case. Remove one.")
        element = XmlElement(name.rpartition(":")[2].lower(), folded, line_number, start, self._tag_end(start))
        self._open[-1].children.append(element)
        self._open.append(element)

    def _end(self, name: str) -> None:
        element = self._open.pop()
        if not self._data.endswith(b"/>", 0, element.end):
            element.end = self._tag_end(self._parser.CurrentByteIndex)

    def _text(self, content: str) -> None:
        if content.strip():
            self._open[-1].has_text = True

    def _tag_end(self, start: int) -> int:
        tag = _TAG.match(self._data, start)
        assert tag, "the parser has just read a tag here"
        return tag.end()
