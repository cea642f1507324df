"""Finding the phrases of a passage. One of many hours is mapped a section at a time, which bounds the memory."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from orchestrator.engines.store import FeatureStore
from orchestrator.hmm.models import PhoneModels
from orchestrator.phrasing.chain import build_chain
from orchestrator.phrasing.cutting import NOISE_LABELS, Kind, Stretch, cut
from orchestrator.phrasing.passages import LongPassage
from orchestrator.phrasing.signal import FRAMES_PER_SECOND, Signal
from orchestrator.phrasing.training import adapt_and_map

# If little of a transcript is found, a recording up to this long is left whole for the recipe to judge.
_LONGEST_WHOLE = 45 * FRAMES_PER_SECOND
_LEAST_FOUND = 0.25
_SECTION, _LEAST_FRAMES_PER_TOKEN = 30 * 60 * FRAMES_PER_SECOND, 3
# The share of a section's speech that must be found, or the section is made longer.
_MOSTLY = 0.6
# A section ends amid so many phrases in a row, of so much speech. Those are not found by chance.
_ANCHOR_PHRASES, _ANCHOR_FRAMES = 6, 8 * FRAMES_PER_SECOND
# Where more of the text is missing, it may be sung, or spoken over the music.
_ALL_BUT = 0.97


def find_stretches(store: FeatureStore, task: tuple[LongPassage, bool, PhoneModels | None]) -> NDArray[np.int64]:
    """The stretches as rows, or none if the transcript is not this audio's. `task` says whether it is in phones."""
    (passage, phonetic, models), stretches = task, list[Stretch]()
    tokens = passage.tokens
    if models and tokens:
        only_marked = phonetic and any(token.mark for token in tokens[:-1])
        stretches, speech = _in_sections(store, passage, models, only_marked)
        good = [stretch for stretch in stretches if stretch.kind == Kind.PHRASE]
        of_text = sum(stretch.end - stretch.first for stretch in good) / len(tokens)
        of_speech = sum(stretch.stop - stretch.start for stretch in good) / max(1, speech)
        stretches = stretches if max(of_text, of_speech) >= _LEAST_FOUND else []
    if not stretches and passage.frames <= _LONGEST_WHOLE:
        stretches = [Stretch(Kind.DOUBTFUL, 0, passage.frames, 0, len(tokens))]
    return np.array(stretches, np.int64).reshape(-1, len(Stretch._fields))


def _in_sections(
    store: FeatureStore, passage: LongPassage, models: PhoneModels, only_marked: bool
) -> tuple[list[Stretch], int]:
    """The stretches as `cut` orders them, and the number of frames with speech."""
    stretches: list[Stretch] = []
    frame, token, speech, size = 0, 0, 0, _SECTION
    while frame < passage.frames:
        last = passage.frames - frame <= size + size // 3
        section = passage.section(frame, passage.frames if last else frame + size)
        tokens = passage.tokens[token : None if last else token + size // _LEAST_FRAMES_PER_TOKEN]
        chain, tries = build_chain(tokens, models.phones), []
        for mute_music in (True, False):
            signal = section.signal(store, mute_music=mute_music)
            path = adapt_and_map(signal, chain, models, open_ended=not last)
            found = cut(signal, chain, tokens, path, only_marked=only_marked)
            tries.append((sum(s.end - s.first for s in found if s.kind == Kind.PHRASE), signal, found))
            if not signal.music or tries[0][0] >= _ALL_BUT * len(tokens):
                break
        _, signal, found = max(tries, key=lambda attempt: attempt[0])
        if not (settled := (found, section.frames, len(tokens)) if last else _up_to_anchor(found, signal)):
            # Amid other speech, only what follows can tell a match from chance.
            size *= 2
            continue
        found, frames, used = settled
        stretches += [Stretch(k, a + frame, b + frame, first + token, end + token) for k, a, b, first, end in found]
        frame, token, speech, size = frame + frames, token + used, speech + int(signal.speech[:frames].sum()), _SECTION
    return sorted(stretches, key=lambda stretch: stretch.kind in NOISE_LABELS), speech


def _up_to_anchor(found: Sequence[Stretch], signal: Signal) -> tuple[list[Stretch], int, int] | None:
    """The stretches that the next section cannot change, and the frames and the tokens that they take."""
    if sum(s.stop - s.start for s in found if s.kind == Kind.PHRASE) < _MOSTLY * signal.speech.sum():
        return None
    for first in reversed(range(len(found) - _ANCHOR_PHRASES + 1)):
        run, after = found[first : first + _ANCHOR_PHRASES], first + _ANCHOR_PHRASES // 2
        if all(s.kind == Kind.PHRASE for s in run) and sum(s.stop - s.start for s in run) >= _ANCHOR_FRAMES:
            edge = (found[after - 1].stop + found[after].start) // 2
            noises = [s for s in found if s.kind in NOISE_LABELS and s.stop <= edge]
            return ([*found[:after], *noises], edge, found[after].first) if 2 * edge > len(signal.speech) else None
    return None
