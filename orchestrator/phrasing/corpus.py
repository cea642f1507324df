"""A corpus with long utterances, as a corpus of short ones."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from orchestrator.core.arrays import Floats
from orchestrator.core.segmentation import BREATH, CLICK, MISMATCH, Segment, Tier
from orchestrator.core.timing import seconds_to_ticks, ticks_to_seconds
from orchestrator.corpus.records import Corpus, Skip, Utterance
from orchestrator.engines.store import FeatureStore
from orchestrator.features.loudness import FRAMING
from orchestrator.language.phones import PhoneSet
from orchestrator.phrasing.chain import ChainToken, build_chain
from orchestrator.phrasing.cutting import Kind, Stretch, cut
from orchestrator.phrasing.models import PhoneModels, as_arrays, restore
from orchestrator.phrasing.passages import LongPassage, read_passages
from orchestrator.phrasing.signal import FRAMES_PER_SECOND
from orchestrator.phrasing.training import adapt_and_map, bootstrap, phones_of
from orchestrator.stages.context import Context

# The silence that a phrase keeps on each side, so that the recipe can place its edges.
_MARGIN = 25
# If little of a transcript is found, a recording up to this long is left whole for the recipe to judge.
_LONGEST_WHOLE = 45 * FRAMES_PER_SECOND
_LEAST_FOUND = 0.25
_ALIGNED = (Kind.PHRASE, Kind.DOUBTFUL)
_QUOTED = 4


@dataclass(slots=True)
class Phrased:
    corpus: Corpus
    arrays: Mapping[str, Floats] = field(default_factory=dict)
    """The models that were used, for `Trained.arrays`; none if nothing was long."""
    phrases: dict[str, bool] = field(default_factory=dict)
    """For each utterance that is a phrase of a longer one, whether it is doubtful."""
    marks: list[tuple[Utterance, Segment]] = field(default_factory=list)
    """Noises and mismatches, each with the long utterance that it is in."""
    failed: list[Skip] = field(default_factory=list)


def phrase_corpus(
    context: Context, arrays: Mapping[str, Floats], spelling: PhoneSet | None = None, *, adapt: bool = False
) -> Phrased:
    """Cut each long utterance, with the models among `arrays`, or else with models bootstrapped from the corpus.

    `spelling` is that of the models, if it may not be the corpus's. With `adapt`, they first learn from all recordings.
    """
    corpus, limit = context.corpus, seconds_to_ticks(context.settings.phrasing.longer_than)
    long = [utterance for utterance in corpus.utterances if utterance.duration > limit]
    if not long:
        return Phrased(corpus)
    utterances = [utterance for utterance in corpus.utterances if utterance.duration <= limit]
    passages, phrased = read_passages(context, long), Phrased(corpus)
    found: dict[str, NDArray[np.int64]] = {}
    if passages:
        items = list(passages.values())
        phones = phones_of(items)
        if (models := restore(arrays, phones, corpus.phone_set, spelling)) is None:
            phrased.arrays = bootstrap(context, items, utterances)
        elif adapt and len(items) > 1:
            phrased.arrays = bootstrap(context, items, [], models)
        else:
            phrased.arrays = as_arrays(models)
        models = restore(phrased.arrays, phones, corpus.phone_set)
        tasks = [(passages[u.name], bool(u.phones)) for u in long if u.name in passages]
        results = context.map_cached("phrasing", partial(_phrase, models=models), tasks, lambda task: task[0].frames)
        found = dict(zip(passages, results, strict=True))
    references = dict(corpus.references)
    for utterance in long:
        corrected = references.pop(utterance.name, Tier())
        stretches = [Stretch(*row) for row in found[utterance.name].tolist()] if utterance.name in found else []
        if stretches:
            parts = list(_divide(context, phrased, utterance, passages[utterance.name], stretches))
            utterances += parts
            references |= _share_out(corrected, utterance, parts)
        else:
            lost = f"the audio does not match its transcript; check that {utterance.transcript} belongs to it"
            cause = lost if utterance.name in found else context.journal.causes[utterance.name]
            phrased.failed.append(skip_of(corpus, utterance, cause))
    ordered = tuple(sorted(utterances, key=lambda utterance: utterance.name))
    phrased.corpus = replace(corpus, utterances=ordered, references=references)
    return phrased


def skip_of(corpus: Corpus, utterance: Utterance, cause: str) -> Skip:
    part = "" if utterance.name == utterance.recording.name else f"{utterance.name}: "
    return Skip(corpus.locate(utterance.recording), part + cause)


def place_of(utterance: Utterance, start: int, end: int) -> str:
    """How a warning names a stretch."""
    return f"{utterance.recording.name}, {ticks_to_seconds(start):.1f} to {ticks_to_seconds(end):.1f} s"


def _phrase(store: FeatureStore, task: tuple[LongPassage, bool], *, models: PhoneModels | None) -> NDArray[np.int64]:
    """The stretches as rows, or none if the transcript is not this audio's."""
    (passage, phonetic), stretches = task, []
    tokens = passage.tokens
    if models and tokens:
        signal, chain = passage.signal(store), build_chain(tokens, models.phones)
        only_marked = phonetic and any(token.mark for token in tokens[:-1])
        stretches = cut(signal, chain, tokens, adapt_and_map(signal, chain, models), only_marked=only_marked)
        good = [stretch for stretch in stretches if stretch.kind == Kind.PHRASE]
        of_text = sum(stretch.end - stretch.first for stretch in good) / len(tokens)
        of_speech = sum(stretch.stop - stretch.start for stretch in good) / max(1, signal.speech.sum())
        stretches = stretches if max(of_text, of_speech) >= _LEAST_FOUND else []
    if not stretches and passage.frames <= _LONGEST_WHOLE:
        stretches = [Stretch(Kind.DOUBTFUL, 0, passage.frames, 0, len(tokens))]
    return np.array(stretches, np.int64).reshape(-1, len(Stretch._fields))


def _divide(
    context: Context, phrased: Phrased, utterance: Utterance, passage: LongPassage, stretches: Sequence[Stretch]
) -> Iterator[Utterance]:
    def ticks(edge: int) -> int:
        inside = utterance.start + int(FRAMING.edges_to_ticks(edge))
        return utterance.start if edge <= 0 else utterance.end if edge >= passage.frames else inside

    ordered = [stretch for stretch in stretches if stretch.kind not in (Kind.BREATH, Kind.CLICK)]
    for number, (stretch, (low, high)) in enumerate(zip(ordered, _rooms(ordered, passage.frames), strict=True), 1):
        part = _part(utterance, passage.tokens, stretch)
        if stretch.kind in _ALIGNED and high > low:
            start, end = ticks(max(low, stretch.start - _MARGIN)), ticks(min(high, stretch.stop + _MARGIN))
            name = f"{utterance.name}#{number:05d}p"
            phrased.phrases[name] = stretch.kind == Kind.DOUBTFUL
            yield replace(part, name=name, start=start, end=end)
        else:
            start, end = ticks(min(low, stretch.start)), ticks(max(high, stretch.stop))
            start, end = (
                (ticks(stretch.start), ticks(stretch.stop)) if stretch.kind == Kind.UNTRANSCRIBED else (start, end)
            )
            phrased.marks.append((utterance, Segment(start, end, MISMATCH)))
            context.journal.warn(f"{place_of(utterance, start, end)}: {_describe(part, stretch)}")
    for stretch in stretches[len(ordered) :]:
        label = BREATH if stretch.kind == Kind.BREATH else CLICK
        phrased.marks.append((utterance, Segment(ticks(stretch.start), ticks(stretch.stop), label)))


def _share_out(corrected: Tier, whole: Utterance, parts: Sequence[Utterance]) -> dict[str, Tier]:
    tiers = {part.name: corrected.crop(part.start - whole.start, part.end - whole.start) for part in parts}
    return {name: tier for name, tier in tiers.items() if tier}


def _rooms(stretches: Sequence[Stretch], frames: int) -> list[tuple[int, int]]:
    """Neighbours share the pause between them. Unspoken text gets the middle of its pause, where it can be marked."""
    cores = [
        ((s.start + s.stop) // 2 - 1, (s.start + s.stop) // 2 + 1) if s.kind == Kind.UNSPOKEN else (s.start, s.stop)
        for s in stretches
    ]
    edges = [0]
    for k in range(1, len(stretches)):
        (_, stop), (start, _) = cores[k - 1], cores[k]
        before, after = (stretch.kind == Kind.UNSPOKEN for stretch in stretches[k - 1 : k + 1])
        edges.append(max(edges[-1], stop if before else start if after else (stop + start) // 2))
    return list(zip(edges, [*edges[1:], frames], strict=True))


def _part(utterance: Utterance, tokens: Sequence[ChainToken], stretch: Stretch) -> Utterance:
    """The utterance with only the stretch's text. A silence that the transcript gives goes with what precedes it."""
    if stretch.first == stretch.end and tokens:
        return replace(utterance, words=(), phones=())
    first = tokens[stretch.first].position if stretch.first else 0
    end = tokens[stretch.end].position if stretch.end < len(tokens) else None
    return replace(utterance, words=utterance.words[first:end], phones=utterance.phones[first:end])


def _describe(part: Utterance, stretch: Stretch) -> str:
    text = [word.text for word in part.words] or list(part.phones)
    if not text:
        return f"this speech is not in {part.transcript}; add it there if it should be segmented"
    quoted = " ".join(text if len(text) <= 2 * _QUOTED else [*text[:_QUOTED], "...", *text[-_QUOTED:]])
    found = "something else is said instead of" if stretch.kind == Kind.UNTRANSCRIBED else "the audio lacks"
    unit = "words" if part.words else "phones"
    return f'{found} "{quoted}" ({len(text)} {unit}), which is left out; correct {part.transcript}'
