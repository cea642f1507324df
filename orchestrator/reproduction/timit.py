"""TIMIT as Hoffmann and Pfister use it (section 5.2): the test set, in the phones of the lexicon."""

import re
from collections.abc import Mapping
from dataclasses import replace

from orchestrator.core.segmentation import PHONES, Segmentation, Tier
from orchestrator.corpus.records import Corpus, Utterance
from orchestrator.language.words import Word

# The test set has 168 speakers with 8 sentences each, once the two that everybody reads (SA) are left out.
_TEST_SENTENCE = re.compile(r"(?i)/test/dr[1-8]/[fm][a-z]{3}\d/s[ix]\d+(\.[^/]*)?$")
_CLOSURES = dict.fromkeys(("pcl", "tcl", "kcl"), "cl") | dict.fromkeys(("bcl", "dcl", "gcl"), "vcl")
_VARIANTS = {"ax-h": "ax", "dx": "d", "eng": "ng", "hv": "hh", "nx": "n", "ux": "uw"}
_MAPPING = _CLOSURES | _VARIANTS


def has_labels(corpus: Corpus) -> bool:
    """Whether *.phn files lie beside the audio."""
    paths = (utterance.recording.path for utterance in corpus.utterances)
    return any(path.with_suffix(suffix).is_file() for path in paths for suffix in (".phn", ".PHN"))


def is_timit(references: Mapping[str, Segmentation]) -> bool:
    """Whether closures are spelt as TIMIT spells them."""
    labels = {segment.label for reference in references.values() for segment in reference.tiers.get(PHONES, ())}
    return not labels.isdisjoint(_CLOSURES)


def test_set(corpus: Corpus) -> Corpus | None:
    """The test sentences, if the corpus is the LDC's tree, a folder around it, or its TEST folder."""

    def wanted(name: str) -> bool:
        return bool(_TEST_SENTENCE.search(f"/{corpus.root.name}/{name}"))

    if not (utterances := tuple(u for u in corpus.utterances if wanted(u.recording.name))):
        return None
    return replace(corpus, utterances=utterances, skipped=tuple(s for s in corpus.skipped if wanted(s.file)))


def map_phones(corpus: Corpus, references: Mapping[str, Segmentation]) -> tuple[Corpus, dict[str, Segmentation]]:
    """Variants that only the labellers told apart become the lexicon's nearest phone, and stress is dropped."""

    def symbols(phones: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(_MAPPING.get(phone, phone.rstrip("012")) for phone in phones)

    def word(old: Word) -> Word:
        return old._replace(pronunciations=tuple(p._replace(phones=symbols(p.phones)) for p in old.pronunciations))

    def utterance(old: Utterance) -> Utterance:
        return replace(old, words=tuple(map(word, old.words)), phones=symbols(old.phones))

    def reference(old: Segmentation) -> Segmentation:
        phones = Tier(s._replace(label=_MAPPING.get(s.label, s.label)) for s in old.tiers.get(PHONES, ()))
        return replace(old, tiers={**old.tiers, PHONES: phones})

    mapped = replace(corpus, utterances=tuple(map(utterance, corpus.utterances)))
    return mapped, {name: reference(old) for name, old in references.items()}
