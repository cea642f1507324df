"""A folder of audio and transcripts, read into a corpus."""

import hashlib
import re
from collections import Counter
from pathlib import Path

from orchestrator.corpus.audio import read_recording
from orchestrator.corpus.phones import PhoneSet, detect_alphabet
from orchestrator.corpus.records import Corpus, Pronunciation, Skip, Utterance, Word
from orchestrator.errors import InputError
from orchestrator.formats.text import read_text
from orchestrator.settings.corpus import CorpusSettings


def read_corpus(
    path: Path,
    settings: CorpusSettings,
    *,
    jobs: int = 1,
    phone_set: PhoneSet | None = None,
    fallback_lexicon: Path | None = None,
) -> Corpus:
    """Read a folder, or one audio file."""
    root = path if path.is_dir() else path.parent
    hashes: dict[str, str] = {}

    def read(file: Path) -> str:
        name = file.relative_to(root).as_posix() if file.is_relative_to(root) else file.name
        text = read_text(file, encoding=settings.encoding)
        hashes[name] = hashlib.sha256(file.read_bytes()).hexdigest()
        return text

    lexicon: dict[str, tuple[Pronunciation, ...]] = {}
    if source := _lexicon(root, settings) or fallback_lexicon:
        for word, *phones in filter(None, map(str.split, read(source).splitlines())):
            lexicon[word.lower()] = (*lexicon.get(word.lower(), ()), Pronunciation(tuple(phones)))
    table = read(root / "metadata.csv").splitlines() if (root / "metadata.csv").is_file() else []
    listed = dict(line.split("|", 1) for line in table)
    utterances, skipped = [], []
    for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
        if file.suffix not in (".wav", ".flac", ".mp3"):
            continue
        relative = file.relative_to(root)
        try:
            recording = read_recording(file, relative.with_suffix("").as_posix())
            hashes[relative.as_posix()] = recording.sha256
            given = file.with_suffix(".phones").is_file()
            transcript = file.with_suffix(".phones" if given else ".txt")
            text = listed.get(file.stem) or read(transcript)
        except InputError as error:
            skipped.append(Skip(relative.as_posix(), str(error)))
            continue
        tokens = [] if given else re.findall(r"(\w[\w']*)([^\w\s]*)", text)
        utterances.append(
            Utterance(
                recording.name,
                recording,
                relative.parent.as_posix(),
                0,
                recording.duration,
                "metadata.csv" if listed else transcript.relative_to(root).as_posix(),
                tuple(Word(word, lexicon.get(word.lower(), ()), after) for word, after in tokens),
                tuple(text.split()) if given else (),
            )
        )
    symbols = {s for u in utterances for s in u.phones} | {s for ps in lexicon.values() for p in ps for s in p.phones}
    return Corpus(
        root,
        tuple(sorted(utterances, key=lambda u: u.name)),
        phone_set or PhoneSet(detect_alphabet(symbols)),
        tuple(skipped),
        unknown_words=Counter(w.text.lower() for u in utterances for w in u.words if not w.pronunciations),
        hashes=hashes,
    )


def export_lexicon(path: Path, settings: CorpusSettings) -> str | None:
    """The lexicon in use, as text that `fallback_lexicon` reads back."""
    source = _lexicon(path if path.is_dir() else path.parent, settings)
    return read_text(source, encoding=settings.encoding) if source else None


def _lexicon(root: Path, settings: CorpusSettings) -> Path | None:
    return settings.lexicon or (root / "lexicon.txt" if (root / "lexicon.txt").is_file() else None)
