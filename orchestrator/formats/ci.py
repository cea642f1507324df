"""What CI systems read: GitHub's workflow commands, and JUnit XML."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from orchestrator.formats.xml import format_xml

_IN_MESSAGE = str.maketrans({"%": "%25", "\r": "%0D", "\n": "%0A"})
_IN_PROPERTY = _IN_MESSAGE | str.maketrans({":": "%3A", ",": "%2C"})


class Remark(NamedTuple):
    file: str
    line: int
    title: str
    message: str
    fails: bool


def format_annotation(remark: Remark) -> str:
    file, title = (text.translate(_IN_PROPERTY) for text in (remark.file, remark.title))
    level = "error" if remark.fails else "warning"
    return f"::{level} file={file},line={remark.line},title={title}::{remark.message.translate(_IN_MESSAGE)}"


def format_junit(names: Iterable[str], remarks: Mapping[str, Sequence[Remark]]) -> bytes:
    """A test case for each recording. Remarks that fail nothing are its output."""
    suite, failures = SubElement(root := Element("testsuites"), "testsuite", name="autoseg-htk"), 0
    for name in dict.fromkeys((*names, *remarks)):
        own = remarks.get(name, ())
        case = SubElement(suite, "testcase", classname=name.rpartition("/")[0] or "corpus", name=name)
        text = "\n".join(f"{remark.file}:{remark.line}: {remark.message}" for remark in own)
        if first := next((remark for remark in own if remark.fails), None):
            case.attrib |= {"file": first.file, "line": str(first.line)}
            SubElement(case, "failure", message=first.message, type=first.title).text = text
            failures += 1
        elif own:
            SubElement(case, "system-out").text = text
    suite.attrib |= {"tests": str(len(suite)), "failures": str(failures), "errors": "0"}
    return format_xml(root).encode()
