"""A corpus of one utterance whose features are given, for testing a stage on small arrays."""

from pathlib import Path

import numpy as np

from orchestrator.core.timing import Framing
from orchestrator.corpus.records import Corpus, Recording, Utterance
from orchestrator.engines.context import Context
from orchestrator.engines.store import Excerpt
from orchestrator.frontend.features import Features
from orchestrator.hmm.models import Hmm, Models
from orchestrator.language.phones import PhoneSet
from orchestrator.language.words import Pronunciation, Word
from orchestrator.search.units import PAUSE, Alignment, Unit
from orchestrator.settings.root import Settings

MS = 10_000
STEP = Framing(5 * MS, 5 * MS)
PHONES = PhoneSet("ipa")
# Each sound is one level in one of two dimensions.
LEVELS = {
    "sil": (0, 0),
    "a": (4, 0),
    "s": (0, 4),
    "m": (-4, 0),
    "i": (0, -4),
    "spn": (0, 0),
    "cl": (0, 0),
    "vcl": (0, 0),
}
MODELS = Models(
    "USER", {name: Hmm.flat(3, np.array(level, float), np.ones(2)) for name, level in LEVELS.items()}, np.full(2, 0.01)
)


def frames_of(*runs, noise=0.3):
    """From pairs of a sound and its number of frames."""
    levels = np.repeat([LEVELS[name] for name in runs[::2]], runs[1::2], axis=0)
    return np.random.default_rng(0).normal(levels, noise).astype(np.float32)


def stage(frames, text="", framing=STEP):
    """A context and its features. Each letter of the text is a phone."""
    words = tuple(Word(word, (Pronunciation(tuple(word)),), "") for word in text.split())
    duration = len(frames) * framing.step
    utterance = Utterance("u", Recording("u", Path("u.wav"), "", duration), "anna", 0, duration, "u.txt", words)
    context = Context.in_memory(Corpus(Path(), (utterance,), PHONES), Settings(training={"glottal_stops": False}))
    return context, stored(context, "frames", frames, framing)


def stored(context, name, frames, framing):
    context.steps.store.write(name, frames, step=framing.step, kind="USER")
    return Features(framing, {"u": Excerpt(name, 0, len(frames))})


def alignment_of(*runs):
    """From pairs of a phone and the ms at which it ends. All are of one word."""
    units = tuple(PAUSE if name == "sil" else Unit(name, name, PHONES.describe(name).kind, 0, 0) for name in runs[::2])
    return {"u": Alignment(units, np.array([0, *runs[1::2]]) * MS)}
