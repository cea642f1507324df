"""Reading EXMARaLDA's basic transcriptions (EXB). Errors give the cause without the file's name."""

from itertools import accumulate

from orchestrator.core.errors import InputError
from orchestrator.core.segmentation import Segment
from orchestrator.formats.own_tiers import OwnTier, unused_name
from orchestrator.formats.times import parse_time
from orchestrator.formats.xml import parse_xml

_REMEDY = "open it in EXMARaLDA and save it again"


def parse_exb(text: str) -> tuple[list[OwnTier], list[OwnTier]]:
    """The tiers of type `t`, which are speech, and the others.

    An event reaches out to the nearest points that have real times. Those that then overlap or part a word are one.
    """
    root = parse_xml(text, "EXMARaLDA")
    if root.tag != "basic-transcription":
        raise InputError(f"this is not a basic transcription; {_REMEDY}")
    points = root.findall("basic-body/common-timeline/tli")
    times = [None if point.get("type") == "intp" else parse_time(point.get("time", "")) for point in points]
    if not any(times):
        raise InputError("its timeline has no times; align it with the recording, or export it as plain text")
    places, last = {point.get("id"): at for at, point in enumerate(points)}, max(time or 0 for time in times)
    before = list(accumulate(times, lambda known, time: known if time is None else time, initial=0))[1:]
    after = list(accumulate(reversed(times), lambda known, time: known if time is None else time, initial=last))[:0:-1]
    speakers = {own.get("id"): own.findtext("abbreviation", "").strip() for own in root.iterfind("head/*/speaker")}
    tiers: tuple[list[OwnTier], list[OwnTier]] = ([], [])
    for tier in root.iterfind("basic-body/tier"):
        speech, segments = tier.get("type") == "t", list[Segment]()
        if lost := [e for e in tier.iterfind("event") if not {e.get("start"), e.get("end")} <= places.keys()]:
            raise InputError(f"the event {(lost[0].text or '')[:40]!r} is not on the timeline; {_REMEDY}")
        for event in sorted(tier.iterfind("event"), key=lambda event: places[event.get("start")]):
            label = (event.text or "") + "".join(child.tail or "" for child in event)
            own = Segment(before[places[event.get("start")]] or 0, after[places[event.get("end")]] or 0, label)
            if segments and (own.start < segments[-1].end or (speech and _parts_word(segments[-1], own))):
                own = Segment(segments[-1].start, own.end, segments.pop().label + label)
            segments.append(own)
        speaker = speakers.get(tier.get("speaker"), "")
        title = tier.get("display-name") or f"{speaker} [{tier.get('category', '')}]"
        name = unused_name(title, [other.name for own in tiers for other in own])
        stripped = tuple(segment._replace(label=" ".join(segment.label.split())) for segment in segments)
        tiers[not speech].append(OwnTier(name, stripped, participant=speaker))
    return tiers


def _parts_word(first: Segment, second: Segment) -> bool:
    """Words end in a space or a mark. Where a transcriber has left those out, the events are single words."""
    return (
        first.end == second.start
        and first.label[-1:].isalpha()
        and second.label[:1].islower()
        and " " in first.label + second.label
    )
