"""Reading and writing XML. No entity is expanded. Errors give the cause without the file's name."""

import re
from xml.etree.ElementTree import Element, TreeBuilder, indent, tostring
from xml.parsers import expat

from orchestrator.core.errors import InputError

DEEPEST = 100
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def parse_xml(text: str, program: str) -> Element:
    """The root element. `program` is the one that writes such files."""
    builder, parser, depth, remedy = TreeBuilder(), expat.ParserCreate(), 0, f"open it in {program} and save it again"

    def refuse(*_: object) -> None:
        raise InputError(
            f"line {parser.CurrentLineNumber}: a DOCTYPE is not read, and {program} writes none; remove it"
        )

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > DEEPEST:
            raise InputError(f"line {parser.CurrentLineNumber}: it is nested too deeply; {remedy}")
        builder.start(tag, attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag)

    parser.StartDoctypeDeclHandler, parser.CharacterDataHandler = refuse, builder.data
    parser.StartElementHandler, parser.EndElementHandler = start, end
    try:
        parser.Parse(text.strip(), True)
    except expat.ExpatError as error:
        line = error.lineno + text.count("\n", 0, len(text) - len(text.lstrip()))
        raise InputError(f"line {line}: not valid XML ({expat.ErrorString(error.code)}); {remedy}") from None
    return builder.close()


def format_xml(root: Element) -> str:
    indent(root, "    ")
    text = _NOT_IN_XML.sub("\ufffd", tostring(root, "unicode"))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'
