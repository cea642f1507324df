"""ELAN's annotation files (EAF). Errors give the cause without the file's name.

pympi reads only by path, expands entities and fails on files without a schema address, so this uses ElementTree.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import count, pairwise
from typing import NamedTuple
from urllib.parse import unquote
from xml.etree.ElementTree import Element, SubElement

from orchestrator.core.errors import InputError
from orchestrator.core.segmentation import Segment, Segmentation
from orchestrator.core.timing import TICKS_PER_MS
from orchestrator.formats.own_tiers import OwnTier, fit_tiers, unused_name
from orchestrator.formats.xml import DEEPEST, format_xml, parse_xml

_TYPE = "alignment"
# The date is fixed, so that the same results give the same bytes.
_EMPTY = """<ANNOTATION_DOCUMENT AUTHOR="" DATE="1970-01-01T00:00:00Z" FORMAT="3.0" VERSION="3.0"
xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
xsi:noNamespaceSchemaLocation="http://www.mpi.nl/tools/elan/EAFv3.0.xsd">
<HEADER MEDIA_FILE="" TIME_UNITS="milliseconds"/><TIME_ORDER/></ANNOTATION_DOCUMENT>"""
_MIME_TYPES = {"wav": "audio/x-wav", "mp4": "video/mp4", "mov": "video/quicktime", "mkv": "video/*", "webm": "video/*"}
_REMEDY = "open it in ELAN and save it again"


class _Span(NamedTuple):
    start: int
    end: int
    drawn: bool
    """Its start is no time, but only where ELAN draws it."""


_Spans = dict[str, _Span | None]
"""By the annotation's id. None for one that has no time."""


class MediaLink(NamedTuple):
    url: str
    relative: str
    """From the folder of the EAF file."""


def linked_media(text: str) -> list[str]:
    """The file names of the media, without their folders. The addresses are never opened."""
    return [_file_name(descriptor) for descriptor in _parse_xml(text).iterfind("HEADER/MEDIA_DESCRIPTOR")]


def parse_eaf(text: str, media: str) -> list[OwnTier]:
    """All tiers, with their times in the audio file whose name is `media`."""
    root = _parse_xml(text)
    origin, tiers = _origin(root, media), root.findall("TIER")
    slots = {slot.get("TIME_SLOT_ID", ""): _whole(slot, "TIME_VALUE") for slot in root.iterfind("TIME_ORDER/TIME_SLOT")}
    spans: _Spans = {}
    timed = {slot for slot, time in slots.items() if time is not None}
    # A dependent tier may come before its parent.
    for tier in sorted(tiers, key=lambda tier: _depth(tier, tiers)):
        spans |= _aligned_spans(tier, slots, timed) | _referring_spans(tier, spans)
    found: list[OwnTier] = []
    for tier in tiers:
        labels = {e.get("ANNOTATION_ID", ""): e.findtext("ANNOTATION_VALUE", "") for e in tier.iterfind("*/*")}
        entries = sorted((span, label) for key, label in labels.items() if (span := spans[key]))
        segments, joined = (
            [Segment(max(0, s.start + origin), max(0, s.end + origin), label) for s, label in entries],
            list[Segment](),
        )
        for (span, _), own in zip(entries, segments, strict=True):
            if span.drawn and joined and joined[-1].end == own.start:
                own = Segment(joined[-1].start, own.end, f"{joined.pop().label} {own.label}")
            joined.append(own)
        name = unused_name(tier.get("TIER_ID", ""), [other.name for other in found])
        untimed = tuple(key[:40] for key, label in labels.items() if not spans[key] and label.strip())
        parent, participant = tier.get("PARENT_REF"), tier.get("PARTICIPANT", "").strip()
        whole = tuple(joined) if len(joined) < len(segments) else ()
        found.append(OwnTier(name, tuple(segments), False, parent, participant, whole, untimed))
    return found


def format_eaf(segmentation: Segmentation, link: MediaLink | None, own: Sequence[OwnTier] = (), base: str = "") -> str:
    """Our tiers above the user's `own`, or above those of their document `base`, which keeps all that it has."""
    root = _parse_xml(base or _EMPTY)
    name = unquote(link.url.rpartition("/")[2]) if link else ""
    origin, theirs = _origin(root, name), root.findall("TIER")
    tiers = [OwnTier(title, tier) for title, tier in segmentation.tiers.items()]
    if base:
        _rename_clashes(theirs, segmentation)
    else:
        tiers += fit_tiers(own, segmentation.duration, taken=segmentation.tiers)
    if link:
        _link(root, name, link)
    for key, value in _parse_xml(_EMPTY).items():
        root.set(key, root.get(key, value))
    kind = unused_name(_TYPE, [element.get("LINGUISTIC_TYPE_ID", "") for element in root.iterfind("LINGUISTIC_TYPE")])
    order = _child(root, "TIME_ORDER")
    slot_ids, ids = _fresh("ts", root, "TIME_SLOT_ID"), _fresh("a", root, "ANNOTATION_ID")
    elements = [Element("TIER", LINGUISTIC_TYPE_REF=kind, TIER_ID=tier.name) for tier in tiers]
    for tier, element in zip(tiers, elements, strict=True):
        for start, end, label in _in_ms(tier, origin):
            slots = [
                SubElement(order, "TIME_SLOT", TIME_SLOT_ID=next(slot_ids), TIME_VALUE=str(t)) for t in (start, end)
            ]
            ends = {f"TIME_SLOT_REF{n}": slot.attrib["TIME_SLOT_ID"] for n, slot in enumerate(slots, 1)}
            entry = SubElement(SubElement(element, "ANNOTATION"), "ALIGNABLE_ANNOTATION", ends, ANNOTATION_ID=next(ids))
            SubElement(entry, "ANNOTATION_VALUE").text = label
    _sort_slots(order)
    for used in root.iterfind("HEADER/PROPERTY[@NAME='lastUsedAnnotationId']"):
        used.text = next(ids)[1:]
    place = list(root).index(order) + 1
    declared = Element("LINGUISTIC_TYPE", GRAPHIC_REFERENCES="false", LINGUISTIC_TYPE_ID=kind, TIME_ALIGNABLE="true")
    root.insert(place + len(theirs), declared)
    root[place:place] = elements
    return format_xml(root)


def _parse_xml(text: str) -> Element:
    root = parse_xml(text, "ELAN")
    if root.tag != "ANNOTATION_DOCUMENT":
        raise InputError(f"this is not an ELAN document; {_REMEDY}")
    if (unit := _child(root, "HEADER").get("TIME_UNITS", "milliseconds")) != "milliseconds":
        raise InputError(f"its times are in {unit[:40]}, not in milliseconds; {_REMEDY}")
    _child(root, "TIME_ORDER")
    return root


def _child(root: Element, tag: str) -> Element:
    if (found := root.find(tag)) is None:
        raise InputError(f"it has no {tag}; {_REMEDY}")
    return found


def _whole(element: Element, key: str) -> int | None:
    """A time in ticks, if there is one."""
    if (value := element.get(key)) is None:
        return None
    if not re.fullmatch(r"\s*-?\d{1,12}\s*", value):
        raise InputError(f"the {key} {value[:40]!r} is not a whole number of milliseconds; {_REMEDY}")
    return int(value) * TICKS_PER_MS


def _file_name(descriptor: Element) -> str:
    return re.split(r"[/\\]", unquote(descriptor.get("MEDIA_URL") or descriptor.get("RELATIVE_MEDIA_URL", "")))[-1]


def _descriptor(root: Element, media: str) -> Element | None:
    """That of the file, or else of one with its name and another suffix, or else the only one."""
    found = root.findall("HEADER/MEDIA_DESCRIPTOR")
    same = [d for d in found if _file_name(d).lower() == media.lower()]
    alike = [d for d in found if _file_name(d).lower().rpartition(".")[0] == media.lower().rpartition(".")[0]]
    return next(iter(same or alike or (found if len(found) == 1 else [])), None)


def _origin(root: Element, media: str) -> int:
    """The time in the audio at which ELAN's begins, where media were synchronised."""
    descriptor = _descriptor(root, media)
    if descriptor is None:
        return 0
    # Sound that was extracted from a video goes with that.
    source = descriptor.get("EXTRACTED_FROM")
    videos = (d for d in root.iterfind("HEADER/MEDIA_DESCRIPTOR") if source and d.get("MEDIA_URL") == source)
    return next((time for own in (descriptor, *videos) if (time := _whole(own, "TIME_ORIGIN"))), 0)


def _depth(tier: Element, tiers: Sequence[Element]) -> int:
    parents = {other.get("TIER_ID"): other.get("PARENT_REF") for other in tiers}
    depth, name = 0, tier.get("PARENT_REF")
    while name is not None and depth < DEEPEST:
        depth, name = depth + 1, parents.get(name)
    return depth


def _aligned_spans(tier: Element, slots: dict[str, int | None], timed: set[str]) -> _Spans:
    """Annotations whose slots have no time share the stretch around them evenly, as ELAN shows them."""
    entries = tier.findall("ANNOTATION/ALIGNABLE_ANNOTATION")
    ends = {e.get("ANNOTATION_ID", ""): (e.get("TIME_SLOT_REF1", ""), e.get("TIME_SLOT_REF2", "")) for e in entries}
    following = dict(ends.values())
    for first, second in ends.values():
        chain = [first, second]
        if (start := slots.get(first)) is None:
            continue
        while slots.get(chain[-1]) is None and chain[-1] in following and len(chain) <= len(ends):
            chain.append(following[chain[-1]])
        if (end := slots.get(chain[-1])) is not None:
            slots |= {slot: start + (end - start) * k // (len(chain) - 1) for k, slot in enumerate(chain)}
    spans: _Spans = {}
    for key, (first, second) in ends.items():
        start, end = slots.get(first), slots.get(second)
        spans[key] = None if start is None or end is None else _Span(start, end, first not in timed)
    if len(spans) < len(entries):
        raise InputError(f"two annotations of tier {tier.get('TIER_ID')!r} have one id; {_REMEDY}")
    return spans


def _referring_spans(tier: Element, known: _Spans) -> _Spans:
    """Annotations that refer to the same one share its time evenly."""
    families: dict[str, dict[str | None, str]] = {}
    entries = [entry for entry in tier.iterfind("*/*") if entry.tag != "ALIGNABLE_ANNOTATION"]
    for entry in entries:
        family = families.setdefault(entry.get("ANNOTATION_REF", ""), {})
        family[entry.get("PREVIOUS_ANNOTATION")] = entry.get("ANNOTATION_ID", "")
    spans: _Spans = {}
    for parent, successors in families.items():
        if whole := known.get(parent):
            (start, end, drawn), size, key = whole, len(successors), None
            for at, (a, b) in enumerate(pairwise(start + (end - start) * k // size for k in range(size + 1))):
                spans[key := successors.get(key, "")] = _Span(a, b, drawn or at > 0)
        elif parent in known:
            spans |= dict.fromkeys(successors.values())
    if lost := [key for entry in entries if (key := entry.get("ANNOTATION_ID", "")) not in spans]:
        raise InputError(f"annotation {lost[0][:40]} of tier {tier.get('TIER_ID')!r} refers to none; {_REMEDY}")
    return spans


def _rename_clashes(theirs: Sequence[Element], segmentation: Segmentation) -> None:
    taken = {*segmentation.tiers, *(tier.get("TIER_ID", "") for tier in theirs)}
    names = {name: unused_name(name, taken) for name in segmentation.tiers}
    for tier in theirs:
        for key in ("TIER_ID", "PARENT_REF"):
            if (name := tier.get(key, "")) in names:
                tier.set(key, names[name])


def _link(root: Element, name: str, link: MediaLink) -> None:
    if (descriptor := _descriptor(root, name)) is None or _file_name(descriptor).lower() != name.lower():
        origin = {} if descriptor is None else {k: v for k, v in descriptor.items() if k == "TIME_ORIGIN"}
        kind = _MIME_TYPES.get(name.rpartition(".")[2].lower(), "audio/*")
        header = _child(root, "HEADER")
        descriptor = Element("MEDIA_DESCRIPTOR", origin, MIME_TYPE=kind)
        header.insert(len(header.findall("MEDIA_DESCRIPTOR")), descriptor)
    descriptor.attrib |= {"MEDIA_URL": link.url, "RELATIVE_MEDIA_URL": link.relative}


def _fresh(prefix: str, root: Element, key: str) -> Iterator[str]:
    used = (re.fullmatch(rf"{prefix}(\d{{1,15}})", element.get(key, "")) for element in root.iter())
    return (f"{prefix}{number}" for number in count(max((int(m[1]) for m in used if m), default=0) + 1))


def _in_ms(tier: OwnTier, origin: int) -> Iterator[tuple[int, int, str]]:
    """ELAN has no empty intervals and no instants: each annotation lasts at least 1 ms."""
    reached = 0
    for segment in tier.segments:
        if segment.label:
            start, end = ((time - origin + TICKS_PER_MS // 2) // TICKS_PER_MS for time in (segment.start, segment.end))
            start = max(start, reached)
            reached = max(end, start + 1)
            yield start, reached, segment.label


def _sort_slots(order: Element) -> None:
    """By time. A slot that has none stays behind the one before it."""
    times, time = {}, 0
    for slot in order:
        times[slot] = time = _whole(slot, "TIME_VALUE") or (0 if "TIME_VALUE" in slot.attrib else time)
    order[:] = sorted(order, key=times.__getitem__)
