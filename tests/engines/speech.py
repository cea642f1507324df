"""Both engines, opened on a little labelled speech."""

from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np
import soundfile
import textgrid

from orchestrator.core.parallel import InOrder
from orchestrator.core.timing import TICKS_PER_SAMPLE, Framing, ms_to_ticks, seconds_to_ticks
from orchestrator.engines.htk.engine import HtkEngine
from orchestrator.engines.htk.tools import Folder
from orchestrator.engines.native.engine import NativeEngine
from orchestrator.engines.protocol import Extraction, Transcribed
from orchestrator.engines.store import Excerpt, FolderStore
from orchestrator.features.config import FeatureConfig
from orchestrator.hmm.models import Hmm
from orchestrator.hmm.networks import START, Network

MFCC = FeatureConfig("MFCC", Framing(ms_to_ticks(4), ms_to_ticks(20)))
_FOLDERS = count()


def open_engine(name, root):
    if name == "htk":
        return HtkEngine(Folder(root, f"step{next(_FOLDERS)}"), InOrder())
    return NativeEngine(FolderStore(root), InOrder())


def extraction(audio, config, file):
    samples = soundfile.read(audio, dtype="int16")[0]
    return Extraction(partial(np.copy, samples), len(samples) * TICKS_PER_SAMPLE, ((config, f"features/{file}.htk"),))


@dataclass
class Speech:
    root: Path
    data: list[Transcribed]
    examples: dict[str, list[Excerpt]]
    """The segments of each unit that are long enough to train on."""

    def engine(self, name):
        return open_engine(name, self.root)

    def flat_start(self, name):
        states = {unit: 3 if unit.endswith("cl") else 5 for item in self.data for unit in item.units}
        return self.engine(name).flat_start(states, [item.excerpt for item in self.data])

    def networks(self):
        return [(item.excerpt, optional_pauses(item.units)) for item in self.data]


def load_speech(root, recordings, references, *, engine="embedded"):
    extractions = [extraction(audio, MFCC, f"{engine}{number}") for number, audio in enumerate(recordings)]
    assert not any(open_engine(engine, root).extract(extractions))
    speech = Speech(root, [], {})
    for audio, item in zip(recordings, extractions, strict=True):
        file = item.targets[0][1]
        phones = textgrid.TextGrid.fromFile(references / audio.parent.name / f"{audio.stem}.TextGrid").getFirst(
            "phones"
        )
        units = tuple(phone.mark.rstrip("012") or "sil" for phone in phones)
        speech.data.append(Transcribed(Excerpt(file, 0, item.frames), units))
        for unit, phone in zip(units, phones, strict=True):
            ticks = [seconds_to_ticks(phone.minTime), seconds_to_ticks(phone.maxTime)]
            start, stop = MFCC.framing.ticks_to_edges(ticks, frames=item.frames).tolist()
            if stop - start >= 5:
                speech.examples.setdefault(unit, []).append(Excerpt(file, start, stop))
    return speech


def optional_pauses(units):
    """The units, with a pause that may be skipped after every third."""
    nodes, arcs, ends = [], [], [(START, 0.0)]
    for number, unit in enumerate(units):
        arcs += [(source, len(nodes), weight) for source, weight in ends]
        ends = [(len(nodes), 0.0)]
        nodes.append(unit)
        if number % 3 == 2 and "sil" not in units[number : number + 2]:
            arcs.append((len(nodes) - 1, len(nodes), np.log(0.3)))
            ends = [(len(nodes) - 1, np.log(0.7)), (len(nodes), 0.0)]
            nodes.append("sil")
    table = np.array(arcs + [(source, len(nodes), weight) for source, weight in ends])
    return Network(tuple(nodes), table[:, :2].astype(np.int32), table[:, 2].copy())


def random_hmm(random, states, mixtures, size):
    shape = (states, mixtures, size)
    weights = random.dirichlet(np.full(mixtures, 4.0), states)
    return Hmm(random.uniform(0.1, 0.9, states), weights, random.normal(size=shape), random.uniform(0.5, 2, shape))
