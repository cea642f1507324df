"""Reading the transcript that is kept for one recording. Errors give the cause without the file's name."""

import re
from collections.abc import Callable
from typing import NamedTuple

from orchestrator.core.errors import InputError
from orchestrator.core.segmentation import PHONES, PHRASES, SYLLABLES, WORDS, Segmentation, Tier, tier_name
from orchestrator.corpus.sources import Sources
from orchestrator.formats.textgrid import parse_textgrid

MAX_TRANSCRIPT_BYTES = 8 << 20
MAX_TEXTGRID_BYTES = 64 << 20
WORD_SUFFIXES = (".txt", ".lab", ".textgrid", ".wrd")
PHONE_SUFFIXES = (".phones", ".phn")
_TIMED = re.compile(r"(\d+(?:\.\d+)?)\s+(\d+(?:\.\d+)?)\s+(\S+)(?:\s+-?\d+\.\d+)?")
_TIMIT_SENTENCE = re.compile(r"\s*(\d+)\s+(\d{4,})\s+(?=\D)")
_COMMENT_TIERS = frozenset({"note", "notes", "comment", "comments"})
_PLAIN_TIERS = re.compile(r"(utt|utterance|sentence|phrase|text|transcript|transcription|ort|orthography|word)s?|")


class Passage(NamedTuple):
    """What one speaker says in a stretch of a recording, as it is written."""

    source: str
    text: str
    phonetic: bool = False
    speaker: str = ""
    """Empty if the folder names the speaker."""
    span: tuple[int, int | None] | None = None
    """None for all of the recording; an end of None is the recording's."""


def read_transcript(sources: Sources, name: str, known: Callable[[str], bool]) -> list[Passage]:
    path = sources.files[name]
    suffix = path.suffix.lower()
    if suffix == ".textgrid":
        return _passages(name, _read_grid(sources, name, known), sources.settings.transcripts == "phones")
    text = sources.read(path, limit=MAX_TRANSCRIPT_BYTES, known=known)
    if text.startswith("{\\rtf"):
        raise InputError("this is rich text (RTF); save it as plain text in UTF-8")
    if suffix in (".phn", ".wrd"):
        if (labels := _timed_labels(text)) is None and text.strip():
            raise InputError("its lines are not of the form `start end label`; put plain phones in a .phones file")
        text = labels or ""
    elif suffix == ".phones":
        text = _timed_labels(text) or text
    elif times := _timit_times(sources, name, text):
        text = text[times:]
    elif _timed_labels(text) or re.match(r"(?s).{0,200}^#\s*\n\s*\d+\.\d+\s", text, re.MULTILINE):
        raise InputError("it holds timed labels; put the words alone in a .txt file, or the phones in a .phones file")
    return [Passage(name, text, suffix in PHONE_SUFFIXES)]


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


def _read_grid(sources: Sources, name: str, known: Callable[[str], bool]) -> Segmentation:
    return parse_textgrid(sources.read(sources.files[name], limit=MAX_TEXTGRID_BYTES, known=known))


def _passages(name: str, grid: Segmentation, prefer_phones: bool) -> list[Passage]:
    tiers = {
        title.strip(): spoken
        for title, tier in grid.tiers.items()
        if title.strip().lower() not in _COMMENT_TIERS and (spoken := [s for s in tier if s.label.strip()])
    }
    levels = {title.lower(): tier for title, tier in tiers.items()}
    if any(title.endswith(tier_name("", PHONES)) for title in tiers):
        raise InputError("it is already aligned; give each speaker one tier with an interval for each utterance")
    # An earlier alignment gives its labels, and none of its times.
    if PHONES in levels and (prefer_phones or set(levels) <= {PHONES, SYLLABLES}):
        return [Passage(name, " ".join(s.label.strip() or "sil" for s in _tier(grid, PHONES)), phonetic=True)]
    if WORDS in levels and (PHONES in levels or all(len(s.label.split()) == 1 for s in levels[WORDS])):
        return [Passage(name, " ".join(segment.label for segment in levels[WORDS]))]
    derived = {PHONES, SYLLABLES, *([PHRASES] if WORDS in levels else [])}
    tiers = {title: tier for title, tier in tiers.items() if title.lower() not in derived}
    nameless = len(tiers) == 1 and _PLAIN_TIERS.fullmatch(next(iter(tiers)).lower())
    return [
        Passage(name, segment.label, speaker="" if nameless else title, span=(segment.start, segment.end))
        for title, tier in tiers.items()
        for segment in tier
    ] or [Passage(name, "")]


def _tier(grid: Segmentation, level: str) -> Tier:
    return next(tier for title, tier in grid.tiers.items() if title.strip().lower() == level)
