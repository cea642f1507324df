"""Train orchestrator/data/starter.npz afresh, with no reference boundary. It needs flite on PATH.

python scripts/make_starter.py FOLDER [--flat]

The speech is first labelled by self-training from the package's present starter models, or with --flat from nothing.
FOLDER holds the corpora emodb-phones, kathleen, kerstin, learners and sonnets.
"""

import argparse
import subprocess
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import soundfile
import soxr
from make_enhancer import spoil
from spoil import limit_band
from starter_noises import train_noises, with_sound

from orchestrator.core.arrays import Floats
from orchestrator.core.sampling import spread
from orchestrator.core.timing import SAMPLE_RATE
from orchestrator.corpus.arrays import recording_of
from orchestrator.corpus.audio import read_samples
from orchestrator.corpus.reader import read_corpus
from orchestrator.corpus.records import Corpus, Utterance
from orchestrator.engines.cached import store_models
from orchestrator.engines.context import Context
from orchestrator.frontend.cepstra import BANDS
from orchestrator.frontend.channels import FrontEnd
from orchestrator.frontend.front_end import estimate_channels, extract_features
from orchestrator.hmm.models import Models
from orchestrator.language.articulation import to_ipa
from orchestrator.language.phones import PhoneSet
from orchestrator.language.words import Word
from orchestrator.phrasing.training import learn
from orchestrator.pipeline.cutting import cut_shards
from orchestrator.pipeline.shards import Shards
from orchestrator.recipes import precise
from orchestrator.runtime.saved_model import Model, arrays_of
from orchestrator.runtime.starter import ARRAY, STARTER_FORMAT, STARTER_PHONES, load_starter
from orchestrator.search.grammar import Priors
from orchestrator.search.units import GARBAGE_MODEL, Alignments
from orchestrator.settings.corpus import CorpusSettings
from orchestrator.settings.root import Settings
from orchestrator.settings.sections import PhrasingSettings
from orchestrator.settings.training import TrainingSettings
from orchestrator.timing.placement import Placement
from orchestrator.timing.plosives import move_to_bursts
from orchestrator.training.acoustic import Acoustic
from orchestrator.training.isolated_training import train_isolated

_TARGET = Path(__file__).resolve().parents[1] / "orchestrator/data/starter.npz"
_VOICES, _SENTENCES_PER_VOICE, _SENTENCES_READ = ("awb", "rms", "slt", "kal16"), 60, 120
# Played at another speed, a voice is another speaker's.
_SPEEDS = (0.84, 0.92, 1.0, 1.1)
_SPOILT_SHARE, _NARROW_SHARE, _PER_CHANNEL = 0.2, 0.25, 8
# Conversation often comes by telephone, so more of the noises do.
_SPOILT_NOISES, _NARROW_NOISES = 0.55, 0.7
_MIXTURES, _FEWEST_EXAMPLES = 2, 15
# What espeak-ng writes for the German r, and what is said.
_GERMAN = {"r": "ʁ", "ɾ": "ɐ", "ɜ": "ɐ"}
_REDUCED = {"AH0": "ə", "ER0": "ɚ"}
_FLAT = Settings(training=TrainingSettings(starter_models=False, mixtures=2))


def read_speech(folder: Path) -> list[Utterance]:
    """The adult native speakers, spelt in the IPA."""
    kathleen = read_corpus(folder / "kathleen", CorpusSettings())
    sonnets = read_corpus(folder / "sonnets", CorpusSettings(language="en-us"))
    cutting = _FLAT.model_copy(update={"phrasing": PhrasingSettings()})
    sonnets = cut_shards(Shards.of(sonnets), None, Context.in_memory(sonnets, cutting))[0].entries[0].load().cut
    texts = [" ".join(word.text for word in utterance.words) for utterance in kathleen.utterances]
    return [
        *_in_ipa(read_corpus(folder / "emodb-phones", CorpusSettings()), None, {"H": "ɦ"}),
        *_in_ipa(read_corpus(folder / "kerstin", CorpusSettings(language="de")), _SENTENCES_READ, _GERMAN),
        *_in_ipa(kathleen, _SENTENCES_READ, _REDUCED),
        *_in_ipa(sonnets, None, {}),
        *_synthesise(spread(texts[1:], len(_VOICES) * _SENTENCES_PER_VOICE)),
    ]


def _in_ipa(corpus: Corpus, most: int | None, respelt: dict[str, str]) -> Iterator[Utterance]:
    def spell(symbols: Sequence[str]) -> tuple[str, ...]:
        return tuple(respelt.get(symbol) or to_ipa(symbol, corpus.phone_set) for symbol in symbols)

    def word_in_ipa(word: Word) -> Word:
        return word._replace(pronunciations=tuple(p._replace(phones=spell(p.phones)) for p in word.pronunciations))

    for u in spread(corpus.utterances, most or len(corpus.utterances)):
        words, speaker = tuple(map(word_in_ipa, u.words)), f"{corpus.root.name} {u.speaker}"
        yield replace(u, name=f"{speaker} {u.name}", speaker=speaker, words=words, phones=spell(u.phones))


def _synthesise(texts: Sequence[str]) -> Iterator[Utterance]:
    with tempfile.TemporaryDirectory() as folder:
        for number, text in enumerate(texts):
            voice, file = _VOICES[number % len(_VOICES)], Path(folder, "speech.wav")
            command = ["flite", "-voice", voice, "-ps", "-t", text, "-o", str(file)]
            symbols = subprocess.run(command, capture_output=True, check=True, text=True).stdout.split()
            recording = recording_of(*soundfile.read(file))
            phones = tuple(to_ipa(symbol, PhoneSet("arpabet")) for symbol in symbols)
            yield Utterance(f"{voice} {number}", recording, voice, 0, recording.duration, text, phones=phones)


def _samples(utterance: Utterance) -> Floats:
    return read_samples(utterance.recording, utterance.start, utterance.end) / 32768


def _with_samples(utterance: Utterance, samples: Floats, speaker: str) -> Utterance:
    recording = recording_of(0.8 * samples / np.abs(samples).max(), SAMPLE_RATE)
    return replace(utterance, recording=recording, speaker=speaker, start=0, end=recording.duration)


def vary_speed(utterances: Sequence[Utterance]) -> Iterator[Utterance]:
    for number, u in enumerate(sorted(utterances, key=lambda u: u.speaker)):
        speed = _SPEEDS[number % len(_SPEEDS)]
        yield _with_samples(u, soxr.resample(_samples(u), SAMPLE_RATE * speed, SAMPLE_RATE), f"{u.speaker} {speed}")


def spoilt_copies(utterances: Sequence[Utterance], share: float, narrow_share: float) -> Iterator[Utterance]:
    """A few recordings of a speaker share each room, noise or telephone line."""
    voices = [[_samples(u) for u in spread(utterances, 100)]] * 2
    ordered, choice = sorted(utterances, key=lambda u: u.speaker), np.random.default_rng(0)
    for first in range(0, len(ordered), _PER_CHANNEL):
        if choice.random() < share:
            narrow = choice.random() < narrow_share
            for u in ordered[first : first + _PER_CHANNEL]:
                random = np.random.default_rng(first)
                samples = limit_band(_samples(u), SAMPLE_RATE, random) if narrow else spoil(_samples(u), voices, random)
                yield replace(_with_samples(u, samples, f"{u.speaker} {first}"), name=f"{u.name} spoilt")


def _context(utterances: Sequence[Utterance], mixtures: int) -> Context:
    corpus = Corpus(Path("starter"), tuple(sorted(utterances, key=lambda u: u.name)), STARTER_PHONES)
    return Context.in_memory(corpus, Settings(training=_FLAT.training.model_copy(update={"mixtures": mixtures})))


def label(clean: Sequence[Utterance], first: Acoustic | None) -> tuple[Acoustic, Alignments]:
    """Train on the speech, from nothing or from the `first` models, and find its boundaries."""
    context = _context(clean, 2)
    acoustic, _ = precise.train(context, (first, STARTER_PHONES) if first else None)
    acoustic = replace(acoustic, priors=acoustic.priors and acoustic.priors._replace(drops=()))
    with mock.patch.object(precise, "PARTS", precise.Parts(placement=Placement(final=False))):
        labels = precise.segment(context, acoustic)
    bank, _ = extract_features(context, acoustic.front_end or FrontEnd())
    return acoustic, move_to_bursts(context, labels, bank, columns=BANDS)


def train(clean: Sequence[Utterance], first: Acoustic, labels: Alignments) -> Model:
    """The spoilt copies take the boundaries that were found in the clean speech."""
    context = _context([*clean, *spoilt_copies(clean, _SPOILT_SHARE, _NARROW_SHARE)], _MIXTURES)
    front_end = estimate_channels(context, FrontEnd())
    labels = {
        u.name: labels[name] for u in context.corpus.utterances if (name := u.name.removesuffix(" spoilt")) in labels
    }
    models = train_isolated(context, first.models, extract_features(context, front_end).cepstra, labels)
    counts = Counter(model for name, alignment in labels.items() if "spoilt" not in name for model in alignment.models)
    hmms = {unit: hmm for unit, hmm in models.hmms.items() if counts[unit] >= _FEWEST_EXAMPLES or unit == GARBAGE_MODEL}
    models = add_noises(clean, Models(models.kind, hmms, models.variance_floor), labels)
    acoustic = Acoustic(models, FrontEnd(front_end.typical), Priors(), first.baseline, closures_given=False)
    return Model(acoustic, STARTER_PHONES, Settings(), phrasing=learn(context, labels, minutes=120, speakers=1000))


def add_noises(clean: Sequence[Utterance], models: Models, labels: Alignments) -> Models:
    """Train the noise units on copies of the speech that each end in a synthetic sound."""
    random, copies, made = np.random.default_rng(0), dict[str, Utterance](), {}
    trusted = [u for u in clean if u.name in labels and not labels[u.name].flagged]
    for u in trusted:
        other = _samples(trusted[random.integers(len(trusted))])
        samples, noises = with_sound(_samples(u), labels[u.name], other, random)
        copies[u.name], made[u.name] = _with_samples(u, samples, u.speaker), labels[u.name]._replace(noises=noises)
    for u in spoilt_copies(list(copies.values()), _SPOILT_NOISES, _NARROW_NOISES):
        name = u.name.removesuffix(" spoilt")
        copies[name] = replace(u, name=name)
    context = _context(list(copies.values()), 1)
    cepstra = extract_features(context, estimate_channels(context, FrontEnd())).cepstra
    return train_noises(context, models, cepstra, made, {name: labels[name] for name in made})


def write_starter(model: Model, path: Path) -> None:
    stored = {
        **store_models(model.acoustic.models),
        **{ARRAY + name: array for name, array in arrays_of(model).items()},
    }
    single = {name: array.astype(np.float32) if array.dtype.kind == "f" else array for name, array in stored.items()}
    np.savez_compressed(path, allow_pickle=False, format_version=STARTER_FORMAT, **single)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--flat", action="store_true")
    arguments = parser.parse_args()
    speech = list(vary_speed(read_speech(arguments.folder)))
    native, labels = label(speech, None if arguments.flat else load_starter().acoustic)
    # The learners are varied enough at their own speed, and too varied for a flat start.
    learners = list(_in_ipa(read_corpus(arguments.folder / "learners", CorpusSettings()), None, _REDUCED))
    # Half of each one's sentences, or they would be most of the English.
    write_starter(train([*speech, *learners[::2]], native, {**labels, **label(learners, native)[1]}), _TARGET)
