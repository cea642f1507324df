"""A corpus of word transcripts, laid out for other aligners or made larger. Each function leaves what is there."""

import io
from dataclasses import replace
from pathlib import Path

import soundfile

from orchestrator.core.timing import SAMPLE_RATE
from orchestrator.corpus.audio import read_samples
from orchestrator.corpus.records import Corpus, Utterance

# Where a FLAC file has the checksum of its samples, which no decoder needs.
_CHECKSUM = slice(26, 30)


def lay_out(corpus: Corpus, folder: Path, *, copies: int = 1, suffix: str = ".flac") -> None:
    """`speaker/name.txt` beside the audio, which every tool reads."""
    if folder.exists():
        return
    for utterance in corpus.utterances:
        audio, stem = io.BytesIO(), folder / utterance.speaker / Path(utterance.name).name
        soundfile.write(
            audio, read_samples(utterance.recording, utterance.start, utterance.end), SAMPLE_RATE, format=suffix[1:]
        )
        stem.parent.mkdir(parents=True, exist_ok=True)
        for copy in range(copies):
            name, data = stem.with_name(f"{copy:03d}-" * (copies > 1) + stem.name), bytearray(audio.getvalue())
            if copy:
                # Equal files would be analysed only once.
                data[_CHECKSUM] = copy.to_bytes(4)
            Path(f"{name}{suffix}").write_bytes(data)
            Path(f"{name}.txt").write_text(_text(utterance), "utf-8")


def link_shortest(corpus: Corpus, folder: Path, count: int) -> None:
    """So many recordings, in folders of 10,000, as hard links to the 250 shortest."""
    if folder.exists():
        return
    shortest = sorted(corpus.utterances, key=lambda utterance: utterance.duration)[:250]
    lay_out(replace(corpus, utterances=tuple(shortest)), originals := folder.with_name("shortest"))
    stems = [file.with_suffix("") for file in sorted(originals.rglob("*.flac"))]
    for number in range(count):
        (place := folder / f"{number // 10_000:03d}").mkdir(parents=True, exist_ok=True)
        for suffix in (".flac", ".txt"):
            (place / f"{number:07d}{suffix}").hardlink_to(f"{stems[number % len(stems)]}{suffix}")


def join_all(corpus: Corpus, folder: Path, *, copies: int) -> None:
    """As one recording."""
    if folder.exists():
        return
    folder.mkdir()
    with soundfile.SoundFile(folder / "all.flac", "w", SAMPLE_RATE, 1) as file:
        for utterance in corpus.utterances * copies:
            file.write(read_samples(utterance.recording, utterance.start, utterance.end))
    (folder / "all.txt").write_text("\n".join(map(_text, corpus.utterances * copies)), "utf-8")


def write_dictionary(corpus: Corpus, file: Path) -> None:
    """With a tab after each word, as the Montreal Forced Aligner wants it."""
    words = {word for utterance in corpus.utterances for word in utterance.words}
    lines = {f"{word.text.lower()}\t{' '.join(p.phones)}\n" for word in words for p in word.pronunciations}
    file.write_text("".join(sorted(lines)), "utf-8")


def _text(utterance: Utterance) -> str:
    return " ".join(word.text + word.punctuation for word in utterance.words)
