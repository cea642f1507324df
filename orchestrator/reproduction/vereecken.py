"""Vereecken et al.'s table 1 and section 2.4.2, and experiments 1 to 4 of their tables 2 to 4."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from orchestrator.boundaries.signal_phrases import merge_lone_syllables
from orchestrator.boundaries.syllabic_units import syllabify
from orchestrator.core.arrays import Floats, Frames, Ticks
from orchestrator.core.segmentation import MISMATCH, PHONES, Segment, Segmentation, Tier
from orchestrator.core.timing import TICKS_PER_SECOND, ms_to_ticks
from orchestrator.corpus.audio import read_samples
from orchestrator.corpus.records import Shard, Utterance
from orchestrator.corpus.references import own_phones
from orchestrator.engines.context import Context
from orchestrator.evaluation.pairing import pair_labels
from orchestrator.evaluation.records import LabelErrors
from orchestrator.evaluation.scoring import FAR_MS, count_by_recording, evaluate_segmentations
from orchestrator.evaluation.syllables import count_syllables
from orchestrator.features.loudness import FRAMING
from orchestrator.features.silence import fill_digital_silence
from orchestrator.language.phones import STOPS, PhoneClass, PhoneSet, detect_alphabet
from orchestrator.phrasing.corpus import divide_corpus, map_corpus
from orchestrator.phrasing.signal import analyse, contours, measure
from orchestrator.pipeline.aligning import align_utterances
from orchestrator.pipeline.fitting import prepare
from orchestrator.pipeline.shards import Shards
from orchestrator.reproduction.context import ExperimentContext, tiers
from orchestrator.reproduction.paragraphs import Paragraph, group_sentences, join_sentences, split_sentences, token_gaps
from orchestrator.reproduction.records import Row, Sample, Table, UnfitCorpusError
from orchestrator.reproduction.verdicts import Bootstrap, Effect, judge, judge_every
from orchestrator.search.units import Alignment, Alignments
from orchestrator.settings.corpus import CorpusSettings
from orchestrator.settings.sections import PhrasingSettings

SOURCE = (
    "H. Vereecken, A. Vorstermans, J.-P. Martens and B. Van Coile, Improving the Phonetic Annotation by Means of "
    "Prosodic Phrasing, Eurospeech 1997"
)

# The time constant in ms and the least voicing; then correct, inserted and deleted syllables.
_TABLE_1 = {(20, None): (3188, 1112, 57), (20, 0.1): (3159, 338, 72), (35, 0.1): (3011, 167, 148)}
_SYLLABLES = 3304
_ERRORS = ("deletions", "insertions", "substitutions", "far", "segmentation", "total")
_EXPERIMENTS = ("1: paragraphs", "2: sentences", "3: phrases", "4: phrases, true mapping")
_TABLE_2 = (
    (7.25, 2.70, 6.49, 19.82, 29.77, 36.26),
    (7.03, 2.59, 6.17, 19.84, 29.46, 35.63),
    (6.69, 2.26, 5.41, 20.02, 28.97, 34.38),
    (6.71, 2.09, 5.29, 19.35, 28.15, 33.45),
)
_TABLE_3 = (
    (9.07, 1.00, 2.98, 19.50, 29.57, 32.55),
    (8.88, 0.75, 3.08, 18.86, 28.48, 31.56),
    (8.52, 0.94, 3.22, 17.38, 26.84, 30.07),
    (8.36, 0.92, 3.27, 16.70, 25.98, 29.26),
)
_TABLE_4 = (
    (5.08, 5.87, 12.11, 12.51, 23.46, 35.56),
    (6.01, 4.74, 11.60, 11.20, 21.95, 33.55),
    (5.43, 4.89, 11.52, 11.51, 21.83, 33.35),
    (5.43, 4.86, 11.31, 11.32, 21.61, 32.92),
)
# The paper's paragraphs last half a minute or two. Experiment 1 aligns them whole, so none may be longer.
_PARAGRAPH_SECONDS, _LONGEST_SECONDS = 60, 120
_PLACES = ("between words", "in an unvoiced stop", "elsewhere")
# A silence is placed by frames of 25 ms.
_SLACK = ms_to_ticks(15)


class _Joined(NamedTuple):
    paragraphs: Sequence[Paragraph]
    references: Mapping[str, Tier]
    """The phones of each paragraph, by its name."""
    sample: Sample


class _Outcome(NamedTuple):
    errors: Sequence[LabelErrors]
    labels: int
    seconds: Sequence[float]
    """The mean length of what each experiment aligns."""
    sample: Sample
    totals: Sequence[Floats]
    """The total errors, with the paragraphs resampled."""


def table_1(experiment: ExperimentContext) -> Table:
    counts: dict[str, Floats] = {}
    with _joined(experiment) as (paragraphs, references, sample):
        phone_set = _phones_of(experiment, references)
        nuclei = {name: sum(phone_set.describe(s.label).syllabic for s in tier) for name, tier in references.items()}
        if not (vowels := sum(nuclei.values())):
            raise UnfitCorpusError("no label of the references is known as a vowel; pass --phone-classes FILE")
        for whole, _ in paragraphs:
            (energy, voicing), counts[whole.name] = contours(_measures(whole)), np.zeros((len(_TABLE_1), 3))
            for row, (tau, least) in enumerate(_TABLE_1):
                units = [unit for unit in syllabify(energy, voicing, tau_ms=tau, least_voicing=least) if unit.voiced]
                edges = FRAMING.edges_to_ticks(np.array([unit[:2] for unit in units])).tolist()
                found = Tier(Segment(start, end, "syllable") for start, end in edges)
                counts[whole.name][row] = count_syllables(found, references[whole.name], phone_set)
    bootstrap = Bootstrap(references)
    shares = np.array(
        [
            [bootstrap.ratio({n: (own[row, k], nuclei[n]) for n, own in counts.items()}) for k in range(3)]
            for row in range(len(_TABLE_1))
        ]
    )
    (plain, voiced, slow), totals = shares, shares[:, 1:].sum(axis=1)
    return Table(
        title="Vereecken et al., table 1: blind syllabification",
        measure=f"Detected syllables, as a per cent of the {vowels:,} vowels in the references.",
        published_on=f"a Flemish corpus ({_SYLLABLES:,} syllables)",
        sample=sample,
        heading="Time constant, voicing check",
        columns=("correct", "inserted", "deleted"),
        rows=[
            Row(f"{tau} ms, {'yes' if least else 'no'}", ours, [100 * count / _SYLLABLES for count in published])
            for ((tau, least), published), ours in zip(_TABLE_1.items(), shares[..., 0].tolist(), strict=True)
        ],
        findings=(
            judge(
                "The voicing check removes most insertions, and adds few deletions.",
                Effect("% of the insertions removed", 100 * (1 - voiced[1] / np.maximum(plain[1], 1e-9)), above=50),
                Effect(
                    "deletions added less a quarter of those",
                    voiced[2] - plain[2] - (plain[1] - voiced[1]) / 4,
                    below=0,
                ),
            ),
            judge(
                "A longer time constant trades insertions for deletions.",
                Effect("insertions", slow[1] - voiced[1], below=0),
                Effect("deletions", slow[2] - voiced[2], above=0),
            ),
            judge(
                "The last row has the fewest errors in all.",
                *(Effect(f"against row {row + 1}", totals[2] - totals[row], below=0) for row in (0, 1)),
            ),
        ),
        decimals=1,
    )


def section_2_4_2(experiment: ExperimentContext) -> Table:
    places: list[str] = []
    tallies = {}
    with _joined(experiment) as (paragraphs, references, sample):
        phone_set = _phones_of(experiment, references)
        for whole, _ in paragraphs:
            reference, phrases = references[whole.name], merge_lone_syllables(analyse(_measures(whole)).runs)
            between = token_gaps(whole, reference, phone_set) if whole.words else np.empty((0, 2), np.int64)
            first = len(places)
            for before, after in pairwise(phrases):
                start, end = FRAMING.edges_to_ticks(np.array([before.stop, after.start])).tolist()
                places.append(place_of_silence(start, end, reference, between, phone_set))
            tallies[whole.name] = len(places) - first - places[first:].count(_PLACES[-1]), len(places) - first
    if not places:
        raise UnfitCorpusError("it needs speech with pauses of over 150 ms")
    counts = [places.count(place) for place in _PLACES]
    return Table(
        title="Vereecken et al., section 2.4.2: where the signal's phrases end",
        measure=f"Per cent of the {len(places):,} phrase boundaries that are found without the transcript.",
        published_on="EUROM0 and COGEN (38 paragraphs, about 30 minutes), checked by hand",
        sample=sample,
        heading="Phrase boundaries",
        columns=_PLACES,
        rows=[Row("found", [100 * count / len(places) for count in counts], (None, None, 0))],
        findings=(
            judge_every(
                "Every phrase boundary lies between words or in the closure of an unvoiced stop.",
                "% that do",
                Bootstrap(tallies).ratio(tallies),
            ),
        ),
        notes=()
        if any(p.whole.words for p in paragraphs)
        else ("The transcripts have no words, so only a pause of the reference counts as between words.",),
        decimals=1,
    )


def place_of_silence(start: int, end: int, reference: Tier, between: Ticks, phone_set: PhoneSet) -> str:
    """One of `_PLACES`. `between` holds the gaps between words, as from `token_gaps`."""
    phones = [phone_set.describe(s.label) for s in reference if s.start < end and s.end > start]
    at_word = ((between[:, 0] <= end + _SLACK) & (between[:, 1] >= start - _SLACK)).any()
    if at_word or any(phone.kind is PhoneClass.SILENCE for phone in phones):
        return _PLACES[0]
    stops = {*STOPS, PhoneClass.CLOSURE}
    return _PLACES[1] if any(phone.kind in stops and not phone.voiced for phone in phones) else _PLACES[2]


def table_2(experiment: ExperimentContext) -> Table:
    return _compare(experiment, 2, "the English part of EUROM0 (4 speakers, 5,364 labels)", _TABLE_2)


def table_3(experiment: ExperimentContext) -> Table:
    return _compare(experiment, 3, "the Italian part of EUROM0 (4 speakers, 6,173 labels)", _TABLE_3)


def table_4(experiment: ExperimentContext) -> Table:
    return _compare(experiment, 4, "the Flemish corpus COGEN (30 speakers, 11,622 labels)", _TABLE_4)


def _phones_of(experiment: ExperimentContext, references: Mapping[str, Tier]) -> PhoneSet:
    symbols = {segment.label for tier in references.values() for segment in tier}
    return PhoneSet(detect_alphabet(symbols), experiment.corpus.phone_set.overrides)


def _measures(paragraph: Utterance) -> Frames:
    return measure(fill_digital_silence(read_samples(paragraph.recording, 0, paragraph.end)))


def _compare(experiment: ExperimentContext, number: int, corpus: str, published: Sequence[Sequence[float]]) -> Table:
    if __name__ not in experiment.memo:
        experiment.memo[__name__] = _run_experiments(experiment)
    errors, labels, seconds, sample, (paragraphs, sentences, phrases, corrected) = experiment.memo[__name__]
    return Table(
        title=f"Vereecken et al., table {number}: paragraphs, sentences and phrases",
        measure=f"Errors as a per cent of the {labels:,} reference labels. Far is over {FAR_MS} ms.",
        published_on=corpus,
        sample=sample,
        heading="Experiment",
        columns=(*_ERRORS, "mean length, s"),
        rows=[
            Row(label, [*(getattr(ours, name) for name in _ERRORS), length], theirs)
            for label, ours, length, theirs in zip(_EXPERIMENTS, errors, seconds, published, strict=True)
        ],
        findings=(
            judge(
                "Phrases with the true mapping give significantly fewer errors than paragraphs.",
                Effect("total", corrected - paragraphs, below=0),
            ),
            judge(
                "The shorter the pieces, the fewer the errors.",
                Effect("sentences", sentences - paragraphs, below=0),
                Effect("then phrases", phrases - sentences, below=0),
            ),
            judge("The automatic mapping adds at most about a point.", Effect("total", phrases - corrected, below=1.5)),
        ),
    )


@contextmanager
def _joined(experiment: ExperimentContext) -> Iterator[_Joined]:
    pieces = [
        piece
        for u in experiment.corpus.utterances
        if u.recording.name in experiment.references
        and (tier := own_phones(u, experiment.references[u.recording.name]))
        for piece in split_sentences(u, tier, experiment.corpus.phone_set)
        if piece[0].duration <= _LONGEST_SECONDS * TICKS_PER_SECOND
    ]
    if not pieces:
        raise UnfitCorpusError(f"it needs sentences of up to {_LONGEST_SECONDS} s that have references")
    chosen, phones = [sentence for sentence, _ in pieces], {sentence.name: tier for sentence, tier in pieces}
    groups = group_sentences(chosen, longest=_PARAGRAPH_SECONDS * TICKS_PER_SECOND)
    with TemporaryDirectory() as folder:
        paragraphs = [
            join_sentences(group, f"paragraph {k:05d}", Path(folder, f"{k}.wav")) for k, group in enumerate(groups)
        ]
        references = {
            paragraph.whole.name: paragraph.join_tiers(phones[utterance.name] for utterance in group)
            for paragraph, group in zip(paragraphs, groups, strict=True)
        }
        yield _Joined(paragraphs, references, Sample.of(experiment.material.name, chosen))


def _run_experiments(experiment: ExperimentContext) -> _Outcome:
    """As in the paper, all four use the same models. Ours are trained on the sentences."""
    given = experiment.base.settings
    # `precise` normalises over each speaker's pieces, so cutting out noisy pauses would change its features too.
    recipe = given.recipe if "recipe" in given.model_fields_set else "two-stage"

    def on(utterances: Sequence[Utterance], longer_than: float = 120) -> Context:
        own = {"recipe": recipe, "phrasing": PhrasingSettings(longer_than=longer_than), "corpus": CorpusSettings()}
        corpus = replace(experiment.corpus, utterances=tuple(utterances))
        return replace(experiment.base, corpus=corpus, settings=given.model_copy(update=own))

    with _joined(experiment) as (paragraphs, references, sample):
        whole, sentences = on([p.whole for p in paragraphs], 1), on([u for p in paragraphs for u in p.sentences])
        model = prepare(Shards.of(sentences.corpus), None, sentences)[1]
        aligned = align_utterances(sentences, model.acoustic)[0]
        phrased = divide_corpus(whole, map_corpus(whole, model.phrasing))
        phone_set = experiment.corpus.phone_set
        corrected = [u for p in paragraphs for u in _remap(p, phrased, aligned, references[p.whole.name], phone_set)]
        contexts = (whole, sentences, on(phrased.cut.utterances), on(corrected))
        found = [tiers(context, align_utterances(context, model.acoustic)[0]) for context in contexts]
    expected = {name: Segmentation(tier[-1].end, {PHONES: tier}) for name, tier in references.items()}
    scores = [evaluate_segmentations(segmentations, expected) for segmentations in found]
    seconds = [float(np.mean([u.duration for u in c.corpus.utterances])) / TICKS_PER_SECOND for c in contexts]
    counts, bootstrap = (count_by_recording(own, expected).items() for own in found), Bootstrap(expected)
    totals = [bootstrap.ratio({name: (count["errors"], count["labels"]) for name, count in own}) for own in counts]
    return _Outcome([score.errors for score in scores], scores[0].boundaries + len(expected), seconds, sample, totals)


def _remap(
    paragraph: Paragraph, phrased: Shard, aligned: Alignments, reference: Tier, phone_set: PhoneSet
) -> Iterator[Utterance]:
    """The paragraph's phrases, each with the text that the reference has there."""
    whole = paragraph.whole
    spans = [(u.start, u.end) for u in phrased.cut.utterances if u.recording == whole.recording]
    spans += [mark[:2] for u, mark in phrased.marks if u.name == whole.name and mark.label == MISMATCH]
    spans = sorted(span for span in spans if span[1] - span[0] > TICKS_PER_SECOND // 10) or [(0, whole.end)]
    spoken = [k for k, phone in enumerate(whole.phones) if phone_set.describe(phone).kind is not PhoneClass.SILENCE]
    times = [time for u in paragraph.sentences for time in _true_times(u, aligned.get(u.name), reference, phone_set)]
    ends = [(before[1] + after[0]) // 2 for before, after in pairwise(spans)]
    cuts = [0, *np.searchsorted(np.maximum.accumulate(times), ends).tolist(), len(times)]
    places = [0, *spoken[1:], len(whole.phones)] if whole.phones else range(len(times) + 1)
    for k, ((start, end), (first, stop)) in enumerate(zip(spans, pairwise(cuts), strict=True)):
        if stop > first:
            text = slice(places[first], places[stop])
            name = f"{whole.name}#{k:05d}"
            yield replace(whole, name=name, start=start, end=end, words=whole.words[text], phones=whole.phones[text])


def _true_times(sentence: Utterance, alignment: Alignment | None, reference: Tier, phone_set: PhoneSet) -> list[float]:
    """Where the reference has each word, or each given phone but silence. The alignment only pairs the labels."""
    count = len(sentence.words) or sum(phone_set.describe(p).kind is not PhoneClass.SILENCE for p in sentence.phones)
    if alignment is None:
        return np.linspace(sentence.start, sentence.end, count + 2)[1:-1].tolist()
    units = {
        Segment(start, end, unit.label): unit
        for unit, (start, end) in zip(
            alignment.units, pairwise((alignment.edges + sentence.start).tolist()), strict=True
        )
        if unit.kind is not PhoneClass.SILENCE and not (unit.added or unit.continues)
    }
    own = [s for s in reference if s.label and sentence.start <= s.start < sentence.end]
    segments = list(units)
    for i, j in pair_labels(own, segments).items():
        segments[j] = own[i]
    centres = np.array([(segment.start + segment.end) / 2 for segment in segments])
    owners = np.array([unit.word for unit in units.values()]) if sentence.words else np.arange(len(units))
    return np.interp(np.arange(count), *_means(owners, centres)).tolist()


def _means(owners: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    found, groups = np.unique(owners, return_inverse=True)
    return found, np.bincount(groups, values) / np.bincount(groups)
