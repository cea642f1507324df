"""A corpus with long utterances, as a corpus of short ones."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate

from orchestrator.core.errors import InputError
from orchestrator.core.faults import Fault, FaultKind
from orchestrator.core.segmentation import MISMATCH, Segment, Tier
from orchestrator.core.timing import TICKS_PER_MINUTE, seconds_to_ticks
from orchestrator.corpus.audio import read_samples, require_sound
from orchestrator.corpus.records import Shard, Utterance
from orchestrator.engines.context import Context
from orchestrator.features.loudness import FRAMING
from orchestrator.hmm.models import PhoneModels
from orchestrator.phrasing.chain import ChainToken, tokens_of
from orchestrator.phrasing.cutting import NOISE_LABELS, Kind, Stretch
from orchestrator.phrasing.models import for_phones
from orchestrator.phrasing.passages import read_passages
from orchestrator.phrasing.sections import find_stretches
from orchestrator.phrasing.training import bootstrap, phones_of

# The silence that a phrase keeps on each side, so that the recipe can place its edges.
_MARGIN = 25
_ALIGNED = (Kind.PHRASE, Kind.DOUBTFUL)
_QUOTED = 4
_HEARD = 10 * TICKS_PER_MINUTE
# With `every_word`, text that was not said gets this much room. Over two minutes of it would exhaust the memory.
_FRAMES_PER_PHONE, _MOST_FORCED = 5, 12_000
Mapped = dict[str, list[list[int]] | str]
"""For each long utterance, the fields of its stretches, or why its audio could not be used."""


def long_utterances(context: Context) -> list[Utterance]:
    limit = seconds_to_ticks(context.settings.phrasing.longer_than)
    return [utterance for utterance in context.corpus.utterances if utterance.duration > limit]


def fit_phrasing(context: Context, start: PhoneModels | None) -> PhoneModels | None:
    """Adapt the models that cut long recordings to the corpus, or with no `start`, bootstrap them from it."""
    long, phone_set = long_utterances(context), context.corpus.phone_set
    if not phones_of(passages := list(read_passages(context, long).values())):
        return start
    shortest = min(utterance.duration for utterance in long)
    short = [] if start else [u for u in context.corpus.utterances if u.duration < shortest]
    return bootstrap(context, passages, short, start and for_phones(start, phones_of(passages), phone_set, phone_set))


def map_corpus(context: Context, models: PhoneModels | None) -> Mapped:
    """Find where the text of each long utterance is spoken. Each is mapped with its own phones, and so by itself."""
    long, phone_set = long_utterances(context), context.corpus.phone_set
    passages = read_passages(context, long)
    found: Mapped = {u.name: context.journal.causes[u.name] for u in long if u.name not in passages}
    own = {name: models and for_phones(models, phones_of([p]), phone_set, phone_set) for name, p in passages.items()}
    if tasks := [(passages[u.name], bool(u.phones), own[u.name]) for u in long if u.name in passages]:
        rows = context.map_cached("phrasing", partial(find_stretches), tasks, lambda task: task[0].frames)
        found |= {name: stretches.tolist() for name, stretches in zip(passages, rows, strict=True)}
    return found


def divide_corpus(context: Context, found: Mapped) -> Shard:
    """Put phrases in place of the long utterances, and record the text that is in none."""
    corpus, shard = context.corpus, Shard(context.corpus, context.corpus)
    utterances, references = [u for u in corpus.utterances if u.name not in found], dict(corpus.references)
    for utterance in long_utterances(context):
        corrected = references.pop(utterance.name, Tier())
        if (rows := found[utterance.name]) and not isinstance(rows, str):
            parts = list(_divide(context, shard, utterance, [Stretch(*row) for row in rows]))
            utterances += parts
            references |= _share_out(corrected, utterance, parts)
        else:
            shard.faults.append(corpus.skip(utterance, str(rows or _why_lost(utterance))))
            shard.dropped.append(utterance)
    ordered = tuple(sorted(utterances, key=lambda utterance: utterance.name))
    return replace(shard, cut=replace(corpus, utterances=ordered, references=references))


def _why_lost(utterance: Utterance) -> str:
    try:
        require_sound(read_samples(utterance.recording, utterance.start, min(utterance.end, utterance.start + _HEARD)))
    except InputError as error:
        return str(error)
    return f"the audio does not match its transcript; check that {utterance.transcript} belongs to it"


def _with_all_text(stretches: Sequence[Stretch], tokens: Sequence[ChainToken]) -> list[Stretch]:
    """Make the text that was not found a doubtful phrase, joined with its neighbours until the audio can hold it."""
    needed = [0, *accumulate(_FRAMES_PER_PHONE * len(token.phones) for token in tokens)]

    def cramped(s: Stretch) -> bool:
        return s.kind == Kind.DOUBTFUL and s.stop - s.start < needed[s.end] - needed[s.first]

    joined: list[Stretch] = []
    for number, stretch in enumerate(stretches, 1):
        lost = stretch.kind not in _ALIGNED and 0 < needed[stretch.end] - needed[stretch.first] <= _MOST_FORCED
        joined.append(stretch._replace(kind=Kind.DOUBTFUL) if lost else stretch)
        while len(joined) > 1 and (cramped(joined[-2]) or (number == len(stretches) and cramped(joined[-1]))):
            a, b = joined[-2:]
            joined[-2:] = [Stretch(Kind.DOUBTFUL, a.start, b.stop, a.first, max(a.end, b.end))]
    return joined


def _divide(context: Context, shard: Shard, utterance: Utterance, stretches: Sequence[Stretch]) -> Iterator[Utterance]:
    frames, tokens = FRAMING.count(utterance.duration), tokens_of(utterance, context.corpus.phone_set)

    def ticks(edge: int) -> int:
        inside = utterance.start + int(FRAMING.edges_to_ticks(edge))
        return utterance.start if edge <= 0 else utterance.end if edge >= frames else inside

    ordered = [stretch for stretch in stretches if stretch.kind not in NOISE_LABELS]
    noises = stretches[len(ordered) :]
    ordered = _with_all_text(ordered, tokens) if context.settings.every_word else ordered
    for number, (stretch, (low, high)) in enumerate(zip(ordered, _rooms(ordered, frames), strict=True), 1):
        part = _part(utterance, tokens, stretch)
        if stretch.kind in _ALIGNED and high > low:
            start, end = ticks(max(low, stretch.start - _MARGIN)), ticks(min(high, stretch.stop + _MARGIN))
            name = f"{utterance.name}#{number:05d}p"
            shard.phrases[name] = stretch.kind == Kind.DOUBTFUL
            yield replace(part, name=name, start=start, end=end)
        else:
            start, end = ticks(min(low, stretch.start)), ticks(max(high, stretch.stop))
            start, end = (
                (ticks(stretch.start), ticks(stretch.stop)) if stretch.kind == Kind.UNTRANSCRIBED else (start, end)
            )
            shard.marks.append((utterance, Segment(start, end, MISMATCH)))
            shard.dropped.append(replace(part, start=start, end=end))
            shard.faults.append(_mismatch(shard.dropped[-1], stretch))
    for stretch in noises:
        shard.marks.append((utterance, Segment(ticks(stretch.start), ticks(stretch.stop), NOISE_LABELS[stretch.kind])))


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


def _mismatch(part: Utterance, stretch: Stretch) -> Fault:
    detail = f"this speech is not in {part.transcript}; add it there if it should be segmented"
    if text := [word.text for word in part.words] or list(part.phones):
        quoted = " ".join(text if len(text) <= 2 * _QUOTED else [*text[:_QUOTED], "...", *text[-_QUOTED:]])
        found = "something else is said instead of" if stretch.kind == Kind.UNTRANSCRIBED else "the audio lacks"
        unit = "words" if part.words else "phones"
        detail = f'{found} "{quoted}" ({len(text)} {unit}), which is left out; correct {part.transcript}'
    return part.fault(FaultKind.MISMATCH, (part.start, part.end), detail, " ".join(text))
