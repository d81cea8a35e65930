"""XML as a light tree that remembers its line numbers."""

from dataclasses import dataclass, field
from xml.parsers import expat

from storage.errors import InputError
from storage.readers.files.number_lines import number


@dataclass(slots=True)
class Element:
    file: str
    tag: str
    row: int
    values: dict[str, str] = field(default_factory=dict)
    """The text of each child that has no children."""
    children: list["Element"] = field(default_factory=list)

    def __getitem__(self, tag: str) -> str:
        return self.values.get(tag, "")

    def number(self, tag: str, default: float = 0.0) -> float:
        return number(self[tag], self.file, self.row) if self[tag] else float(default)

    def is_set(self, tag: str) -> bool:
        return self[tag].lower() in ("1", "true")

    def all(self, *tags: str) -> list["Element"]:
        found = [self]
        for tag in tags:
            found = [child for parent in found for child in parent.children if child.tag == tag]
        return found


def parse_xml(text: str, file: str) -> Element:
    """The root element, without namespaces. A DOCTYPE is refused, and with it every entity."""
    parser = expat.ParserCreate(namespace_separator=" ")
    parser.buffer_text = True
    stack = [Element(file, "", 0)]
    pieces: list[str] = []

    def start(tag: str, _attributes: object) -> None:
        stack.append(Element(file, tag.rpartition(" ")[2], parser.CurrentLineNumber))
        pieces.clear()
        if len(stack) > 100:
            raise InputError.at(file, "elements are nested too deeply", parser.CurrentLineNumber)

    def end(_tag: str) -> None:
        element = stack.pop()
        if element.values or element.children or len(stack) == 1:
            stack[-1].children.append(element)
        else:
            stack[-1].values[element.tag] = "".join(pieces).strip()

    def refuse_doctype(*_: object) -> None:
        raise InputError.at(file, "has a DOCTYPE, which MS Project never writes", parser.CurrentLineNumber)

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = pieces.append, refuse_doctype
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        cause = f"not well-formed XML ({expat.ErrorString(error.code)}); is it half copied?"
        raise InputError.at(file, cause, error.lineno) from None
    return stack[0].children[0]
