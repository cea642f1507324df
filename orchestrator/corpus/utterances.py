"""Turning a recording's passages into utterances that can be aligned."""

from collections.abc import Iterator, Sequence

from orchestrator.core.errors import InputError
from orchestrator.core.timing import TICKS_PER_MS, ticks_to_seconds
from orchestrator.corpus.annotations import one_line
from orchestrator.corpus.audio import on_channel
from orchestrator.corpus.audio_files import AudioFile
from orchestrator.corpus.records import Recording, Skip, Utterance
from orchestrator.corpus.transcripts import Passage
from orchestrator.language.lexicon import Lexicon
from orchestrator.language.pronouncer import Pronouncer
from orchestrator.language.sentences import pronounce_words, split_spoken, unmarked
from orchestrator.language.warnings import find_word_warnings
from orchestrator.language.words import Word, is_tag, split_words

SHORTEST_PHONE = 20 * TICKS_PER_MS
NO_PRONUNCIATIONS = (
    "there is no lexicon to pronounce the words; pass --lexicon FILE, or --language CODE (such as en-us or de) "
    "to use espeak-ng, or --rules FILE, or --letters to take letters as phones"
)
_NO_RULE = "no spelling rule covers these characters, so their words are unknown; add them to the file of --rules"
# Stretches that were marked roughly may reach this far into the next one, or past the end of the audio.
_OVERHANG = 500 * TICKS_PER_MS


def make_utterances(
    audio: AudioFile, recording: Recording, lexicon: Lexicon, pronouncer: Pronouncer | None
) -> Iterator[Utterance | Skip]:
    """An utterance for each passage, or the reason why it is left out."""
    passages = sorted(audio.passages, key=lambda passage: (passage.span[0] if passage.span else 0, passage.speaker))
    reached: dict[str, int] = {}
    for number, passage in enumerate(passages, 1):
        speaker = one_line(passage.speaker or audio.speaker)
        try:
            start, end = _place(passage, recording.duration, reached.get(speaker, 0))
            words, phones, text = _content(passage, end - start, lexicon, pronouncer)
        except InputError as error:
            start, end = (passage.span[0], passage.span[1] or 0) if passage.span else (0, 0)
            where = f"{speaker} at {ticks_to_seconds(start):.2f} s: " if passage.span else ""
            yield Skip(audio.file, f"{where}{error}", (start, end or recording.duration) if passage.span else None)
            continue
        reached[speaker] = end
        whole = len(passages) == 1 and (start, end) == (0, recording.duration)
        name = recording.name if whole else f"{recording.name}#{number:05d}"
        heard = recording if passage.channel is None else on_channel(recording, passage.channel)
        yield Utterance(
            name, heard, speaker, start, end, passage.source, words, phones, text, passage.text * (text != passage.text)
        )


def find_text_warnings(utterances: Sequence[Utterance], pronouncer: Pronouncer) -> set[tuple[str, str]]:
    texts = (u.marked or u.text for u in utterances if u.words and ":" not in pronouncer.word_marks)
    words = [word for utterance in utterances for word in utterance.words]
    warnings = find_word_warnings(texts, words, pronouncer.lexicon.__contains__)
    if rules := pronouncer.rules:
        unknown = {word.spelling or word.text for word in words if not word.pronunciations and not is_tag(word.text)}
        warnings.update((_NO_RULE, character) for word in unknown for character in rules.uncovered(word))
    return warnings


def _place(passage: Passage, duration: int, reached: int) -> tuple[int, int]:
    start, end = passage.span or (0, None)
    end = duration if end is None else end
    if start >= duration or end > duration + _OVERHANG:
        raise InputError(
            f"it runs past the end of the audio ({ticks_to_seconds(duration):.2f} s); "
            f"check that {passage.source} belongs to it"
        )
    if end <= start:
        raise InputError("it does not end after it starts; correct its times")
    if start < reached - _OVERHANG or min(end, duration) <= reached:
        raise InputError("it overlaps an earlier utterance of the same speaker; correct their times")
    return max(start, reached), min(end, duration)


def _content(
    passage: Passage, duration: int, lexicon: Lexicon, pronouncer: Pronouncer | None
) -> tuple[tuple[Word, ...], tuple[str, ...], str]:
    def require(count: int, unit: str) -> None:
        if not count:
            raise InputError(f"its transcript in {passage.source} is empty; write what is said there")
        if duration < count * SHORTEST_PHONE:
            raise InputError(
                f"{ticks_to_seconds(duration):.2f} s is too short for its {count} {unit}; "
                f"check that {passage.source} belongs to it"
            )

    chunks = passage.text.split()
    if passage.phonetic:
        require(len(chunks), "phones")
        return (), tuple(chunks), passage.text
    # Refuse a whole book before splitting and pronouncing it.
    if len(chunks) > 1000:
        require(len(chunks), "words")
    if (longest := max(map(len, chunks), default=0)) > 1000:
        require(longest, "characters without a space")
    if not pronouncer and split_words(passage.text, lexicon.__contains__):
        raise InputError(NO_PRONUNCIATIONS)
    text, rubies = unmarked(passage.text, pronouncer) if pronouncer else (passage.text, [])
    words = pronounce_words(split_spoken(text, rubies, pronouncer), pronouncer) if pronouncer else ()
    require(sum(min((len(p.phones) for p in word.pronunciations), default=1) for word in words), "phones")
    return words, (), text
