"""Which tiers of a TextGrid, an ELAN file or a table are speech. Errors give the cause without the file's name."""

import re
import unicodedata
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Sequence
from fnmatch import fnmatchcase
from statistics import median
from typing import NamedTuple

from orchestrator.core.errors import InputError
from orchestrator.core.segmentation import PHONES, PHRASES, SYLLABLES, WORDS, Segment
from orchestrator.core.timing import TICKS_PER_MS
from orchestrator.formats.own_tiers import OwnTier

_LEVEL = re.compile(r"(?i)(?:(.*?)(?: - |[-_ ]))?(word|phone|phoneme|syllable|phrase)s?(?:@(.*?))?(?: \(\d+\))?")
_LEVELS = {"word": WORDS, "phone": PHONES, "phoneme": PHONES, "syllable": SYLLABLES, "phrase": PHRASES}
_PLAIN = re.compile(
    r"(?i)(utt|utterance|sentence|phrase|text|txt|tx|transcript|transcription|ort|orthography|word|speech|default|label)s?|"
)
_REMARKS = re.compile(r"(?i)(note|comment)s?")
_NOT_SPEECH = re.compile(
    r"(?i)(note|comment|translat\w*|transl|gloss|glosse|gls|morph\w*|gesture|gaze|noise|event|tone|tobi|background|topic"
    r"|style|title|übersetzung|traduction|traducción|tradução|traduzione|vertaling|перевод)s?"
)
# Toolbox's markers. In capitals they are more likely a speaker's initials.
_MARKERS = frozenset({"ft", "fte", "ftn", "ge", "gl", "gn", "mb", "nt", "ps", "pos"})
_NUMBERING = frozenset({"ref", "id", "segnum"})
_PAUSES = frozenset({"sil", "sp", "<sil>", "<eps>", "<p:>", "<p>"})
_SAME_TIME = 30 * TICKS_PER_MS
_LONGEST_PHONE = 150 * TICKS_PER_MS
_MOST_TIERS = 500


class Speech(NamedTuple):
    tiers: dict[str, OwnTier]
    """By speaker, and with labelled segments only. A lone tier that names nobody is under ""."""
    left_out: Sequence[str] = ()
    """The names of the tiers that the user may have meant to be read."""
    aligned: str = ""
    """`words` or `phones` if the one tier is of an earlier alignment, which gives its labels and none of its times."""


def choose_speech(
    tiers: Sequence[OwnTier], wanted: Sequence[str], known: Callable[[str], bool], *, phones: bool, apart: bool
) -> Speech:
    """`wanted` are the user's patterns. `phones` prefers an alignment's phones, and `apart` says that tiers with the
    same intervals are speakers on separate channels."""
    if len(tiers) > _MOST_TIERS:
        raise InputError(f"its {len(tiers)} tiers or speakers are over the limit of {_MOST_TIERS}; check its columns")
    for tier in (tier for tier in tiers if tier.untimed):
        if _is_wanted(tier.name, wanted) if wanted else not _is_remark(tier):
            raise InputError(f"annotation {tier.untimed[0]} of tier {tier.name!r} has no time; align it in ELAN")
    filled = [
        tier._replace(name=tier.name.strip(), segments=spoken)
        for tier in tiers
        if not tier.points
        and (spoken := tuple(s for s in tier.joined or tier.segments if s.label.strip().lower() not in {"", *_PAUSES}))
    ]
    levels = {level: [tier for tier in filled if _level(tier)[1] == level] for level in _LEVELS.values()}
    if wanted:
        if not any(_is_wanted(tier.name, wanted) for tier in tiers):
            raise InputError(
                f"it has none of the tiers that --tiers names; its tiers are {quoted(t.name for t in tiers)}"
            )
        chosen = [tier for tier in filled if _is_wanted(tier.name, wanted)]
        level = _level(chosen[0])[1] if len(chosen) == 1 else ""
        return Speech(_by_speaker(chosen), (), level if level == PHONES or (level == WORDS and levels[PHONES]) else "")
    derived = [*levels[WORDS], *levels[SYLLABLES], *levels[PHONES], *(levels[PHRASES] if levels[WORDS] else ())]
    others = [tier for tier in filled if not any(tier is other for other in derived)]
    chosen, aligned = _speakers(others, tiers, known, apart), ""
    words = [tier for tier in levels[WORDS] if not re.search(r" \(\d+\)$", tier.name)]
    if len(levels[PHONES]) == 1 and (phones or not (chosen or words)):
        chosen, aligned = levels[PHONES], PHONES
    elif words and not any(_shares_words(tier, other) for tier in chosen for other in words):
        chosen, aligned = words, WORDS if levels[PHONES] else ""
    if (aligned and len(chosen) > 1) or (levels[PHONES] and not chosen):
        raise InputError(
            "it is already aligned; give each speaker a tier of utterances, or name the words with --tiers"
        )
    if filled and not chosen:
        raise InputError(
            f"none of its tiers seems to be speech; name the right one of {quoted(t.name for t in filled)} with --tiers"
        )
    used = {tier.name for tier in chosen}
    left_out = [tier.name for tier in others if tier.name not in used and not _REMARKS.fullmatch(tier.name)]
    return Speech(_by_speaker(chosen), left_out, aligned)


def quoted(names: Iterable[str]) -> str:
    listed = [repr(name[:40]) for name in names]
    return ", ".join(listed[:8]) + ", ..." * (len(listed) > 8)


def _is_wanted(name: str, wanted: Sequence[str]) -> bool:
    own, *patterns = (unicodedata.normalize("NFC", text).strip().lower() for text in (name, *wanted))
    return any(fnmatchcase(own, pattern.replace("[", "[[]")) for pattern in patterns)


def _level(tier: OwnTier) -> tuple[str, str]:
    """The speaker and the level of a tier such as `Anna - words`. A tier called `words` may also hold sentences."""
    if not (match := _LEVEL.fullmatch(tier.name)):
        return "", ""
    level = _LEVELS[match[2].lower()]
    if level in (WORDS, PHONES) and 10 * sum(len(s.label.split()) > 1 for s in tier.segments) > len(tier.segments):
        return "", ""
    return match[1] or match[3] or "", level


def _by_speaker(tiers: Sequence[OwnTier]) -> dict[str, OwnTier]:
    def speaker(tier: OwnTier) -> str:
        own, level = _level(tier)
        return tier.participant or (own if level else "") or tier.name.rpartition("@")[2] or tier.name

    names = [speaker(tier) for tier in tiers]
    if len(tiers) == 1 and (_PLAIN.fullmatch(names[0]) or _LEVEL.fullmatch(names[0])):
        return {"": tiers[0]}
    found: dict[str, OwnTier] = {}
    for name, tier in zip(names, tiers, strict=True):
        name = unicodedata.normalize("NFC", name if names.count(name) == 1 else tier.name) if len(tiers) > 1 else name
        before = found[name].segments if name in found else ()
        found[name or "unnamed"] = tier._replace(segments=(*before, *tier.segments))
    return found


def _speakers(
    tiers: Sequence[OwnTier], every: Sequence[OwnTier], known: Callable[[str], bool], apart: bool
) -> list[OwnTier]:
    """Those that are not named as something else, and do not describe another tier."""
    parents = {tier.name.strip(): tier.parent and tier.parent.strip() for tier in every}
    # In files from Toolbox and FLEx, the text depends on a tier that only numbers the utterances.
    frames = {tier.name.strip() for tier in every if _is_frame(tier)}

    def is_free(name: str) -> bool:
        return (
            not (parent := parents.get(name))
            or (parent in frames and not parents.get(parent))
            or (parent in frames and parents.get(parent) in frames)
        )

    candidates = [tier for tier in tiers if tier.name not in frames and is_free(tier.name) and not _is_remark(tier)]
    if apart or len(candidates) < 2:
        return candidates
    coarse = [tier for tier in candidates if not any(_divides(tier, other) for other in candidates)]

    def merit(tier: OwnTier) -> tuple[int, bool]:
        words = _words(tier.segments[:200])
        return round(2 * sum(map(known, words)) / max(len(words), 1)), any(map(_PLAIN.fullmatch, _parts(tier.name)))

    kept: list[OwnTier] = []
    for tier in sorted(coarse, key=merit, reverse=True):
        if not any(_repeats(tier, other) for other in kept):
            kept.append(tier)
    return [tier for tier in coarse if any(tier is other for other in kept)]


def _parts(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", name.partition("@")[0])


def _is_frame(tier: OwnTier) -> bool:
    return not _NUMBERING.isdisjoint(_parts(tier.name)) or not any(s.label.strip() for s in tier.segments)


def _is_remark(tier: OwnTier) -> bool:
    return any(_NOT_SPEECH.fullmatch(part) or part in _MARKERS for part in _parts(tier.name))


def _words(segments: Iterable[Segment]) -> list[str]:
    return [word for segment in segments for word in re.findall(r"[\w']+", segment.label.lower())]


def _shares_words(tier: OwnTier, words: OwnTier) -> bool:
    text = " ".join(_words(tier.segments))
    sample = _words(words.segments[:: len(words.segments) // 200 + 1])
    spaced = set(text.split())
    return 2 * sum(word in spaced or (not word.isascii() and word in text) for word in sample) > len(sample)


def _repeats(tier: OwnTier, other: OwnTier) -> bool:
    """Two people do not start and stop together time after time. A translation does."""
    fewer, more = sorted((tier.segments, other.segments), key=len)

    def recurs(segment: Segment) -> bool:
        place = bisect_left(more, segment.start - _SAME_TIME, key=lambda s: s.start)
        return any(
            max(s.start - segment.start, abs(s.end - segment.end)) <= _SAME_TIME for s in more[place : place + 2]
        )

    return 2 * sum(map(recurs, fewer)) > len(fewer)


def _divides(tier: OwnTier, other: OwnTier) -> bool:
    """Whether the tier holds the other's words or phones, one to an interval."""
    segments = tier.segments[:: len(tier.segments) // 200 + 1]
    if len(tier.segments) <= len(other.segments) or len(segments) < 3:
        return False
    brief = median(s.end - s.start for s in segments) < _LONGEST_PHONE

    def is_part(segment: Segment) -> bool:
        place = bisect_right(other.segments, (segment.start + segment.end) // 2, key=lambda s: s.start) - 1
        inside = place >= 0 and segment.end <= other.segments[place].end + _SAME_TIME
        return inside and (brief or set(_words([segment])) <= set(_words(other.segments[place : place + 1])))

    return 5 * sum(map(is_part, segments)) >= 4 * len(segments)
