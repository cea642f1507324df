"""Reading XML that users bring. No entity is expanded. Errors give the cause without the file's name."""

from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from orchestrator.core.errors import InputError

DEEPEST = 100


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
