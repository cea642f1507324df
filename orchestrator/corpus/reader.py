"""A folder of audio and transcripts, read into a corpus."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

from orchestrator.core.errors import InputError
from orchestrator.core.parallel import IN_ORDER, Workers, shard
from orchestrator.corpus.audio import read_recording
from orchestrator.corpus.audio_files import AudioFile, find_audio_files
from orchestrator.corpus.fitting import fit_passages
from orchestrator.corpus.found import Found
from orchestrator.corpus.lister import Reading, list_corpus
from orchestrator.corpus.records import Corpus, LexiconText, Recording, Skip, Utterance, list_causes
from orchestrator.corpus.sources import Sources
from orchestrator.corpus.tally import Tally
from orchestrator.corpus.utterances import make_utterances
from orchestrator.language.lexicon import Lexicon
from orchestrator.language.pronouncer import Pronouncer
from orchestrator.settings.corpus import CorpusSettings

_BATCH = 16


def read_corpus(
    path: Path, settings: CorpusSettings, *, found: Found | None = None, workers: Workers = IN_ORDER
) -> Corpus:
    """Read a folder, or one audio file, as one shard. Every audio file ends up in `utterances` or in `skipped`."""
    sources, audio_files, reading, pronouncer = list_corpus(path, settings, found=found)
    tally = Tally(sources)
    return with_tally(read_files(tally, audio_files, reading, pronouncer, workers), tally, reading)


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
