"""Make examples/interview: sentences of the example corpus as one recording of two people, with an ELAN file."""

from pathlib import Path

import numpy as np
import soundfile

from orchestrator.core.segmentation import Segment, Segmentation, Tier
from orchestrator.core.timing import SAMPLE_RATE, TICKS_PER_SAMPLE
from orchestrator.formats.eaf import MediaLink, format_eaf

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
VOICES = {"Anna": "high", "Ben": "low"}
TURNS = (("Anna", "01"), ("Ben", "02"), ("Anna", "03"), ("Ben", "04"), ("Anna", "05"), ("Ben", "06"))
# The tutorial has the user find a word that was typed but not said: in this turn, before this word.
SLIP_TURN, SLIP_PLACE, SLIP = 3, 3, "suddenly"


def make_interview(folder: Path) -> None:
    parts, time = [], 0
    turns: dict[str, list[Segment]] = {speaker: [] for speaker in VOICES}
    for number, (speaker, name) in enumerate(TURNS):
        audio = EXAMPLES / "corpus" / VOICES[speaker] / f"{name}.flac"
        parts.append(soundfile.read(audio, dtype="int16")[0])
        words = audio.with_suffix(".txt").read_text().split()
        if number == SLIP_TURN:
            words.insert(SLIP_PLACE, SLIP)
        start, time = time, time + len(parts[-1]) * TICKS_PER_SAMPLE
        turns[speaker].append(Segment(start, time, " ".join(words)))
    folder.mkdir(exist_ok=True)
    soundfile.write(folder / "talk.flac", np.concatenate(parts), SAMPLE_RATE)
    tiers = {speaker: Tier.filled(segments, time) for speaker, segments in turns.items()}
    text = format_eaf(Segmentation(time, tiers), MediaLink("talk.flac", "./talk.flac"))
    (folder / "talk.eaf").write_text(text, "utf-8")


if __name__ == "__main__":
    make_interview(EXAMPLES / "interview")
