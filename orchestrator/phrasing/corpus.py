"""A corpus with long utterances, as a corpus of short ones."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from orchestrator.core.arrays import Floats
from orchestrator.core.segmentation import BREATH, CLICK, MISMATCH, Segment, Tier
from orchestrator.core.timing import seconds_to_ticks, ticks_to_seconds
from orchestrator.corpus.records import Corpus, Skip, Utterance
from orchestrator.engines.context import Context
from orchestrator.features.loudness import FRAMING
from orchestrator.language.phones import PhoneSet
from orchestrator.phrasing.chain import ChainToken, tokens_of
from orchestrator.phrasing.cutting import Kind, Stretch
from orchestrator.phrasing.models import as_arrays, restore
from orchestrator.phrasing.passages import LongPassage, read_passages
from orchestrator.phrasing.sections import find_stretches
from orchestrator.phrasing.training import bootstrap, phones_of

# The silence that a phrase keeps on each side, so that the recipe can place its edges.
_MARGIN = 25
_ALIGNED = (Kind.PHRASE, Kind.DOUBTFUL)
_QUOTED = 4
Mapped = dict[str, list[list[int]] | str]
"""For each long utterance, the fields of its stretches, or why its audio could not be used."""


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
    if not long_utterances(context):
        return Phrased(context.corpus)
    arrays = phrasing_models(context, arrays, spelling, adapt=adapt)
    return replace(divide_corpus(context, map_corpus(context, arrays)), arrays=arrays)


def long_utterances(context: Context) -> list[Utterance]:
    limit = seconds_to_ticks(context.settings.phrasing.longer_than)
    return [utterance for utterance in context.corpus.utterances if utterance.duration > limit]


def phrasing_models(
    context: Context, arrays: Mapping[str, Floats], spelling: PhoneSet | None, *, adapt: bool
) -> Mapping[str, Floats]:
    """For `map_corpus`. The arguments are those of `phrase_corpus`."""
    long, phone_set = long_utterances(context), context.corpus.phone_set
    models = restore(arrays, phones_of([LongPassage((), tokens_of(u, phone_set)) for u in long]), phone_set, spelling)
    if models and not (adapt and len(long) > 1):
        return as_arrays(models)
    if not (passages := list(read_passages(context, long).values())):
        return {}
    return bootstrap(context, passages, [] if models else _others(context.corpus, long), models)


def map_corpus(context: Context, arrays: Mapping[str, Floats]) -> Mapped:
    long = long_utterances(context)
    passages = read_passages(context, long)
    found: Mapped = {u.name: context.journal.causes[u.name] for u in long if u.name not in passages}
    if tasks := [(passages[u.name], bool(u.phones)) for u in long if u.name in passages]:
        models = restore(arrays, phones_of(list(passages.values())), context.corpus.phone_set)
        rows = context.map_cached(
            "phrasing", partial(find_stretches, models=models), tasks, lambda task: task[0].frames
        )
        found |= {name: own.tolist() for name, own in zip(passages, rows, strict=True)}
    return found


def divide_corpus(context: Context, found: Mapped) -> Phrased:
    corpus, long = context.corpus, long_utterances(context)
    utterances, phrased = _others(corpus, long), Phrased(corpus)
    references = dict(corpus.references)
    for utterance in long:
        corrected = references.pop(utterance.name, Tier())
        if (rows := found[utterance.name]) and not isinstance(rows, str):
            parts = list(_divide(context, phrased, utterance, [Stretch(*row) for row in rows]))
            utterances += parts
            references |= _share_out(corrected, utterance, parts)
        else:
            lost = f"the audio does not match its transcript; check that {utterance.transcript} belongs to it"
            phrased.failed.append(skip_of(corpus, utterance, str(rows or lost)))
    ordered = tuple(sorted(utterances, key=lambda utterance: utterance.name))
    phrased.corpus = replace(corpus, utterances=ordered, references=references)
    return phrased


def skip_of(corpus: Corpus, utterance: Utterance, cause: str) -> Skip:
    part = "" if utterance.name == utterance.recording.name else f"{utterance.name}: "
    return Skip(corpus.locate(utterance.recording), part + cause)


def describe_span(utterance: Utterance, start: int, end: int) -> str:
    """How a warning names a stretch."""
    return f"{utterance.recording.name}, {ticks_to_seconds(start):.1f} to {ticks_to_seconds(end):.1f} s"


def _others(corpus: Corpus, long: Sequence[Utterance]) -> list[Utterance]:
    names = {utterance.name for utterance in long}
    return [utterance for utterance in corpus.utterances if utterance.name not in names]


def _divide(
    context: Context, phrased: Phrased, utterance: Utterance, stretches: Sequence[Stretch]
) -> Iterator[Utterance]:
    frames, tokens = FRAMING.count(utterance.duration), tokens_of(utterance, context.corpus.phone_set)

    def ticks(edge: int) -> int:
        inside = utterance.start + int(FRAMING.edges_to_ticks(edge))
        return utterance.start if edge <= 0 else utterance.end if edge >= frames else inside

    ordered = [stretch for stretch in stretches if stretch.kind not in (Kind.BREATH, Kind.CLICK)]
    for number, (stretch, (low, high)) in enumerate(zip(ordered, _rooms(ordered, frames), strict=True), 1):
        part = _part(utterance, tokens, stretch)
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
            context.journal.warn(f"{describe_span(utterance, start, end)}: {_describe(part, stretch)}")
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
