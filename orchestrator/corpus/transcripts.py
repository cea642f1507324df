"""Reading the transcript that is kept for one recording. Errors give the cause without the file's name."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import groupby
from statistics import median
from typing import NamedTuple

from orchestrator.core.errors import InputError
from orchestrator.core.segmentation import PHONES, Segment, tier_name
from orchestrator.core.timing import TICKS_PER_MS
from orchestrator.corpus.annotations import Annotation
from orchestrator.corpus.sources import Sources
from orchestrator.corpus.speech_tiers import choose_speech, quoted
from orchestrator.formats.chat import parse_chat
from orchestrator.formats.columns import Prompt
from orchestrator.formats.eaf import parse_eaf
from orchestrator.formats.exmaralda import parse_exb
from orchestrator.formats.full_context import parse_contexts
from orchestrator.formats.manifests import parse_entries, parse_segments
from orchestrator.formats.own_tiers import OwnTier
from orchestrator.formats.subtitles import Cue, has_cues, parse_subtitles
from orchestrator.formats.text import read_bytes
from orchestrator.formats.textgrid import parse_all_tiers
from orchestrator.formats.timed_rows import parse_timed_rows
from orchestrator.language.identification import spoken_of

MAX_TRANSCRIPT_BYTES = 8 << 20
MAX_TIERS_BYTES = 64 << 20
TIER_SUFFIXES = (".textgrid", ".eaf", ".exb", ".cha")
SUBTITLE_SUFFIXES = (".vtt", ".srt")
TABLE_SUFFIXES = (".tsv", ".csv", ".json")
# In order of preference.
WORD_SUFFIXES = (".txt", ".lab", ".textgrid", ".wrd", *TIER_SUFFIXES[1:], *SUBTITLE_SUFFIXES, *TABLE_SUFFIXES)
PHONE_SUFFIXES = (".phones", ".phn")
_TIMED = re.compile(r"(\d+(?:\.\d+)?)\s+(\d+(?:\.\d+)?)\s+(\S+)(?:\s+-?\d+\.\d+)?")
_TIMIT_SENTENCE = re.compile(r"\s*(\d+)\s+(\d{4,})\s+(?=\D)")
_SUBTITLES = "subtitles"
_SUBTITLE_TIER = re.compile(rf"(?:(.+) - )?{_SUBTITLES}(?: \(\d+\))?")
_LONGEST_PHONE = 150 * TICKS_PER_MS
_UNCLEAR = "it holds timed labels; put the words alone in a .txt file, or the phones in a .phones file"

_Known = Callable[[str], bool]


class Passage(NamedTuple):
    """What one speaker says in a stretch of a recording, as it is written."""

    source: str
    text: str
    phonetic: bool = False
    speaker: str = ""
    """Empty if the folder names the speaker."""
    span: tuple[int, int | None] | None = None
    """None for all of the recording; an end of None is the recording's."""
    channel: int | None = None
    """Counted from 0. None for the mix of all."""
    rough: bool = False
    """It is a subtitle, whose speech may reach beyond its span."""


class Transcript(NamedTuple):
    passages: list[Passage]
    annotation: Annotation = Annotation()
    length: int | None = None
    """That of a TextGrid."""


class _File(NamedTuple):
    sources: Sources
    name: str
    text: str
    known: _Known
    media: str


def read_transcript(sources: Sources, name: str, known: _Known, *, media: str) -> Transcript:
    """`media` is the audio file's name without its folder."""
    path, suffix = sources.files.where(name), f".{name.rpartition('.')[2].lower()}"
    limit = MAX_TIERS_BYTES if suffix in TIER_SUFFIXES else MAX_TRANSCRIPT_BYTES
    text = sources.read(path, limit=limit, known=known, name=name)
    for suffixes, looks_so, read in _READERS:
        if suffix in suffixes or (looks_so and looks_so(text)):
            return read(_File(sources, name, text, known, media))
    return _from_text(sources, name, text, known)


def _rich_text(_: _File) -> Transcript:
    raise InputError("this is rich text (RTF); save it as plain text in UTF-8")


def _full_contexts(file: _File) -> Transcript:
    contexts = tuple(parse_contexts(file.text) or ())
    phones = Passage(file.name, " ".join(phone for phone, _ in contexts), phonetic=True)
    return Transcript([phones], Annotation(contexts=contexts))


def _timit_labels(file: _File) -> Transcript:
    if (labels := _timed_labels(file.text)) is None and file.text.strip():
        raise InputError("its lines are not of the form `start end label`; put plain phones in a .phones file")
    return Transcript([Passage(file.name, labels or "", file.name.lower().endswith(PHONE_SUFFIXES))])


def _phones(file: _File) -> Transcript:
    return Transcript([Passage(file.name, _timed_labels(file.text) or file.text, phonetic=True)])


def _textgrid(file: _File) -> Transcript:
    length, tiers = parse_all_tiers(file.text)
    return _from_tiers(file.sources, file.name, tiers, file.known)._replace(length=length)


def _elan(file: _File) -> Transcript:
    found = _from_tiers(file.sources, file.name, parse_eaf(file.text, file.media), file.known)
    return found._replace(annotation=found.annotation._replace(eaf=file.text))


def _exmaralda(file: _File) -> Transcript:
    speech, others = parse_exb(file.text)
    if not speech:
        raise InputError("it has no tier of the type T(ranscription); give that type to the tiers with speech")
    found = _from_tiers(file.sources, file.name, speech, file.known, all_speech=True)
    return found._replace(annotation=found.annotation._replace(tiers=(*speech, *others)))


def _chat(file: _File) -> Transcript:
    """Lines without times lie between their neighbours that have some."""
    lines = parse_chat(file.text)
    if not any(line.span for line in lines):
        file.sources.note(
            file.name, "it has no times, so its speakers are aligned as one; link it to the audio in CLAN"
        )
        return Transcript([Passage(file.name, "\n".join(line.text for line in lines))])
    tiers: dict[str, list[Segment]] = {}
    runs, reached, after = [list(run) for _, run in groupby(lines, lambda line: line.span is None)], 0, []
    for run, following in zip(runs, [*runs[1:], []], strict=True):
        for line in (line for line in run if line.span):
            start, reached = line.span or (0, 0)
            tiers.setdefault(line.speaker, []).append(Segment(start, reached, line.text))
        for speaker in dict.fromkeys(line.speaker for line in run if not line.span):
            text = " ".join(line.text for line in run if line.speaker == speaker)
            if following and (span := following[0].span):
                tiers.setdefault(speaker, []).append(Segment(reached, max(reached, span[0]), text))
            else:
                after.append(Passage(file.name, text, speaker=speaker, span=(reached, None)))
    own = [OwnTier(speaker, tuple(sorted(segments))) for speaker, segments in tiers.items()]
    found = _from_tiers(file.sources, file.name, own, file.known, all_speech=True)
    after = [p for p in after if not file.sources.settings.tiers or p.speaker in found.annotation.speakers]
    speakers = tuple(dict.fromkeys((*found.annotation.speakers, *(passage.speaker for passage in after))))
    return Transcript([*found.passages, *after], found.annotation._replace(speakers=speakers))


def _subtitles(file: _File) -> Transcript:
    sources, name, text, known, _ = file
    found = _from_cues(name, parse_subtitles(text, partial(_spoken_half, sources, name, known)))
    kind = ".vtt" if text.lstrip().startswith("WEBVTT") else ".srt"
    source = read_bytes(sources.files[name], limit=MAX_TRANSCRIPT_BYTES), kind
    if len(found.annotation.speakers) > 1 and not re.search(r"<v[\s.]", text):
        sources.note(name, "each cue is given to the last name before it; check that every turn has its `Name:`")
    return found._replace(annotation=found.annotation._replace(subtitles=source))


def _segments(file: _File) -> Transcript:
    prompts = parse_segments(parse_entries(file.text))
    if all(prompt.span and prompt.span[1] is not None for prompt in prompts):
        return _from_cues(file.name, [Cue(*_ends(p), p.text, p.speaker) for p in prompts if p.text])
    return Transcript([Passage(file.name, p.text, speaker=p.speaker, span=p.span) for p in prompts])


# The first whose suffix or content fits is taken. Some editors add .txt to any name, so the content counts too.
_READERS: Sequence[tuple[Sequence[str], Callable[[str], object] | None, Callable[[_File], Transcript]]] = (
    ((), re.compile(r"\{\\rtf").match, _rich_text),
    ((), parse_contexts, _full_contexts),
    ((".phn", ".wrd"), None, _timit_labels),
    ((".phones",), None, _phones),
    ((".textgrid",), re.compile(r'\s*File type = "ooTextFile').match, _textgrid),
    ((".eaf",), re.compile(r"(?s)\s*(?=<).*?<ANNOTATION_DOCUMENT").match, _elan),
    ((".exb",), re.compile(r"(?s)\s*(?=<).*?<basic-transcription").match, _exmaralda),
    ((".cha",), re.compile(r"\s*@(UTF8|Begin)\b").match, _chat),
    (SUBTITLE_SUFFIXES, lambda text: "-->" in text and has_cues(text), _subtitles),
    ((".json",), None, _segments),
)


def _spoken_half(sources: Sources, name: str, known: _Known, upper: str, lower: str) -> int | None:
    if (side := spoken_of(upper, lower, sources.settings.language, known)) is not None:
        sources.note(
            name, f"its cues are in two languages, so the {('second', 'first')[side]} line of each is left out"
        )
    return side


def _from_text(sources: Sources, name: str, text: str, known: _Known) -> Transcript:
    if "\t" not in text.strip() and (times := _timit_times(sources, name, text)):
        return Transcript([Passage(name, text[times:])])
    # Audacity's labels have tabs and seconds. Those of HTK and Festival are as likely to be phones as words.
    labels = _timed_labels(text) and not (
        re.match(r"\s*[\d.]+\t\d+\.\d+\t", text) and not name.lower().endswith(".lab")
    )
    if labels or ("#" in text and re.match(r"(?s).{0,200}^#\s*\n\s*\d+\.\d+\s", text, re.MULTILINE)):
        raise InputError(_UNCLEAR)
    if (prompts := parse_timed_rows(text)) is None:
        if name.lower().endswith(TABLE_SUFFIXES):
            raise InputError("it has no times; add a first line that names the columns `start`, `end` and `text`")
        return Transcript([Passage(name, text)])
    rows: dict[str, list[Segment]] = {}
    for prompt in prompts:
        rows.setdefault(prompt.speaker, []).append(Segment(*_ends(prompt), prompt.text))
    lengths = [segment.end - segment.start for segments in rows.values() for segment in segments]
    if list(rows) == [""] and len(lengths) > 2 and 0 < median(lengths) < _LONGEST_PHONE:
        raise InputError(_UNCLEAR)
    tiers = [OwnTier(speaker or "labels", tuple(sorted(segments))) for speaker, segments in rows.items()]
    return _from_tiers(sources, name, tiers, known)


def _ends(prompt: Prompt) -> tuple[int, int]:
    if not prompt.span or prompt.span[1] is None:
        raise InputError(f"line {prompt.line} has no end; give each row a `start` and an `end`")
    return prompt.span[0], prompt.span[1]


def _timed_labels(text: str) -> str | None:
    """The labels of `start end label` lines, without the times."""
    labels, last = [], "0"
    for line in filter(None, map(str.strip, text.split("\n"))):
        if not (match := _TIMED.fullmatch(line)):
            return None
        last = match[2]
        labels.append(match[3])
    # Lone digits are phones in SAMPA, and words anywhere.
    return " ".join(labels) if len(last) > 2 else None


def _timit_times(sources: Sources, name: str, text: str) -> int:
    """The length of the sample numbers that begin TIMIT's sentences."""
    if not (match := _TIMIT_SENTENCE.match(text)):
        return 0
    stem = name.rpartition(".")[0]
    beside = any(stem + suffix in sources.files for suffix in (".phn", ".PHN", ".wrd", ".WRD"))
    return match.end() if beside or (match[1] == "0" and "\n" not in text.strip()) else 0


def _from_tiers(
    sources: Sources, name: str, tiers: Sequence[OwnTier], known: _Known, *, all_speech: bool = False
) -> Transcript:
    settings = sources.settings
    # One corpus may mix files that have tiers with rows that name nobody.
    wanted = () if [tier.name for tier in tiers] == ["labels"] else settings.tiers or ("*",) * all_speech
    speech = choose_speech(
        tiers, wanted, known, phones=settings.transcripts == "phones", apart=settings.channels == "split"
    )
    if speech.left_out:
        sources.note(name, f"not taken for speech: {quoted(speech.left_out)}; --tiers names the tiers to read")
    # Our results keep subtitles as tiers, whose times are no more exact for that.
    voices = [_SUBTITLE_TIER.fullmatch(tier.name) for tier in speech.tiers.values()]
    if voices and all(voices):
        pairs = zip(filter(None, voices), speech.tiers.values(), strict=True)
        found = _from_cues(name, [Cue(*s[:3], voice[1] or "") for voice, tier in pairs for s in tier.segments])
        return found._replace(annotation=found.annotation._replace(tiers=tuple(tiers)))
    annotation = Annotation(tuple(speech.tiers), tuple(tiers))
    passages = []
    for speaker, tier in speech.tiers.items():
        if speech.aligned == PHONES:
            whole = next(other for other in tiers if other.name.strip() == tier.name and not other.points)
            passages.append(Passage(name, " ".join(s.label.strip() or "sil" for s in whole.segments), True, speaker))
        elif speech.aligned:
            passages.append(Passage(name, " ".join(s.label for s in tier.segments), speaker=speaker))
        else:
            passages += [Passage(name, s.label, speaker=speaker, span=(s.start, s.end)) for s in tier.segments]
    return Transcript(passages or [Passage(name, "")], annotation)


def _from_cues(name: str, cues: Sequence[Cue]) -> Transcript:
    voices: dict[str, list[Segment]] = {}
    cues = [cue._replace(text=" ".join(cue.text.split())) for cue in cues]
    for cue in cues:
        voices.setdefault(cue.voice, []).append(Segment(cue.start, cue.end, cue.text))
    tiers = tuple(
        OwnTier(tier_name(voice, _SUBTITLES) if voice else _SUBTITLES, tuple(sorted(segments)))
        for voice, segments in voices.items()
    )
    passages = [Passage(name, cue.text, speaker=cue.voice, span=(cue.start, cue.end), rough=True) for cue in cues]
    return Transcript(passages or [Passage(name, "")], Annotation(tuple(voices), tiers))
