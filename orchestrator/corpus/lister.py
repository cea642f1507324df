"""Finding a corpus's transcripts, and choosing how to pronounce them. No audio is opened."""

import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from orchestrator.core.errors import InputError, UsageError
from orchestrator.core.sampling import spread
from orchestrator.corpus.audio_files import AudioFile
from orchestrator.corpus.found import Found, NeedsPassages, attach_found
from orchestrator.corpus.layouts import attach_transcript, pair_files
from orchestrator.corpus.lexicon_files import find_lexicon, open_lexicon, open_rules, read_lexicon
from orchestrator.corpus.records import LexiconText
from orchestrator.corpus.sources import Sources
from orchestrator.corpus.transcripts import MAX_TRANSCRIPT_BYTES
from orchestrator.corpus.utterances import NO_PRONUNCIATIONS
from orchestrator.formats.text import decode_text, read_bytes
from orchestrator.language.extras import main_language
from orchestrator.language.lexicon import Lexicon
from orchestrator.language.marks import OwnMarks
from orchestrator.language.orthography import has_dotless_i
from orchestrator.language.phone_classes import Overrides, parse_phone_classes
from orchestrator.language.phones import PhoneSet, detect_alphabet, merit_of
from orchestrator.language.pronouncer import Pronouncer
from orchestrator.settings.corpus import CorpusSettings

_LEAST_MERIT, _SPARE_MERIT = 1.5, 0.1
_SAMPLED_PASSAGES = 200


class Reading(NamedTuple):
    """What it takes to read any part of a corpus, in any process."""

    settings: CorpusSettings
    lexicon: LexiconText | None
    phone_set: PhoneSet
    symbols: tuple[str, ...] | None
    """Those that guessed phones are matched to. None if there is nothing to pronounce, or no way to."""
    rules: str = ""
    """The text of the spelling rules."""
    dotless: bool = False
    """The small letter of I is ı."""
    speakers: tuple[tuple[str, str], ...] = ()
    """Names that the corpus has in several Unicode forms, each with the one to use."""

    def pronouncer(self, lexicon: Lexicon | None = None, *, isolated: bool = True) -> Pronouncer | None:
        if self.symbols is None:
            return None
        settings = self.settings
        lexicon = open_lexicon(self.lexicon) if lexicon is None else lexicon
        return Pronouncer(
            lexicon,
            self.phone_set,
            self.symbols,
            settings.language,
            word_marks=settings.word_marks,
            own_marks=OwnMarks(settings.ignore, settings.noise_marks),
            rules=open_rules(LexiconText("", self.rules)) if self.rules else None,
            dotless=self.dotless,
            isolated=isolated,
        )


class Listed(NamedTuple):
    """A corpus whose transcripts have been found, before its audio is opened."""

    sources: Sources
    audio_files: list[AudioFile]
    reading: Reading
    pronouncer: Pronouncer | None


def list_corpus(
    path: Path, settings: CorpusSettings, *saved: Any, found: Found | None = None, books: bool = False
) -> Listed:
    """Pair a folder's audio files with their transcripts, and read those. The arguments are as for `Lister`."""
    lister = Lister(path, settings, *saved, found=found, books=books)
    lister.read(lister.audio_files)
    reading, pronouncer = lister.plan()
    unite_speakers(lister.audio_files, reading)
    return Listed(lister.sources, lister.audio_files, reading, pronouncer)


class Lister:
    """Pairs a folder's files at once, and reads the transcripts in parts, of which it keeps only a summary."""

    def __init__(
        self,
        path: Path,
        settings: CorpusSettings,
        phone_set: PhoneSet | None = None,
        fallback_lexicon: LexiconText | None = None,
        classes: Overrides = (),
        *,
        found: Found | None = None,
        books: bool = False,
    ) -> None:
        """`phone_set`, the lexicon and `classes` are a saved model's, whose lexicon serves if there is no other.

        `found` has the texts of recordings that have none. One that shares a book is an error, but with `books`.
        """
        if len(ways := [f"--{way}" for way in ("letters", "language", "rules") if getattr(settings, way)]) > 1:
            raise UsageError(f"{ways[0]} and {ways[1]} are two ways to pronounce words; pass one of them")
        self.sources = sources = Sources(path, settings)
        self._path, self._saved, self._classes = path, phone_set, classes
        # A fault in the lexicon matters only if there are words to pronounce.
        self._lexicon = Lexicon()
        self._text: LexiconText | None = None
        self._fault: Exception | None = None
        try:
            self._text = read_lexicon(file, sources) if (file := find_lexicon(sources)) else fallback_lexicon
            self._lexicon = open_lexicon(self._text)
        except (InputError, UsageError) as error:
            self._fault = error
        self._rules = read_lexicon(settings.rules, sources) if settings.rules else None
        letters = _spelt_in_letters(settings, phone_set)
        self._can_pronounce = bool(self._lexicon or self._fault or settings.language or letters or self._rules)
        self.audio_files = pair_files(sources, self._lexicon.__contains__, can_pronounce=self._can_pronounce)
        if not self.audio_files and not any(name.endswith("wav.scp") for name in sources.files):
            raise InputError(f"{path}: there is no audio here; name the folder that holds the recordings")
        attach_found(sources, self.audio_files, found or {})
        if (shared := next((audio.book for audio in self.audio_files if audio.book), "")) and not books:
            raise NeedsPassages(f"{path}: {shared} is the text of several recordings")
        self._has_words, self._given, self._speakers = bool(shared), set[str](), set[str]()
        self._sampled, self._sample = {a.name for a in spread(self.audio_files, _SAMPLED_PASSAGES)}, list[str]()

    def read(self, files: Sequence[AudioFile]) -> None:
        """Give some of the `audio_files` their passages."""
        for audio in files:
            if audio.transcripts:
                attach_transcript(self.sources, audio, self._lexicon.__contains__)
            for passage in audio.passages:
                self._speakers.add(passage.speaker or audio.speaker)
                self._given.update(passage.text.split() if passage.phonetic else ())
                self._has_words = self._has_words or bool(not passage.phonetic and passage.text.strip())
            if audio.name in self._sampled:
                self._sample += [p.text[:2000] for p in spread(audio.passages, _SAMPLED_PASSAGES // len(self._sampled))]

    def plan(self) -> tuple[Reading, Pronouncer | None]:
        """Once all have been `read`."""
        settings, words = self.sources.settings, self._lexicon if self._has_words else None
        if self._fault and (self._has_words or settings.lexicon):
            raise self._fault
        if self._has_words and not self._can_pronounce and not self._given:
            raise UsageError(f"{self._path}: {NO_PRONUNCIATIONS}")
        classes, sample = (*read_overrides(settings, self.sources), *self._classes), " ".join(self._sample)
        reading = plan_reading(settings, self._text, words, self._given, self._saved, classes, self._rules, sample)
        # A name in one form stays as saved models know it.
        composed = {name: unicodedata.normalize("NFC", name) for name in sorted(self._speakers)}
        forms = Counter(composed.values())
        reading = reading._replace(speakers=tuple(pair for pair in composed.items() if forms[pair[1]] > 1))
        return reading, reading.pronouncer(self._lexicon)


def unite_speakers(audio_files: Sequence[AudioFile], reading: Reading) -> None:
    """A speaker's name in two Unicode forms is one speaker."""
    names = dict(reading.speakers)
    for audio in audio_files if names else ():
        audio.passages = [p._replace(speaker=names.get(p.speaker or audio.speaker, p.speaker)) for p in audio.passages]
        speakers = dict.fromkeys(names.get(name, name) for name in audio.annotation.speakers)
        audio.annotation = audio.annotation._replace(speakers=tuple(speakers))


def plan_reading(
    settings: CorpusSettings,
    text: LexiconText | None,
    lexicon: Lexicon | None,
    given: Collection[str],
    saved: PhoneSet | None,
    classes: Overrides,
    rules: LexiconText | None,
    sample: str,
) -> Reading:
    """Choose the phone set, and whether to pronounce, for the `given` phones and for words, if there is a `lexicon`.

    The `saved` phone set is kept, unless the symbols are plainly of another alphabet. `sample` is of the text.
    """
    symbols, letters = {*given, *(lexicon.symbols if lexicon else ())}, _spelt_in_letters(settings, saved)
    symbols |= ruled.symbols if (ruled := open_rules(rules)) else set()
    own = PhoneSet("letters" if letters else detect_alphabet(symbols) if symbols else "ipa")
    if saved and letters:
        own = saved if saved.alphabet == "letters" else own
    elif saved and merit_of(own, symbols) <= merit_of(saved, symbols) + max(_LEAST_MERIT, _SPARE_MERIT * len(symbols)):
        own = saved
    phone_set = replace(own, overrides=tuple(dict.fromkeys((*classes, *own.overrides))))
    pronounces = lexicon is not None and (lexicon or settings.language or letters or rules)
    dotless = has_dotless_i(main_language(settings.language or ""), text.text[:100_000] if text else sample)
    return Reading(
        settings, text, phone_set, tuple(sorted(symbols)) if pronounces else None, rules.text if rules else "", dotless
    )


def _spelt_in_letters(settings: CorpusSettings, saved: PhoneSet | None) -> bool:
    return settings.letters or (saved is not None and saved.alphabet == "letters" and not settings.rules)


def read_overrides(settings: CorpusSettings, sources: Sources | None = None) -> Overrides:
    if not (path := settings.phone_classes):
        return ()
    try:
        if sources:
            return parse_phone_classes(sources.read(path, limit=MAX_TRANSCRIPT_BYTES))
        return parse_phone_classes(
            decode_text(read_bytes(path, limit=MAX_TRANSCRIPT_BYTES), encoding=settings.encoding)
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
