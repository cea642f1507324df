"""Getting a text for each recording that has none, before the corpus is read. They are kept in OUT/transcripts."""

import hashlib
import json
import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tqdm import tqdm

from orchestrator.core.errors import InputError
from orchestrator.core.faults import Span
from orchestrator.core.files import add_suffix, is_inside, write_atomically
from orchestrator.core.sampling import spread
from orchestrator.corpus.audio import read_samples
from orchestrator.corpus.audio_files import AudioFile
from orchestrator.corpus.found import Found, FoundText, read_book
from orchestrator.corpus.layouts import pair_files
from orchestrator.corpus.lister import list_corpus
from orchestrator.corpus.reader import open_audio
from orchestrator.corpus.records import Recording
from orchestrator.corpus.sources import Sources
from orchestrator.formats.text import read_text
from orchestrator.runtime.starter import builtin_model, load_starter
from orchestrator.runtime.tables import encoded
from orchestrator.settings.root import Settings, with_language

if TYPE_CHECKING:
    from orchestrator.found.books import Book
    from orchestrator.found.transcribing import Judge

log = logging.getLogger(__name__)
TRANSCRIPTS, PASSAGES, _INDEX, _FORMAT = "transcripts", "passages", "recognised.json", 1
_HEARD_FOR_LANGUAGE = 3
_NO_SPEECH = "no speech was recognised in it"


def recognise_corpus(path: Path, output: Path, settings: Settings, kept: Sequence[Any] = ()) -> tuple[Found, Settings]:
    """Transcribe what has no transcript and no text in OUT yet. The settings get the language, if they had none."""
    from orchestrator.found.recogniser import open_recogniser

    folder, name = output / TRANSCRIPTS, settings.corpus.transcribe or ""
    sources = Sources(path, settings.corpus)
    files = [a for a in pair_files(sources, lambda _: False, can_pronounce=True) if a.untranscribed and not a.book]
    index, recordings = _read_index(folder), dict(_opened(sources, files))
    done = {
        n
        for n, r in recordings.items()
        if _text_file(folder, n).is_file() and index.get(n, {}).get("made_from") == [r.sha256, name]
    }
    waiting = {n: recording for n, recording in recordings.items() if n not in done}
    recogniser = open_recogniser(name) if waiting else None
    language = settings.corpus.language or next(
        (index[n]["language"] for n in sorted(done) if index[n]["language"]), None
    )
    if recogniser:
        from orchestrator.found.transcribing import speech_stretches, transcribe

        stretches = {n: list(speech_stretches(recording)) for n, recording in waiting.items()}
        if not language and (spans := [(waiting[n], *span) for n, own in stretches.items() for span in own]):
            language = recogniser.detect_language([read_samples(*span) for span in spread(spans, _HEARD_FOR_LANGUAGE)])
            log.info("the language seems to be %s; if not, pass --language", language)
    if language and not (settings.corpus.letters or settings.corpus.rules):
        settings = with_language(settings, language)
    if recogniser:
        fits = _judge(path, settings, kept, waiting) if language else lambda *_: 0
        bar = tqdm(
            total=sum(map(len, stretches.values())),
            desc="transcribing",
            unit="stretch",
            leave=False,
            disable=None if log.isEnabledFor(logging.INFO) else True,
        )
        for n, recording in waiting.items():
            text, notes = transcribe(recording, _counted(stretches[n], bar), recogniser, language, fits)
            _write_text(_text_file(folder, n), text, index.get(n, {}).get("text"))
            index[n] = {
                "made_from": [recording.sha256, name],
                "language": language,
                "text": _hash(text),
                "notes": notes,
            }
            write_atomically(
                folder / _INDEX,
                encoded(json.dumps({"format_version": _FORMAT, "recordings": index}, indent=1, ensure_ascii=False)),
            )
        bar.close()
        log.info("transcribed %d recordings; you can correct the text in %s", len(waiting), folder)
    return {n: own for n, own in stored_texts(output).items() if n in recordings and own.recognised}, settings


def find_passages(path: Path, settings: Settings, kept: Sequence[Any], found: Found) -> dict[str, FoundText]:
    """Add the passage of each recording that shares a book."""
    from orchestrator.found.books import Book, clean_book

    (sources, files, _, pronouncer), texts = (
        list_corpus(path, settings.corpus, *kept, found=found, books=True),
        dict(found),
    )
    if not pronouncer:
        return texts
    for name in sorted({audio.book for audio in files} - {""}):
        log.info("finding the recordings in %s", name)
        text, removed = clean_book(read_book(sources, name))
        book, read = Book(text, pronouncer, load_starter()), {}
        sharing = [audio for audio in files if audio.book == name]
        texts |= dict.fromkeys(
            (a.name for a in sharing), FoundText(name, "", notes=(f"it reads no passage of {name}, or cannot be read",))
        )
        for own, recording in _opened(sources, sharing):
            if words := book.locate(recording, settings):
                read[own] = words
        notes = _left_out(name, book, sorted(read.values(), key=lambda words: words.start), removed)
        texts |= {n: FoundText(name, book.text_of(words), notes=notes) for n, words in read.items()}
    return texts


def passage_files(found: Found) -> dict[str, bytes]:
    """The result files that say what each recording reads."""
    return {
        add_suffix(f"{PASSAGES}/{n}", ".txt"): encoded(own.text)
        for n, own in found.items()
        if own.text and not own.recognised
    }


def stored_texts(output: Path) -> dict[str, FoundText]:
    """Those that runs have left in OUT, as they are now."""
    top, folder = output / PASSAGES, output / TRANSCRIPTS
    found = {
        f.relative_to(top).as_posix().removesuffix(".txt"): FoundText(f.name, read_text(f)) for f in top.rglob("*.txt")
    }
    for name, entry in _read_index(folder).items():
        if (file := _text_file(folder, name)).is_file():
            text = read_text(file)
            notes = (*([] if text.strip() else [_NO_SPEECH]), *(entry["notes"] if _hash(text) == entry["text"] else ()))
            found[name] = FoundText(file.relative_to(output).as_posix(), text, True, notes)
    return found


def _opened(sources: Sources, files: Sequence[AudioFile]) -> Iterator[tuple[str, Recording]]:
    """Those that can be read, though they have no transcript."""
    for audio, recording in open_audio(sources, [replace(audio, fault="") for audio in files]):
        yield audio.name, recording


def _judge(path: Path, settings: Settings, kept: Sequence[Any], names: Iterable[str]) -> "Judge":
    """With the lexicon and the phone set that the run will have."""
    from orchestrator.found.transcribing import judge

    listed = list_corpus(path, settings.corpus, *kept, found=dict.fromkeys(names, FoundText("", "a")), books=True)
    return judge(builtin_model(Settings(corpus=settings.corpus)), listed.reading, listed.pronouncer)


def _counted(spans: Iterable[Span], bar: Any) -> Iterator[Span]:
    for span in spans:
        yield span
        bar.update()


def _left_out(name: str, book: "Book", read: Sequence[range], removed: str) -> tuple[str, ...]:
    gaps, reached = [], 0
    for words in (*read, range(len(book.words), len(book.words))):
        if words.start > reached:
            opening = " ".join(word.text for word in book.words[reached : min(words.start, reached + 4)])
            gaps.append(f'{words.start - reached:,} words from "{opening}"')
        reached = max(reached, words.stop)
    parts = "; ".join(filter(None, (*gaps, removed)))
    return (f"of {name}, no recording reads these, which are left out: {parts}",) if parts else ()


def _text_file(folder: Path, name: str) -> Path:
    return folder / add_suffix(name, ".txt")


def _hash(text: str) -> str:
    return hashlib.sha256(encoded(text)).hexdigest()


def _write_text(file: Path, text: str, ours: str | None) -> None:
    """What the user has written is kept beside it."""
    if file.is_file() and (old := _hash(read_text(file))) != ours:
        file.rename(kept := file.with_name(f"{file.name}.{old[:8]}.old"))
        log.warning("warning: %s: its audio or the model has changed; your text is kept as %s", file, kept.name)
    write_atomically(file, encoded(text))


def _read_index(folder: Path) -> dict[str, Any]:
    """A damaged one means transcribing again."""
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        if (stored := json.loads((folder / _INDEX).read_bytes()))["format_version"] > _FORMAT:
            raise InputError(f"{folder / _INDEX}: written by a newer autoseg-htk; upgrade")
        keys = {"made_from", "language", "text", "notes"}
        return {name: entry for name, entry in stored["recordings"].items() if is_inside(name) and keys <= entry.keys()}
    return {}
