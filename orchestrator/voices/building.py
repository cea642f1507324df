"""Voices of one speaker from several segmentations, and their speech. The work lies in one folder, and resumes."""

import io
import re
import shutil
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import soundfile

from orchestrator.core.arrays import Floats
from orchestrator.core.files import write_atomically
from orchestrator.core.fingerprints import fingerprint
from orchestrator.core.parallel import Workers
from orchestrator.core.sampling import spread
from orchestrator.core.timing import SAMPLE_RATE
from orchestrator.corpus.audio import read_samples
from orchestrator.corpus.records import Recording
from orchestrator.engines.htk.tools import Folder
from orchestrator.engines.store import Excerpt
from orchestrator.exports.contexts import model_name
from orchestrator.exports.questions import classes_of_phone, format_questions
from orchestrator.formats.htk_features import format_features, read_features, read_header
from orchestrator.formats.labels import HTS_FRAME
from orchestrator.language.phones import PhoneSet
from orchestrator.voices.labels import (
    Label,
    Script,
    in_ascii,
    lone_phones,
    phone_labels,
    syllable_labels,
    with_seen_units,
)
from orchestrator.voices.training import Examples, HtsVoice, has_tools
from orchestrator.voices.vocoder import ORDERS, analyse, observations, synthesise

_STATES = {"phone": 5, "syllable": 8}
_SPARE_EXAMPLES = 200
# Clustering takes time in proportion to the questions. Others, of classes and of ranges, cover these.
_MINOR_QUESTION = re.compile(r'(?m)^QS "?((LL|RR)-Is_|\S*==([2-9]|\d\d)|Utt_|[LR]-Phrase_).*\n')


class Spoken(NamedTuple):
    wav: bytes
    mgc: Floats
    """As generated."""


def what_is_missing() -> str:
    """Empty if voices can be built."""
    needs = {
        "HTS's HERest, HHEd, HSMMAlign and HMGenS on PATH (HTK with the HTS patch)": has_tools(),
        "the extra `voice` (`pip install '.[voice]'` in the clone)": all(map(find_spec, ("pyworld", "pysptk"))),
    }
    return " and ".join(need for need, there in needs.items() if not there)


class Workshop:
    def __init__(self, root: Path, recordings: Mapping[str, Recording], phone_set: PhoneSet, workers: Workers) -> None:
        """Analyse the recordings that have not been."""
        self._root, self._phone_set = root, phone_set
        self._files = {name: f"features/{fingerprint(own.sha256)}.cmp" for name, own in recordings.items()}
        waiting = {file: recordings[name] for name, file in self._files.items() if not (root / file).exists()}
        list(workers.map(partial(_analyse, root), list(waiting.items())))
        self._frames = {name: read_header(root / file).frames for name, file in self._files.items()}
        for stale in {*root.glob("features/*.cmp")} - {root / file for file in self._files.values()}:
            stale.unlink()

    def cepstra(self, name: str) -> Floats:
        return read_features(self._root / self._files[name])[:, : ORDERS["mgc"]].astype(float)

    def speak(self, title: str, units: str, training: Mapping[str, Script], texts: Sequence[Script]) -> list[Spoken]:
        """Build the voice, unless it is there, and have it say the texts. `units` is "phone" or "syllable"."""
        phone_set, label = self._phone_set, phone_labels if units == "phone" else syllable_labels
        examples, questions = self._examples({name: label(own, phone_set) for name, own in training.items()}), ""
        sentences = [[unit.name for unit in label(text, phone_set)] for text in texts]
        if units == "phone":
            symbols = {phone.label for script in training.values() for phone in script.phones if phone.label}
            classes = {model_name(symbol, phone_set): classes_of_phone(symbol, phone_set) for symbol in symbols}
            questions = _MINOR_QUESTION.sub("", in_ascii(format_questions(classes)))
        else:
            spare: dict[str, list[tuple[str, Excerpt]]] = {}
            for name, excerpt in self._examples({name: lone_phones(own, phone_set) for name, own in training.items()}):
                if name not in ("sil", "pau") and excerpt.frames >= _STATES[units]:
                    spare.setdefault(name, []).append((name, excerpt))
            examples = [*examples, *(example for own in spare.values() for example in spread(own, _SPARE_EXAMPLES))]
        voice = HtsVoice(self._folder(title, fingerprint(examples)), examples, _STATES[units], questions)
        if not questions:
            seen = Counter(name for name, _ in voice.usable)
            sentences = [list(with_seen_units(names, seen)) for names in sentences]
        return [Spoken(_as_wav(synthesise(speech)), speech.mgc) for speech in voice.generate(sentences)]

    def _examples(self, labels: Mapping[str, Sequence[Label]]) -> Examples:
        return [
            (unit.name, Excerpt(self._files[name], unit.start, min(unit.stop, self._frames[name])))
            for name, own in labels.items()
            for unit in own
        ]

    def _folder(self, title: str, key: str) -> Folder:
        for old in self._root.glob(f"{title}.{'?' * 8}"):
            if old.suffix != f".{key[:8]}":
                shutil.rmtree(old)
        return Folder(self._root, f"{title}.{key[:8]}")


def _analyse(root: Path, task: tuple[str, Recording]) -> None:
    file, recording = task
    frames = observations(analyse(read_samples(recording, 0, recording.duration)))
    write_atomically(root / file, format_features(frames, step=HTS_FRAME, kind="USER"))


def _as_wav(samples: Floats) -> bytes:
    soundfile.write(file := io.BytesIO(), samples, SAMPLE_RATE, "PCM_16", format="WAV")
    return file.getvalue()
