"""HTS full-context labels: the layout of its English demo, and reading those of any front end."""

import re
from collections.abc import Mapping, Sequence

LAYOUT = (
    "p1^p2-p3+p4=p5@p6_p7/A:a1_a2_a3/B:b1-b2-b3@b4-b5&b6-b7#b8-b9$b10-b11!b12-b13;b14-b15|b16/C:c1+c2+c3/D:d1_d2"
    "/E:e1+e2@e3+e4&e5+e6#e7+e8/F:f1_f2/G:g1_g2/H:h1=h2@h3=h4|h5/I:i1=i2/J:j1+j2-j3"
)
ABSENT, STATES = "x", 5
_PARTS = re.split(r"([a-p]\d+)", LAYOUT)
_LINE = re.compile(r"(?:\d+\s+\d+\s+)?([^\s^]+\^[^\s-]+-([^\s+]+)\+[^\s=]+=\S+?)(?:\[(\d)\])?(?:\s+\S+)*")


def format_context(fields: Mapping[str, object]) -> str:
    """A label with these fields. The others are absent."""
    return "".join(str(fields.get(part, ABSENT)) if k % 2 else part for k, part in enumerate(_PARTS))


def pattern_of(field: str, value: object) -> str:
    """HTK's wildcard pattern for the labels whose field has this value."""
    place = _PARTS.index(field)
    before, after = _PARTS[place - 1], _PARTS[place + 1]
    return f"{before and '*'}{before}{value}{after}{after and '*'}"


def context_name(phone: str) -> str:
    """A phone's name with nothing that could be taken for a delimiter, a wildcard, a number or an absent field."""
    name = re.sub(r"[^0-9A-Za-z\xa1-\U0010ffff]|\s", lambda found: f"X{ord(found[0]):02X}", phone)
    return f"X{name}" if name == ABSENT or name[:1].isdigit() else name


def parse_contexts(text: str) -> list[tuple[str, str]] | None:
    """Each phone with its full-context label, without times or states. None if the text is something else."""
    lines = [_LINE.fullmatch(line.strip()) for line in text.splitlines() if line.strip()] if "^" in text else []
    if not lines or not all(lines):
        return None
    return [(line[2], line[1]) for line in lines if line and line[3] in (None, "2")]


def format_timed(labels: Sequence[str], edges: Sequence[int]) -> str:
    """A line for each label, between its edges in ticks."""
    return "".join(f"{edges[k]} {edges[k + 1]} {label}\n" for k, label in enumerate(labels))
