"""Parse XML into a tree with line numbers, refusing entities and input over the limits."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from ..errors import InputError
from ..parsing.limits import MAX_DEPTH, TOO_DEEP, check_values


@dataclass(slots=True)
class XmlElement:
    """An element. Its ``tag`` and the keys of its ``attributes`` are in lower case."""

    tag: str
    attributes: dict[str, str]
    line: int
    children: list["XmlElement"] = field(default_factory=list)
    text: str = ""

    def all(self, tag: str) -> list["XmlElement"]:
        """Return the children with this tag."""
        return [child for child in self.children if child.tag == tag]

    def descendants(self, tag: str) -> Iterator["XmlElement"]:
        """Yield the elements with this tag at any depth, in the order of the file."""
        for child in self.children:
            if child.tag == tag:
                yield child
            yield from child.descendants(tag)

    def text_at(self, *tags: str) -> str | None:
        """Return the text of the first element at the end of this path, if there is one."""
        if not tags:
            return self.text
        return next((child.text_at(*tags[1:]) for child in self.all(tags[0])), None)


class _TreeBuilder:
    def __init__(self, name: str, skipped: int) -> None:
        self.name, self.skipped = name, skipped
        self.parser: Any = DefusedXMLParser(target=self)
        self.expat = self.parser.parser
        self.open: list[tuple[XmlElement, list[str]]] = [(XmlElement("", {}, 0), [])]

    @property
    def line(self) -> int:
        return int(self.expat.CurrentLineNumber) + self.skipped

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if len(self.open) > MAX_DEPTH:
            raise InputError(f"{self.name}:{self.line}: {TOO_DEEP}")
        lowered = {key.lower(): value for key, value in attributes.items()}
        element = XmlElement(tag.rpartition("}")[2].lower(), lowered, self.line)
        self.open[-1][0].children.append(element)
        self.open.append((element, []))

    def data(self, text: str) -> None:
        self.open[-1][1].append(text)

    def end(self, _: str) -> None:
        element, texts = self.open.pop()
        element.text = "".join(texts).strip()


def parse_xml(text: str, name: str) -> XmlElement:
    """Return the root element, or raise ``InputError``."""
    check_values(name, text.count("<") - text.count("</"))
    start = len(text) - len(text.lstrip())
    builder = _TreeBuilder(name, text.count("\n", 0, start))
    try:
        builder.parser.feed(text[start:])
        builder.parser.close()
    except ParseError as error:
        line, cause = error.position[0] + builder.skipped, ErrorString(error.code)
        if cause.startswith(("not well-formed", "undefined entity")):
            cause += "; in a name, write & as &amp; and < as &lt;"
        elif cause.startswith(("no element", "unclosed")):
            cause = "the file ends too soon"
        raise InputError(f"{name}:{line}: not valid XML: {cause}") from None
    except DefusedXmlException:
        raise InputError(
            f"{name}:{builder.line}: XML entities are not read; write their text out"
        ) from None
    return builder.open[0][0].children[0]
