"""Small corpora, made on the spot."""

import io

import numpy as np
import soundfile

from orchestrator.corpus.reader import read_corpus
from orchestrator.settings.corpus import CorpusSettings

LEXICON = "hello HH AH0 L OW1\nworld W ER1 L D\ncafé K AE0 F EY1\n"


def signal(rate=16000, seconds=1.0):
    """A chirp, so that a shift in time shows."""
    time = np.arange(round(rate * seconds)) / rate
    return 0.4 * np.sin(2 * np.pi * (200 * time + 400 * time**2 / max(seconds, 1)))


def encode(samples=None, rate=16000, format="WAV", subtype=None):
    file = io.BytesIO()
    soundfile.write(file, signal(rate) if samples is None else samples, rate, subtype, format=format)
    return file.getvalue()


WAV = encode()


def write(root, files):
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return root


def read(root, files, *, lexicon=LEXICON, **settings):
    write(root, files | ({"lexicon.txt": lexicon} if lexicon is not None else {}))
    return read_corpus(root, CorpusSettings(**settings))


def texts(corpus):
    return {u.name: " ".join([word.text for word in u.words] or u.phones) for u in corpus.utterances}


def causes(corpus):
    return {skip.file: skip.cause for skip in corpus.skipped}


def said(corpus):
    return {w.text: [" ".join(p.phones) for p in w.pronunciations] for u in corpus.utterances for w in u.words}
