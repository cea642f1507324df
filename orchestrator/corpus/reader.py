"""A folder of audio and transcripts, read into a corpus."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from orchestrator.core.errors import InputError, UsageError
from orchestrator.core.parallel import IN_ORDER, Workers, shard
from orchestrator.corpus.audio import read_recording
from orchestrator.corpus.audio_files import AudioFile, find_audio_files
from orchestrator.corpus.fitting import fit_passages
from orchestrator.corpus.found import Found, NeedsPassages, attach_found
from orchestrator.corpus.layouts import pair_files
from orchestrator.corpus.lexicon_files import find_lexicon, open_lexicon, open_rules, read_lexicon
from orchestrator.corpus.records import Corpus, LexiconText, Recording, Skip, Utterance, list_causes
from orchestrator.corpus.sources import Sources
from orchestrator.corpus.tally import Tally
from orchestrator.corpus.transcripts import MAX_TRANSCRIPT_BYTES
from orchestrator.corpus.utterances import NO_PRONUNCIATIONS, make_utterances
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
_BATCH = 16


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


def read_corpus(
    path: Path, settings: CorpusSettings, *, found: Found | None = None, workers: Workers = IN_ORDER
) -> Corpus:
    """Read a folder, or one audio file, as one shard. Every audio file ends up in `utterances` or in `skipped`."""
    sources, audio_files, reading, pronouncer = list_corpus(path, settings, found=found)
    tally = Tally(sources)
    return with_tally(read_files(tally, audio_files, reading, pronouncer, workers), tally, reading)


def list_corpus(
    path: Path,
    settings: CorpusSettings,
    phone_set: PhoneSet | None = None,
    fallback_lexicon: LexiconText | None = None,
    classes: Overrides = (),
    *,
    found: Found | None = None,
    books: bool = False,
) -> Listed:
    """Pair a folder's audio files with their transcripts, and choose how to pronounce those.

    `phone_set`, the lexicon and `classes` are a saved model's, whose lexicon serves if there is no other.
    `found` has the texts of recordings that have none. One that shares a book is an error, but with `books`.
    """
    if len(ways := [f"--{way}" for way in ("letters", "language", "rules") if getattr(settings, way)]) > 1:
        raise UsageError(f"{ways[0]} and {ways[1]} are two ways to pronounce words; pass one of them")
    sources = Sources(path, settings)
    letters = _spelt_in_letters(settings, phone_set)

    # A fault in the lexicon matters only if there are words to pronounce.
    lexicon, text, fault = Lexicon(), None, None
    try:
        text = read_lexicon(file, sources) if (file := find_lexicon(sources)) else fallback_lexicon
        lexicon = open_lexicon(text)
    except (InputError, UsageError) as error:
        fault = error
    rules = read_lexicon(settings.rules, sources) if settings.rules else None
    can_pronounce = bool(lexicon or fault or settings.language or letters or rules)
    audio_files = pair_files(sources, lexicon.__contains__, can_pronounce=can_pronounce)
    if not audio_files and not any(name.endswith("wav.scp") for name in sources.files):
        raise InputError(f"{path}: there is no audio here; name the folder that holds the recordings")
    attach_found(sources, audio_files, found or {})
    if (shared := [audio.book for audio in audio_files if audio.book]) and not books:
        raise NeedsPassages(f"{path}: {shared[0]} is the text of several recordings")
    passages = [passage for audio in audio_files for passage in audio.passages]
    has_words = bool(shared) or any(not passage.phonetic and passage.text.strip() for passage in passages)
    if fault and (has_words or settings.lexicon):
        raise fault
    given = {phone for passage in passages if passage.phonetic for phone in passage.text.split()}
    if has_words and not can_pronounce and not given:
        raise UsageError(f"{path}: {NO_PRONUNCIATIONS}")
    classes = (*read_overrides(settings, sources), *classes)
    sample = " ".join(passage.text[:2000] for passage in passages[:: len(passages) // 200 + 1])
    reading = plan_reading(settings, text, lexicon if has_words else None, given, phone_set, classes, rules, sample)
    return Listed(sources, audio_files, reading, reading.pronouncer(lexicon))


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


def read_files(
    tally: Tally,
    audio_files: list[AudioFile],
    reading: Reading,
    pronouncer: Pronouncer | None,
    workers: Workers = IN_ORDER,
) -> Corpus:
    """Their utterances and annotations. All else goes into the `tally`."""
    sources, utterances = tally.sources, list[Utterance]()
    lexicon = pronouncer.lexicon if pronouncer else Lexicon()
    texts = {_name(sources, audio): audio.text_digest() for audio in audio_files}
    for audio, recording in open_audio(sources, audio_files, workers):
        try:
            fit_passages(sources, audio, recording)
        except InputError as error:
            sources.skip(audio.file, error)
            continue
        for outcome in make_utterances(audio, recording, lexicon, pronouncer):
            if isinstance(outcome, Skip):
                sources.skipped.add(outcome)
            else:
                utterances.append(outcome)
    tally.count(utterances, pronouncer)
    annotations = {_name(sources, audio): audio.annotation.tidy() for audio in audio_files if any(audio.annotation)}
    return Corpus(sources.root, named_apart(utterances), reading.phone_set, annotations=annotations, texts=texts)


def with_tally(corpus: Corpus, tally: Tally, reading: Reading) -> Corpus:
    sources = tally.sources
    return replace(
        corpus,
        skipped=sources.own_skips,
        warnings=tuple(sorted(tally.warnings(corpus.phone_set))),
        unknown_words=dict(sorted(tally.unknown.items(), key=lambda item: (-item[1], item[0]))),
        hashes=sources.hashes,
        lexicon=reading.lexicon,
        rules=LexiconText(str(reading.settings.rules), reading.rules) if reading.rules else None,
        elsewhere=tuple(sorted(sources.elsewhere)),
    )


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


def _name(sources: Sources, audio: AudioFile) -> str:
    return audio.name.rpartition("/")[2] if sources.only else audio.name


def open_audio(
    sources: Sources, files: Sequence[AudioFile], workers: Workers = IN_ORDER
) -> Iterator[tuple[AudioFile, Recording]]:
    """Open and hash each audio file. Causes of failure, warnings and hashes go to `sources`."""
    tasks = shard([(audio.path, _name(sources, audio), audio.fault) for audio in files], lambda _: 1, size=_BATCH)
    outcomes = chain.from_iterable(workers.map(partial(_read_batch, sources.settings), tasks))
    for audio, (recording, message) in zip(files, outcomes, strict=True):
        if recording is None:
            sources.skip(audio.file, message)
            continue
        if message:
            sources.note(audio.file, message)
        sources.hashes[audio.file if audio.file in sources.files else audio.name + audio.path.suffix] = (
            recording.file_hash
        )
        yield audio, recording


def open_all_audio(sources: Sources, workers: Workers = IN_ORDER) -> dict[str, tuple[AudioFile, Recording]]:
    """The recordings by name, with or without transcripts."""
    files = [audio for audio in find_audio_files(sources) if sources.only in (None, audio.file)]
    if not (opened := {recording.name: (audio, recording) for audio, recording in open_audio(sources, files, workers)}):
        causes = list_causes(sources.own_skips)
        raise InputError(f"{sources.root}: there is no usable audio here; name the folder of the recordings{causes}")
    return opened


def _read_batch(
    settings: CorpusSettings, batch: Sequence[tuple[Path, str, str | None]]
) -> list[tuple[Recording | None, str | None]]:
    outcomes: list[tuple[Recording | None, str | None]] = []
    for path, name, fault in batch:
        try:
            outcomes.append((None, fault) if fault else read_recording(path, name, settings))
        except InputError as error:
            outcomes.append((None, str(error)))
    return outcomes


def named_apart(utterances: Sequence[Utterance]) -> tuple[Utterance, ...]:
    """Sorted, with unique names even if a file is called what a stretch of another one is."""
    named: dict[str, Utterance] = {}
    for utterance in sorted(utterances, key=lambda u: (u.name, u.name != u.recording.name)):
        while utterance.name in named:
            utterance = replace(utterance, name=f"{utterance.name}#")
        named[utterance.name] = utterance
    return tuple(named[name] for name in sorted(named))
