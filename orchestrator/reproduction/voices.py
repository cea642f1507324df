"""The five voices of Shanmugam and Murthy's tables 2 and 3, and what they say."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from orchestrator.core.arrays import Floats
from orchestrator.core.sampling import spread
from orchestrator.core.segmentation import PHONES, SYLLABLES, Segmentation
from orchestrator.corpus.annotations import Annotation
from orchestrator.corpus.lister import list_corpus
from orchestrator.corpus.records import Corpus, Utterance
from orchestrator.exports.styles import lexical_phones
from orchestrator.exports.written import written_words
from orchestrator.language.phones import GARBAGE_LABEL
from orchestrator.language.sentences import pronounce_words, split_transcript
from orchestrator.language.words import Word
from orchestrator.reproduction.context import ExperimentContext, run_recipe
from orchestrator.reproduction.records import Sample, UnfitCorpusError
from orchestrator.runtime.workers import available_cores, local_pool
from orchestrator.voices.building import Spoken, Workshop, what_is_missing
from orchestrator.voices.labels import Script, script_of

log = logging.getLogger(__name__)
RECIPES = {"HMM": "flat-start", "hybrid": "group-delay", "default": "precise"}
VOICES = (("syllable", "HMM"), ("syllable", "hybrid"), ("phone", "HMM"), ("phone", "hybrid"), ("phone", "default"))
"""Each one's units and its segmentation."""
PUBLISHED_ON = "a Tamil corpus (730 utterances, 1 speaker), judged by listeners"
# The paper's number of sentences.
_TRAINING, _HELD_OUT, _FEWEST_SENTENCES = 730, 30, 20


class Readings(NamedTuple):
    """By a sentence's key, such as sus-01 or held-out-01."""

    texts: Mapping[str, str]
    speech: Mapping[tuple[str, str], Mapping[str, Spoken]]
    """For each of the `VOICES`."""
    natural: Mapping[str, tuple[Utterance, Floats]]
    """Each held-out sentence, with its mel-cepstra."""
    sample: Sample


def speak(experiment: ExperimentContext) -> Readings:
    if __name__ not in experiment.memo:
        require_tools()
        experiment.memo[__name__] = _speak(experiment, _unpredictable(experiment))
    return experiment.memo[__name__]


def require_tools() -> None:
    if missing := what_is_missing():
        raise UnfitCorpusError(f"building voices needs {missing}")


def _speak(experiment: ExperimentContext, sentences: Mapping[str, Sequence[Word]]) -> Readings:
    corpus, held = _choose(experiment.corpus)
    found = {name: run_recipe(experiment.context(corpus), recipe) for name, recipe in RECIPES.items()}
    # Every voice gets the same sentences.
    usable = [u for u in corpus.utterances if all(_is_whole(own.get(u.name)) for own in found.values())]
    if not usable:
        raise UnfitCorpusError("no sentence is segmented in full by all three recipes")
    scripts = {name: {u.name: _script(u, own[u.name], corpus) for u in usable} for name, own in found.items()}
    keys = {f"sus-{k:02}": text for k, text in enumerate(sentences, 1)}
    natural = {f"held-out-{k:02}": utterance for k, utterance in enumerate(held, 1)}
    texts = [script_of(words, corpus.phone_set) for words in (*sentences.values(), *(u.words for u in held))]
    log.info("analysing %d recordings", len(usable) + len(held))
    recordings, folder = {u.name: u.recording for u in (*usable, *held)}, experiment.listening.folder
    workshop = Workshop(folder, recordings, corpus.phone_set, experiment.base.workers)

    def build(voice: tuple[str, str]) -> dict[str, Spoken]:
        log.info("building the voice of %ss from the %s segmentation", *voice)
        return dict(
            zip((*keys, *natural), workshop.speak("-".join(voice), voice[0], scripts[voice[1]], texts), strict=True)
        )

    with local_pool(experiment.base.settings.jobs or available_cores(), processes=False) as threads:
        speech = dict(zip(VOICES[::-1], threads.map(build, VOICES[::-1]), strict=True))
    return Readings(
        keys | {key: u.text for key, u in natural.items()},
        speech,
        {key: (u, workshop.cepstra(u.name)) for key, u in natural.items()},
        Sample.of(experiment.material.name, usable),
    )


def _choose(corpus: Corpus) -> tuple[Corpus, list[Utterance]]:
    """Sentences to train on and to hold out, of the speaker who has most."""
    whole = [u for u in corpus.utterances if u.span is None and u.words and all(w.pronunciations for w in u.words)]
    speakers = Counter(utterance.speaker for utterance in whole)
    own = [utterance for utterance in whole if utterance.speaker == speakers.most_common(1)[0][0]]
    if len(own) < _FEWEST_SENTENCES:
        raise UnfitCorpusError(
            f"it needs {_FEWEST_SENTENCES} sentences of one speaker, each a file with a transcript in words"
        )
    held = spread(own, min(_HELD_OUT, len(own) // 10))
    return replace(corpus, utterances=tuple(spread([u for u in own if u not in held], _TRAINING))), list(held)


def _unpredictable(experiment: ExperimentContext) -> dict[str, Sequence[Word]]:
    """Those that can be pronounced."""
    settings = experiment.base.settings.corpus
    pronouncer = list_corpus(experiment.corpus.root, settings).pronouncer
    english = (settings.language or "en").lower().startswith("en")
    texts = (
        experiment.listening.sentences
        or Path(__file__).with_name("unpredictable.txt").read_text().splitlines() * english
    )
    said = {text: pronounce_words(split_transcript(text, pronouncer), pronouncer) for text in texts if pronouncer}
    known: dict[str, Sequence[Word]] = {
        text: own for text, own in said.items() if own and all(w.pronunciations for w in own)
    }
    if len(known) < (2 if experiment.listening.sentences else _FEWEST_SENTENCES):
        raise UnfitCorpusError(
            "too few of the test sentences can be pronounced; pass --language, or your own with --sentences FILE"
        )
    return known


def _is_whole(segmentation: Segmentation | None) -> bool:
    if not segmentation or segmentation.left_out or SYLLABLES not in segmentation.tiers:
        return False
    return all(phone.label != GARBAGE_LABEL for phone in segmentation.tier(PHONES))


def _script(utterance: Utterance, segmentation: Segmentation, corpus: Corpus) -> Script:
    phones, syllables = segmentation.tier(PHONES), segmentation.tier(SYLLABLES)
    words = written_words(segmentation, [utterance], Annotation())[None]
    return Script(lexical_phones(phones, syllables, corpus.phone_set), syllables, words)
